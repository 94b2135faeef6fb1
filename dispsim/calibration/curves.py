"""A method's whole null distribution, from which a real experiment gets both its verdicts and its p-values."""

import math
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np

from dispsim.calibration.editions import cache_for
from dispsim.calibration.null_sample import EVERYTHING, NullSample, Rate
from dispsim.calibration.parts import read_arrays
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.sampler import Sampler, Workplace
from dispsim.calibration.store import DATA_FOLDER, ThresholdStore
from dispsim.simulation.blocks import Source
from dispsim.simulation.workers import Workers
from dispsim.support.errors import DispsimError
from dispsim.support.files import replacing
from dispsim.support.notices import log, progress

DIGITS = 4
SHIPPED_FOLDER = DATA_FOLDER / "curves"
_RATES: tuple[Rate, ...] = ("ier", "eer")
_FALSE_ALARMS_WANTED = 50

Curves = dict[Rate, NullSample]


def null_curves(request: ThresholdRequest, workers: Workers) -> Curves:
    """Shipped, cached, or else simulated now."""
    least = math.ceil(_FALSE_ALARMS_WANTED / request.level)
    size = max(request.method.curve_replicates(request.model.design.runs), least)
    cache = cache_for(request.method, request.model.design)
    path = cache and cache / f"{request.subject}-{size}.npz"
    for candidate in filter(None, (SHIPPED_FOLDER / f"{request.subject}.npz", path)):
        if (curves := _read(candidate, request)) and curves["eer"].total >= least:
            return curves
    (request,) = ThresholdStore().with_selection([request], workers)
    log.info(f"Simulating the null distribution of {request.method.name}; it is saved for later use.")
    curves = simulate_curves(request, size, workers, path and path.with_suffix(".unfinished"))
    if path:
        with suppress(DispsimError):
            write_curves(path, curves)
        shutil.rmtree(path.with_suffix(".unfinished"), ignore_errors=True)
    return curves


def simulate_curves(request: ThresholdRequest, size: int, workers: Workers, folder: Path | None = None) -> Curves:
    with progress(request.method.name, size) as advance:
        source = Source.of(request.model, request.seed, "calibration")
        sampler = Sampler(source, request.method, Workplace(workers, advance, folder))
        return dict(zip(_RATES, sampler.sample(size, _RATES, EVERYTHING, DIGITS), strict=True))


def write_curves(path: Path, curves: Curves) -> None:
    # As differences between the values' bits, which repeat and so compress well.
    steps = (np.diff(curves[rate].values.view(np.int64), prepend=0) for rate in _RATES)
    with replacing(path) as file:
        np.savez_compressed(file, *steps, *(curves[rate].counts.astype(np.uint32) for rate in _RATES))


def _read(path: Path, request: ThresholdRequest) -> Curves | None:
    if (arrays := read_arrays(path)) is None or len(arrays) != 2 * len(_RATES):
        return None
    small = request.method.small_is_active
    return {
        rate: NullSample(np.cumsum(steps).view(np.float64), counts.astype(np.int64), int(counts.sum()), small)
        for rate, steps, counts in zip(_RATES, arrays[:2], arrays[2:], strict=True)
    }
