"""Where thresholds are kept so that they are computed once: the package, the user's cache, a results folder."""

import os
import shutil
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from dispsim.calibration.editions import cache_for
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
from dispsim.methods.dispersion.sequential import selecting_at
from dispsim.model import Model
from dispsim.simulation.blocks import BLOCK, Source
from dispsim.simulation.jobs import seconds_to_decide
from dispsim.simulation.paths import compiled_loop, worth_compiling
from dispsim.simulation.workers import Workers
from dispsim.support.errors import DispsimError, InputError
from dispsim.support.notices import counted, log, progress

DATA_FOLDER = Path(__file__).parents[1] / "data"
SHIPPED_FILE = DATA_FOLDER / "thresholds.json"


class KnownThreshold(NamedTuple):
    calibration: Calibration
    origin: str  # shipped, computed, or the file that gave it


@dataclass(frozen=True)
class ThresholdStore:
    pinned: Path | None = None  # in a results folder. Its first copy of a threshold is the one all shards use
    shipped: bool = True
    editions: Mapping[str, int] = field(default_factory=dict)  # in that folder, by the key of a user's method

    def pinned_copy(self, request: ThresholdRequest) -> Calibration | None:
        return _read(self._pinned_for(request), request)

    def look_up(self, request: ThresholdRequest) -> KnownThreshold | None:
        shipped = None
        if self.shipped and request.replicates is None and request.seed == DEFAULT_SEED:
            shipped = _shipped().get((request.subject, request.rate, request.level))
        calibration = self.pinned_copy(request) or shipped or _read(_cache_for(request), request)
        return KnownThreshold(calibration, "shipped" if calibration == shipped else "computed") if calibration else None

    def obtain(self, requests: Sequence[ThresholdRequest], workers: Workers) -> dict[str, KnownThreshold]:
        """By request key. Computes what is kept nowhere, saving as it goes."""
        distinct = {request.key: request for request in requests}
        missing = {key: request for key, request in distinct.items() if not self.look_up(request)}
        ready = dict(zip(missing, self.with_selection(list(missing.values()), workers), strict=True))
        if missing:
            log.info(f"Calibrating {counted(len(missing), 'threshold')}; each is saved for later use.")
        compiled = _worth_compiling(list(ready.values()), workers)
        found = {}
        with progress("Calibrating", sum(map(work_of, missing.values()))) as advance:
            # First those that no other shard has begun, and then a share in the rest.
            for joining in (False, True):
                for key, request in ready.items():
                    if key not in found and (joining or self._begin(request)):
                        found[key] = self._pin(
                            request, self._find(request, Workplace(workers, advance, compiled=compiled))
                        )
        for key, request in distinct.items():
            if key not in found:
                found[key] = self._pin(request, self._find(request, Workplace(workers, lambda amount: None)))
        return found

    def with_selection(self, requests: Sequence[ThresholdRequest], workers: Workers) -> list[ThresholdRequest]:
        """The same requests, with a threshold for the location method inside each two-step test."""
        inner = [request.selection for request in requests if request.selection]
        found = replace(self, shipped=True).obtain(inner, workers) if inner else {}
        return [
            replace(each, method=selecting_at(each.method, found[each.selection.key].calibration.threshold))
            if each.selection
            else each
            for each in requests
        ]

    def _pinned_for(self, request: ThresholdRequest) -> Path | None:
        edition = self.editions.get(request.method_key) if self.editions else 0
        return self.pinned / f"edition-{edition}" if self.pinned and edition else self.pinned

    def _begin(self, request: ThresholdRequest) -> bool:
        pinned = self._pinned_for(request)
        return not pinned or mark(self._progress(pinned, request.key) / "started")

    def _find(self, request: ThresholdRequest, workplace: Workplace) -> KnownThreshold:
        home = self._pinned_for(request) or _cache_for(request)
        folder = home and self._progress(home, request.key)
        workplace = replace(workplace, folder=folder, found_elsewhere=lambda: self.look_up(request) is not None)
        while not (known := self.look_up(request)):  # another shard may find it at any time
            with suppress(FoundElsewhereError):
                calibration = find_threshold(request, workplace)
                if cache := _cache_for(request):
                    with suppress(DispsimError):  # a home folder is often read-only on a cluster
                        write_calibrations(cache / f"{request.key}.json", [calibration])
                return KnownThreshold(calibration, "computed")
        workplace.advance(work_of(request))
        return known

    def _pin(self, request: ThresholdRequest, known: KnownThreshold) -> KnownThreshold:
        if (pinned := self._pinned_for(request)) and not _read(pinned, request):
            write_calibrations(pinned / f"{request.key}.json", [known.calibration], keep_existing=True)
            known = self.look_up(request) or known
        if home := pinned or _cache_for(request):
            shutil.rmtree(self._progress(home, request.key), ignore_errors=True)
        return known

    @staticmethod
    def _progress(home: Path, key: str) -> Path:
        return home / f"{key}.unfinished"


def _cache_for(request: ThresholdRequest) -> Path | None:
    return cache_for(request.method, request.model.design)


def _worth_compiling(requests: list[ThresholdRequest], workers: Workers) -> bool:
    if not requests:
        return False
    design, amounts, methods = requests[0].null.design, Counter[str](), {}
    for request in requests:
        if compiled_loop(request.method, design):
            amounts[request.method.name] += work_of(request)
            methods[request.method.name] = request.method
    source = Source.of(Model(design), DEFAULT_SEED, "timing")
    waits = (
        (method, seconds_to_decide(source, method, None, BLOCK // 8) * amounts[name] / workers.count())
        for name, method in methods.items()
    )
    return worth_compiling(waits, design)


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
