"""Finding one threshold: a quantile of the null statistics, then a check on fresh data."""

import math

from dispsim.calibration.null_sample import EVERYTHING
from dispsim.calibration.records import Calibration, ThresholdRequest
from dispsim.calibration.sampler import Sampler, Workplace
from dispsim.simulation.blocks import Source
from dispsim.simulation.tallies import declared_counts, measures

_DIGITS = 6
_PILOT_GROWTH = 8
_SMALLEST_PILOT = 100


def work_of(request: ThresholdRequest) -> int:
    """The data sets that `find_threshold` simulates."""
    return sum(_stages(request.size)) + request.size


def find_threshold(request: ThresholdRequest, workplace: Workplace) -> Calibration:
    method, level, model = request.method, request.level, request.model
    probe = request.probe  # taken now, so that each part is checked against it
    sampler = Sampler(Source.of(model, request.seed, "calibration", compiled=workplace.compiled), method, workplace)
    # Each pilot narrows the range in which the next, larger sample needs exact statistics.
    bracket = EVERYTHING
    for size in _stages(request.size):
        (sample,) = sampler.sample(size, (request.rate,), bracket, _DIGITS)
        if not sample.holds(level):
            bracket = EVERYTHING
            (sample,) = sampler.sample(size, (request.rate,), bracket, _DIGITS)
        margin = 3.5 * math.sqrt(level * (1 - level) / size) + 5 / size
        bracket = sample.bracket(level, margin, bracket)
    threshold = sample.threshold(level)

    effects = len(model.design.effects)
    fresh = Sampler(Source.of(model, request.seed, "check", compiled=workplace.compiled), method, workplace)
    tally = fresh.tally(request.size, threshold)[None]
    rates = {name: float(values[0]) for name, values in measures(tally, effects, 0).items()}
    # The threshold's error is the rate's, carried through the null distribution.
    error = rates[f"{request.rate}_se"]
    spread = abs(sample.threshold(level + 2 * error) - sample.threshold(level - 2 * error))
    return Calibration(
        subject=request.subject,
        method=method.name,
        identity=method.identity(),
        runs=model.design.runs,
        dispersion=model.set_text(model.dispersion),
        delta=model.delta,
        rate=request.rate,
        level=level,
        threshold=threshold,
        threshold_se=float(f"{spread / 4:.3g}"),
        replicates=request.size,
        seed=request.seed,
        ier=rates["ier"],
        ier_se=rates["ier_se"],
        eer=rates["eer"],
        eer_se=rates["eer_se"],
        declared=(declared_counts(tally, effects, 0)[0] / request.size).tolist(),
        probe=probe.text if probe else None,
    )


def _stages(replicates: int) -> list[int]:
    sizes = [replicates]
    while sizes[0] >= _SMALLEST_PILOT * _PILOT_GROWTH:
        sizes.insert(0, sizes[0] // _PILOT_GROWTH)
    return sizes
