"""Whether a saved threshold was found by a user's method as it behaves now."""

import math

from dispsim.calibration.records import Calibration, ThresholdRequest, binomial_error
from dispsim.calibration.sampler import Sampler, Workplace
from dispsim.simulation.blocks import Source
from dispsim.simulation.jobs import seconds_to_decide
from dispsim.simulation.launch import open_workers
from dispsim.simulation.tallies import measures

_MOST_DATA_SETS = 50_000
_MOST_SECONDS = 1.0
_ERRORS = 5


def is_stale(calibration: Calibration, request: ThresholdRequest) -> bool:
    """By the probe that it holds. Older releases saved none, and then its error rate is checked again instead."""
    if request.probe is None:
        return False
    if calibration.probe is not None:
        return not request.probe.matches_text(calibration.probe)
    return not request.selection and _misses_its_rate(calibration, request)  # it lacks the inner threshold


def _misses_its_rate(calibration: Calibration, request: ThresholdRequest) -> bool:
    """On the first data sets of the very check that the calibration records."""
    source, method = Source.of(request.model, calibration.seed, "check"), request.method
    with open_workers(1) as workers:
        seconds = seconds_to_decide(source, method, calibration.threshold, _MOST_DATA_SETS)
        size = min(calibration.replicates, _MOST_DATA_SETS, math.ceil(_MOST_SECONDS / seconds))
        tally = Sampler(source, method, Workplace(workers, lambda amount: None)).tally(size, calibration.threshold)
    now = float(measures(tally[None], len(source.coefficients), 0)[calibration.rate][0])
    then: float = getattr(calibration, calibration.rate)
    # The second term allows for the skewness of a rate among few data sets.
    return abs(now - then) > _ERRORS * (binomial_error(then, size) + 2 / size)
