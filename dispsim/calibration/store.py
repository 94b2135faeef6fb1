"""Where thresholds are kept so that they are computed once: the package, the user's cache, a results folder."""

import os
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import platformdirs

from dispsim.calibration.parts import FoundElsewhereError, mark
from dispsim.calibration.records import (
    DEFAULT_SEED,
    Calibration,
    ThresholdRequest,
    read_calibrations,
    write_calibrations,
)
from dispsim.calibration.sampler import Workplace
from dispsim.calibration.search import find_threshold, work_of
from dispsim.simulation.workers import Workers
from dispsim.support.errors import DispsimError, InputError
from dispsim.support.notices import Advance, counted, log, progress
from dispsim.support.version import VERSION

DATA_FOLDER = Path(__file__).parents[1] / "data"
SHIPPED_FILE = DATA_FOLDER / "thresholds.json"


class KnownThreshold(NamedTuple):
    calibration: Calibration
    origin: str  # shipped, computed, or the file that gave it


def cache_folder() -> Path | None:
    """None for a user who has no home folder."""
    if named := os.environ.get("DISPSIM_CACHE"):
        return Path(named) / VERSION
    try:
        folder = Path(platformdirs.user_cache_dir("dispsim"))
    except (RuntimeError, KeyError, OSError):
        return None
    return folder / VERSION if folder.is_absolute() else None


@dataclass(frozen=True)
class ThresholdStore:
    pinned: Path | None = None  # in a results folder. Its first copy of a threshold is the one all shards use
    shipped: bool = True

    def look_up(self, request: ThresholdRequest) -> KnownThreshold | None:
        shipped = None
        if self.shipped and request.replicates is None and request.seed == DEFAULT_SEED:
            shipped = _shipped().get((request.subject, request.rate, request.level))
        calibration = _read(self.pinned, request) or shipped or _read(cache_folder(), request)
        return KnownThreshold(calibration, "shipped" if calibration == shipped else "computed") if calibration else None

    def obtain(self, requests: Sequence[ThresholdRequest], workers: Workers) -> dict[str, KnownThreshold]:
        """By request key. Computes what is kept nowhere, saving as it goes."""
        distinct = {request.key: request for request in requests}
        missing = {key: request for key, request in distinct.items() if not self.look_up(request)}
        if missing:
            log.info(f"Calibrating {counted(len(missing), 'threshold')}; each is saved for later use.")
        found = {}
        with progress("Calibrating", sum(map(work_of, missing.values()))) as advance:
            # First those that no other shard has begun, and then a share in the rest.
            for joining in (False, True):
                for key, request in missing.items():
                    if key not in found and (
                        joining or not self.pinned or mark(self._progress(self.pinned, key) / "started")
                    ):
                        found[key] = self._pin(request, self._find(request, workers, advance))
        for key, request in distinct.items():
            if key not in found:
                found[key] = self._pin(request, self._find(request, workers, lambda amount: None))
        return found

    def _find(self, request: ThresholdRequest, workers: Workers, advance: Advance) -> KnownThreshold:
        home = self.pinned or cache_folder()
        while not (known := self.look_up(request)):  # another shard may find it at any time
            folder = home and self._progress(home, request.key)
            with suppress(FoundElsewhereError):
                workplace = Workplace(workers, advance, folder, lambda: self.look_up(request) is not None)
                calibration = find_threshold(request, workplace)
                if cache := cache_folder():
                    with suppress(DispsimError):  # a home folder is often read-only on a cluster
                        write_calibrations(cache / f"{request.key}.json", [calibration])
                return KnownThreshold(calibration, "computed")
        advance(work_of(request))
        return known

    def _pin(self, request: ThresholdRequest, known: KnownThreshold) -> KnownThreshold:
        if self.pinned and not _read(self.pinned, request):
            write_calibrations(self.pinned / f"{request.key}.json", [known.calibration], keep_existing=True)
            known = self.look_up(request) or known
        if home := self.pinned or cache_folder():
            shutil.rmtree(self._progress(home, request.key), ignore_errors=True)
        return known

    @staticmethod
    def _progress(home: Path, key: str) -> Path:
        return home / f"{key}.unfinished"


def warn_of_shortfalls(found: Iterable[KnownThreshold]) -> None:
    warnings = {each.calibration.method: text for each in found if (text := each.calibration.shortfall())}
    for text in warnings.values():
        log.warning(text)


@cache
def _shipped() -> dict[tuple[str, str, float], Calibration]:
    return {(each.subject, each.rate, each.level): each for each in read_calibrations(SHIPPED_FILE)}


def _read(folder: Path | None, request: ThresholdRequest) -> Calibration | None:
    if folder is None or not os.path.isfile(path := folder / f"{request.key}.json"):  # noqa: PTH113 (never raises)
        return None
    try:
        return read_calibrations(path)[0]
    except (InputError, IndexError):
        log.warning(f"{path} is damaged, so that threshold is found again")
        with suppress(OSError):
            path.replace(path.with_suffix(".damaged"))
        return None
