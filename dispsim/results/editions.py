"""Which of a folder's saved work belongs to each of a user's methods, as that method behaves now.

Edition 0 has the keys that releases without probes used, so their work is reused, once a part of it has been computed
again and found the same. A later edition has its number in its keys.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from dispsim.calibration.editions import Editions
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.staleness import is_stale
from dispsim.calibration.store import ThresholdStore
from dispsim.methods.base import Method
from dispsim.methods.dispersion.sequential import selecting_at
from dispsim.methods.probe import Probe, probe_of
from dispsim.results.describe import cell_key
from dispsim.results.folder import SUPERSEDED_FOLDER, scan, thresholds_folder
from dispsim.results.manifest import FILE_NAME, Manifest, read_manifest
from dispsim.simulation.blocks import Source
from dispsim.simulation.jobs import Piece
from dispsim.simulation.launch import open_workers
from dispsim.simulation.tallies import tally
from dispsim.study.study import Study
from dispsim.study.thresholds import RequiredThreshold
from dispsim.support.errors import DispsimError, InputError
from dispsim.support.hashes import content_key
from dispsim.support.notices import log

_RECHECKED_CELLS = 3
_TIPPED_SHARE = 1e-4  # of the decisions, which another processor's rounding may tip


@dataclass(frozen=True)
class _Edition:
    name: str
    files: Editions
    probe: Probe
    number: int


class StudyEditions:
    """Making one only reads the folder. `previous` is the manifest there."""

    def __init__(
        self, folder: Path, study: Study, required: list[RequiredThreshold], previous: Manifest | None
    ) -> None:
        self._folder, self._study, self._previous = folder, study, previous
        self._editions: dict[str, _Edition] = {}
        self._stale: set[str] = set()
        # A two-step test comes before the location method inside it, whose work is stale if the test's is.
        requests = [wanted.request for wanted in required]
        for request in [*requests, *(each.selection for each in requests if each.selection)]:
            if (probe := probe_of(request.method, study.design)) and request.method_key not in self._editions:
                self._add(request, probe)

    @property
    def numbers(self) -> dict[str, int]:
        """By the key of each of the user's methods."""
        return {key: edition.number for key, edition in self._editions.items()}

    def record(self) -> None:
        """Do this before any work is saved."""
        for key, edition in self._editions.items():
            if edition.number and not edition.files.known(edition.number):
                log.warning(
                    f"{edition.name} has the code and options that it had when its work was saved in {self._folder}, "
                    "but gives other values, so that work is not reused. A module, a package or a file that it uses "
                    "must have changed, or be another version on this machine"
                )
            if key in self._stale:
                edition.files.retire_first()
            if edition.files.record(edition.probe) != edition.number:
                raise DispsimError(
                    f"{edition.name} gives other values in another process that is using {self._folder}; "
                    "give every shard the same modules, packages and files, and run them again"
                )

    def _add(self, request: ThresholdRequest, probe: Probe) -> None:
        key, files = request.method_key, Editions(self._folder, request.method, self._study.design)
        if probe.repeatable and not files.known(0) and self._has_changed(request):
            self._stale |= {key, *([request.selection.method_key] if request.selection else [])}
        self._editions[key] = _Edition(request.method.name, files, probe, files.find(probe, int(key in self._stale)))

    def _has_changed(self, request: ThresholdRequest) -> bool:
        """Since a release without probes saved a threshold or tallies here."""
        pinned = ThresholdStore(thresholds_folder(self._folder)).pinned_copy(request)
        if pinned and is_stale(pinned, request):
            return True
        with open_workers(1):
            return any(any(self._changed_tallies(request, manifest)) for manifest in self._earlier_studies())

    def _earlier_studies(self) -> Iterator[Manifest]:
        if self._previous:
            yield self._previous
        for path in self._folder.glob(f"{SUPERSEDED_FOLDER}/*/{FILE_NAME}"):
            with suppress(InputError):
                yield from filter(None, [read_manifest(path.parent)])

    def _changed_tallies(self, request: ThresholdRequest, earlier: Manifest) -> Iterator[bool]:
        """For a saved piece from each of a few cells, whether the method now decides otherwise."""
        methods, seed = [content_key(each.identity) for each in earlier.study.methods], earlier.study.seed
        if request.method_key not in methods or not earlier.thresholds:
            return
        models = {cell_key(cell.model, seed): cell.model for cell in self._study.cells}
        cells = [place for place, cell in enumerate(earlier.study.cells) if cell.key in models]
        saved = scan(self._folder, earlier, cells)
        # From the end, since the last cells tend to have the most effects.
        entries = (earlier.entries(cell)[methods.index(request.method_key)] for cell in reversed(cells))
        found = ((entry, piece) for entry in entries for piece in islice(saved.pieces([entry.key]), 1))
        for entry, piece in islice(found, _RECHECKED_CELLS):
            rule = earlier.thresholds[entry.rule]
            source = Source.of(models[earlier.study.cells[entry.cell].key], seed)
            yield _differs(piece, source, selecting_at(request.method, rule.location_threshold), rule.threshold)


def _differs(piece: Piece, source: Source, method: Method, threshold: float) -> bool:
    batches, effects = source.batches(piece.start, piece.stop), len(source.coefficients)
    counts = sum(tally(batch.apply(method, "decide", threshold), source.active(method.finds)) for batch in batches)
    tipped = np.abs(counts - piece.counts)[-effects:].sum()
    return bool(tipped > 1 + _TIPPED_SHARE * effects * (piece.stop - piece.start))
