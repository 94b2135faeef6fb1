"""The output tables, derived from tallies."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from dispsim.results.manifest import CellRecord, Entry, Manifest, StudyRecord
from dispsim.results.saved import Totals
from dispsim.simulation.jobs import Piece
from dispsim.simulation.tallies import (
    MEASURES,
    PAIRED_MEASURES,
    declared_counts,
    measures,
    paired_measures,
    standard_error,
)
from dispsim.support.arrays import Floats, Integers

CELL_SCHEMA = pa.schema(
    {
        "dispersion": pa.string(),
        "location": pa.string(),
        "delta": pa.float64(),
        "epower": pa.float64(),
        "beta": pa.float64(),
    }
)
_MEASURE_COLUMNS = [f"{name}{suffix}" for name in MEASURES for suffix in ("", "_se")]
SUMMARY_SCHEMA = pa.schema(
    [
        *CELL_SCHEMA,
        ("method", pa.string()),
        ("threshold", pa.float64()),
        ("replicates", pa.int64()),
        *((name, pa.float64()) for name in _MEASURE_COLUMNS),
        ("finds", pa.string()),
    ]
)
DECLARED_SCHEMA = pa.schema(
    [
        *CELL_SCHEMA,
        ("method", pa.string()),
        ("declared", pa.int64()),
        ("count", pa.int64()),
        ("proportion", pa.float64()),
        ("finds", pa.string()),
    ]
)
DIFFERENCES_SCHEMA = pa.schema(
    [
        *CELL_SCHEMA,
        ("method", pa.string()),
        ("against", pa.string()),
        ("replicates", pa.int64()),
        *((f"{name}{suffix}", pa.float64()) for name in PAIRED_MEASURES for suffix in ("", "_se")),
    ]
)
_FAULTY = pa.field("faulty", pa.float64())
_CHUNK_ROWS = 60_000  # of the longest table, so that memory does not grow with the study


def schema_for(study: StudyRecord, schema: pa.Schema) -> pa.Schema:
    return schema.append(_FAULTY) if study.faulty else schema


def cell_table(cells: Sequence[CellRecord]) -> pa.Table:
    schema = CELL_SCHEMA if cells[0].faulty is None else CELL_SCHEMA.append(_FAULTY)
    return pa.table({name: [getattr(cell, name) for cell in cells] for name in schema.names}, schema)


class Chunk:
    """Some of a study's cells and methods, with their tallies."""

    def __init__(self, manifest: Manifest, totals: dict[Entry, Integers]) -> None:
        entries = list(totals)
        self._effects = manifest.study.effects
        self._cells = [manifest.study.cells[entry.cell] for entry in entries]
        self._rules = [manifest.thresholds[entry.rule] for entry in entries]
        self._heads = cell_table(self._cells).append_column("method", pa.array([rule.method for rule in self._rules]))
        kinds = [manifest.finds(entry) for entry in entries]
        self._finds = pa.array(kinds)
        self._active = [cell.to_find(finds) for cell, finds in zip(self._cells, kinds, strict=True)]
        effects, count = len(self._effects), len(entries)
        self._measures = {name: np.empty(count) for name in _MEASURE_COLUMNS}
        self._declared = np.empty((count, effects + 1), np.int64)
        self._rejections = np.empty((count, effects), np.int64)
        by_actives = defaultdict(list)
        for row, active in enumerate(self._active):
            by_actives[len(active)].append(row)
        for actives, rows in by_actives.items():
            tallies = np.array([totals[entries[row]] for row in rows])
            for name, values in measures(tallies, effects, actives).items():
                self._measures[name][rows] = values
            self._declared[rows] = declared_counts(tallies, effects, actives)
            self._rejections[rows] = tallies[:, -effects:]
        self._replicates = self._declared.sum(axis=1)

    def summary(self) -> pa.Table:
        thresholds = np.array([rule.threshold for rule in self._rules])
        return self._table(1, threshold=thresholds, replicates=self._replicates, **self._measures)

    def rejection_rates(self) -> pa.Table:
        active = np.zeros(self._rejections.shape, np.bool_)
        for row, columns in enumerate(self._active):
            active[row, list(columns)] = True
        replicates = np.repeat(self._replicates, len(self._effects))
        rate = self._rejections.ravel() / replicates
        return self._table(
            len(self._effects),
            effect=pa.array(self._effects * len(self._cells)),
            active=active.ravel(),
            rejections=self._rejections.ravel(),
            replicates=replicates,
            rate=rate,
            rate_se=standard_error(rate * (1 - rate), replicates),
        )

    def declared(self) -> pa.Table:
        return self._table(
            self._declared.shape[1],
            declared=np.tile(np.arange(self._declared.shape[1]), len(self._cells)),
            count=self._declared.ravel(),
            proportion=(self._declared / self._replicates[:, None]).ravel(),
        )

    def _table(self, rows_each: int, **columns: object) -> pa.Table:
        rows = np.repeat(np.arange(len(self._cells)), rows_each)
        return _extended(self._heads.take(rows), columns | {"finds": self._finds.take(rows)})


def chunks(manifest: Manifest, totals: Totals) -> Iterator[Chunk]:
    """In the study's order, leaving out whatever has no replicate yet."""
    study = manifest.study
    step = max(_CHUNK_ROWS // (len(study.methods) * len(study.effects)), 1)
    for first in range(0, len(study.cells), step):
        cells = range(first, min(first + step, len(study.cells)))
        entries = (entry for cell in cells for entry in manifest.entries(cell))
        if found := {entry: total for entry in entries if (total := totals(entry.key)) is not None}:
            yield Chunk(manifest, found)


def summary_table(manifest: Manifest, totals: Totals) -> pa.Table:
    empty = schema_for(manifest.study, SUMMARY_SCHEMA).empty_table()
    return pa.concat_tables([empty, *(chunk.summary() for chunk in chunks(manifest, totals))])


def differences_table(manifest: Manifest, totals: Totals) -> pa.Table:
    """In the study's order, leaving out whatever has no replicate yet."""
    study, labels = manifest.study, pa.array(manifest.labels)
    parts = [schema_for(study, DIFFERENCES_SCHEMA).empty_table()]
    step = max(_CHUNK_ROWS // (len(study.methods) * len(study.effects)), 1)
    for first in range(0, len(study.cells) if study.against else 0, step):
        pairs = (
            pair for cell in range(len(study.cells))[first : first + step] for pair in manifest.pairs(cell).items()
        )
        found = [(pair, entry, total) for pair, entry in pairs if (total := totals(entry.key)) is not None]
        if not found:
            continue
        compared, entries, tallies = zip(*found, strict=True)
        methods, baselines = zip(*compared, strict=True)
        cells = [study.cells[entry.cell] for entry in entries]
        actives = np.array([len(study.cells[entry.cell].to_find(manifest.finds(entry))) for entry in entries])
        columns = {name: np.empty(len(cells)) for name in DIFFERENCES_SCHEMA.names[len(CELL_SCHEMA) + 2 :]}
        for count in np.unique(actives).tolist():
            for name, values in paired_measures(np.array(tallies)[actives == count], len(study.effects), count).items():
                columns[name][actives == count] = values
        names = {"method": labels.take(methods), "against": labels.take(baselines)}
        parts.append(_extended(cell_table(cells), names | columns).cast(parts[0].schema))
    return pa.concat_tables(parts)


def kept_replicates(manifest: Manifest, cell: int, pieces: Iterable[Piece]) -> Iterator[pa.Table]:
    record, effects, labels = manifest.study.cells[cell], manifest.study.effects, manifest.labels
    keys = [entry.key for entry in manifest.entries(cell, kept=True)]
    estimates: Floats = np.empty((record.keep, len(effects)))
    declared = np.empty((record.keep, len(keys), len(effects)), np.bool_)
    for piece in pieces:
        rows = slice(piece.start, piece.stop)
        estimates[rows] = piece.estimates.reshape(-1, len(effects))
        declared[rows, [key == piece.key for key in keys]] = piece.counts.reshape(-1, 1, len(effects))
    step = max(_CHUNK_ROWS // declared[0].size, 1)
    for first in range(0, record.keep, step):
        flags = declared[first : first + step]
        replicate, method, effect = (index.ravel() for index in np.indices(flags.shape))
        columns = {
            "replicate": first + replicate + 1,
            "method": pa.array(labels).take(method),
            "effect": pa.array(effects).take(effect),
            "estimate": estimates[first + replicate, effect],
            "declared": flags.ravel(),
            "finds": pa.array([each.finds for each in manifest.study.methods]).take(method),
        }
        yield _extended(cell_table([record]).take(np.zeros(flags.size, np.int64)), columns)


def _extended(table: pa.Table, columns: Mapping[str, object]) -> pa.Table:
    for name, values in columns.items():
        table = table.append_column(name, pa.array(values, from_pandas=True))  # NaN becomes empty
    return table.select(sorted(table.column_names, key=_FAULTY.name.__eq__))  # the newest column goes last
