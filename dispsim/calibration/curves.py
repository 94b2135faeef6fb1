"""A method's whole null distribution, from which a real experiment gets both its verdicts and its p-values."""

import io
import math
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from dispsim.calibration.null_sample import EVERYTHING, NullSample, Rate
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.search import Sampler
from dispsim.calibration.store import DATA_FOLDER, cache_folder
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
    path = cache_folder() / f"{request.subject}-{size}.npz"
    for candidate in (SHIPPED_FOLDER / f"{request.subject}.npz", path):
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            curves = _read(candidate, request)
            if curves["eer"].total >= least:
                return curves
    log.info(f"Simulating the null distribution of {request.method.name}; it is saved for later use.")
    curves = simulate_curves(request, size, workers)
    with suppress(DispsimError):
        write_curves(path, curves)
    return curves


def simulate_curves(request: ThresholdRequest, size: int, workers: Workers) -> Curves:
    with progress(request.method.name, size) as advance:
        sampler = Sampler(Source.of(request.model, request.seed, "calibration"), request.method, workers, advance)
        return dict(zip(_RATES, sampler.sample(size, _RATES, EVERYTHING, DIGITS), strict=True))


def write_curves(path: Path, curves: Curves) -> None:
    with replacing(path) as file:
        ier, eer = (np.array([curves[rate].values, curves[rate].counts]) for rate in _RATES)
        np.savez_compressed(file, ier=ier, eer=eer)


def _read(path: Path, request: ThresholdRequest) -> Curves:
    with np.load(io.BytesIO(path.read_bytes())) as file:
        pairs = {rate: file[rate] for rate in _RATES}
    return {
        rate: NullSample(values, counts.astype(np.int64), int(counts.sum()), request.method.small_is_active)
        for rate, (values, counts) in pairs.items()
    }
