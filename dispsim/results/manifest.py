"""manifest.json: all that is needed to turn a folder's checkpoints into tables, with no scenario file or plugin."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple, get_args

from pydantic import TypeAdapter, ValidationError

from dispsim.calibration.records import binomial_error
from dispsim.methods.base import Finds
from dispsim.support.errors import InputError
from dispsim.support.files import read_shared, replacing
from dispsim.support.hashes import content_key

FILE_NAME = "manifest.json"
FORMAT = "dispsim results"
FORMAT_VERSION = 1
PAIRED_MARK = "-against-"


class Compared(NamedTuple):
    """A method and a baseline, by their positions in the study."""

    method: int
    baseline: int


class DamagedManifestError(InputError):
    """The file is ours, but cannot be read."""


@dataclass(frozen=True, slots=True)
class CellRecord:
    key: str
    dispersion: str
    location: str
    delta: float | None
    epower: float | None
    beta: float | None
    active: tuple[int, ...]  # positions among the design's effects
    standard_error: float
    keep: int
    null: int  # which of the study's sets of thresholds it uses
    dispersed: tuple[int, ...] = ()  # the dispersion effects with Δ ≠ 1; recorded if some method looks for them
    faulty: float | None = None  # None throughout a study without that key

    def to_find(self, finds: Finds) -> tuple[int, ...]:
        return self.active if finds == "location" else self.dispersed


@dataclass(frozen=True)
class MethodRecord:
    label: str
    identity: dict[str, object]
    finds: Finds = "location"


@dataclass(frozen=True)
class StudyRecord:
    name: str
    design: str
    generators: tuple[str, ...]
    effects: tuple[str, ...]
    replicates: int
    seed: int
    variance: str
    errors: str
    rate: str
    level: float
    under: str
    methods: list[MethodRecord]
    _: KW_ONLY
    against: tuple[str, ...] = ()  # the labels of the methods that others are compared with
    every: bool = False  # whether some cells stand for all their relabellings
    faulty: bool = False  # whether it has that key, and so that column
    cells: list[CellRecord]

    @cached_property
    def compared(self) -> list[Compared]:
        """Each method with the first baseline of its kind, then each with the second, and so on."""
        baselines = [[each.label for each in self.methods].index(label) for label in self.against]
        by_rank = sorted(
            (rank, Compared(method, baseline))
            for method, record in enumerate(self.methods)
            for rank, baseline in enumerate(each for each in baselines if self.methods[each].finds == record.finds)
            if baseline != method
        )
        return [pair for _, pair in by_rank]

    def unused(self, of_cells: Iterable[str] = ()) -> dict[str, Any]:
        """The fields to leave out when it is written or hashed, so that a study keeps its id as fields are added."""
        own = {name: True for name in ("against", "every", "faulty") if not getattr(self, name)}
        return {**own, "cells": {"__all__": {*of_cells, *([] if self.faulty else ["faulty"])}}}

    @property
    def kinds(self) -> dict[Finds, list[str]]:
        """The labels of the methods that find each kind of effect, for the kinds that the study has."""
        labels = {finds: [each.label for each in self.methods if each.finds == finds] for finds in get_args(Finds)}
        return {finds: each for finds, each in labels.items() if each}


@dataclass(frozen=True, slots=True)
class ThresholdRecord:
    key: str  # of the method and threshold together
    method: str
    dispersion: str
    delta: float | None
    threshold: float
    origin: str
    threshold_se: float | None = None
    replicates: int | None = None
    location_threshold: float | None = None  # calibrated for the location method inside a two-step test
    level: float | None = None  # the error rate that it was calibrated to
    level_se: float | None = None  # how far its true error rate may be from that

    def held_level(self, usual: float) -> tuple[float, float]:
        """The level and its standard error, which is 0 for a fixed threshold. An older folder records neither."""
        if self.level is not None and self.level_se is not None:
            return self.level, self.level_se
        return usual, binomial_error(usual, self.replicates) if self.replicates else 0.0


@dataclass(frozen=True)
class Invocation:
    """The last `run`. Paths are relative to the results folder."""

    file: str  # empty for a dict
    replicates: int | None
    seed: int | None
    calibration: str | None
    plugins: tuple[str, ...]
    shards: int
    classes: tuple[str, ...] = ()  # methods that were given as classes

    @property
    def needs_python(self) -> bool:
        return not self.file or bool(self.classes)


class Entry(NamedTuple):
    """One cell and method."""

    cell: int
    rule: int  # position in the manifest's thresholds
    key: str


@dataclass(frozen=True)
class Manifest:
    format: str
    format_version: int
    id: str  # changes with anything in the study that shows in its tables
    versions: dict[str, str]
    invocation: Invocation
    scenario: str
    thresholds: list[ThresholdRecord]  # null by null, then method by method; empty until calibrated
    study: StudyRecord

    @property
    def tables_id(self) -> str:
        # dispsim 0.2 would show a faulty run's cells as clean ones, so it must find neither their tables nor tallies.
        return content_key(self.id, [threshold.key for threshold in self.thresholds], *["faulty"] * self.study.faulty)

    @property
    def labels(self) -> list[str]:
        return [method.label for method in self.study.methods]

    def finds(self, entry: Entry) -> Finds:
        return self.study.methods[entry.rule % len(self.study.methods)].finds

    def entries(self, cell: int, *, kept: bool = False) -> list[Entry]:
        record, methods = self.study.cells[cell], len(self.study.methods)
        rules = range(record.null * methods, (record.null + 1) * methods) if self.thresholds else ()
        suffix = "-faulty" * bool(record.faulty) + "-kept" * kept
        # dispsim 0.1 would take a dispersion method's tallies for a location method's, so it must not find them.
        marks = ["-dispersion" * (method.finds == "dispersion") + suffix for method in self.study.methods]
        return [Entry(cell, rule, f"{record.key}-{self.thresholds[rule].key}{marks[rule % methods]}") for rule in rules]

    def pairs(self, cell: int) -> dict[Compared, Entry]:
        """The cell's paired tallies."""
        entries = self.entries(cell) if self.study.against else []
        return {
            Compared(i, j): entries[i]._replace(
                key=f"{entries[i].key}{PAIRED_MARK}{self.thresholds[entries[j].rule].key}"
            )
            for i, j in self.study.compared
            if entries
        }

    def wanted(self, cell: int) -> Iterator[tuple[bool, list[Entry], int]]:
        """A cell's tallies and then its kept replicates: whether kept, their entries, and how many."""
        yield False, self.entries(cell), self.study.replicates
        if keep := self.study.cells[cell].keep:
            yield True, self.entries(cell, kept=True), keep


_MANIFEST = TypeAdapter(Manifest)
_CELLS_LINE = b'  "cells": [\n'  # they come last


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """One that is there already is only touched, which makes this the newest study."""
    path = folder / FILE_NAME
    content = _MANIFEST.dump_json(manifest, indent=1, exclude={"study": manifest.study.unused()}) + b"\n"
    with suppress(OSError):
        if path.stat().st_size == len(content) and read_shared(path) == content:
            with suppress(OSError):
                path.touch()
            return
    with replacing(path) as file:
        file.write(content)


def read_manifest(folder: Path, *, cells: bool = True) -> Manifest | None:
    """Without its `cells` a large one is far quicker to read, and still says which study it is."""
    path = folder / FILE_NAME
    try:
        content = (not cells and _without_cells(path)) or read_shared(path)
    except FileNotFoundError:
        return None
    except NotADirectoryError:
        raise InputError(f"{folder}: this is a file, not a results folder; name a folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    try:
        manifest = _MANIFEST.validate_json(content)
    except ValidationError:
        raise _refusal(path, content) from None
    if manifest.format != FORMAT or manifest.format_version > FORMAT_VERSION:
        raise _refusal(path, content)
    return manifest


def _without_cells(path: Path) -> bytes | None:
    with suppress(OSError), path.open("rb") as file:
        head = b"".join(takewhile(_CELLS_LINE.__ne__, file))
        if file.read(1):
            return head + _CELLS_LINE + b"]}}"
    return None


def _refusal(path: Path, content: bytes) -> InputError:
    try:
        fields = json.loads(content)
    except (ValueError, RecursionError):
        fields = None
    version = fields.get("format_version") if isinstance(fields, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        return InputError(
            f"{path}: has format version {version}, newer than the {FORMAT_VERSION} that this dispsim reads, "
            "so it was left untouched; upgrade dispsim or use another folder"
        )
    if FORMAT.encode() in content[:100] or (fields is None and any(path.parent.glob("checkpoints/tallies-*"))):
        return DamagedManifestError(f"{path}: is damaged; run the study again to rewrite it and reuse its saved work")
    return InputError(f"{path}: dispsim did not write this file and will not touch it; use another folder")
