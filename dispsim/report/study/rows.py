"""Reading single cells out of a results folder's long tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from dispsim.methods.base import Finds
from dispsim.report.style import Styles, method_styles
from dispsim.results.folder import DECLARED, RATES, REPLICATES
from dispsim.results.manifest import CellRecord
from dispsim.results.reading import Results, csv_parts
from dispsim.results.tables import CELL_SCHEMA, DECLARED_SCHEMA, schema_for
from dispsim.support.arrays import Flags, Floats
from dispsim.support.errors import DispsimError

Row = dict[str, Any]


@dataclass(frozen=True)
class StudyRows:
    """Of the methods that find one kind of effect. Only the methods and cells in `results.summary` are shown."""

    results: Results
    finds: Finds = "location"

    @cached_property
    def styles(self) -> Styles:
        """A method keeps its look when a filter leaves others out."""
        methods, shown = self.results.manifest.study.methods, self.results.summary["method"].unique().to_pylist()
        styles = method_styles({each.label: str(each.identity["name"]) for each in methods if each.finds == self.finds})
        return {label: style for label, style in styles.items() if label in shown}

    @cached_property
    def cells(self) -> list[CellRecord]:
        columns = self.cell_columns
        shown = set(zip(*self.results.summary.select(columns).to_pydict().values(), strict=True))
        return [cell for cell in self.results.manifest.study.cells if attrgetter(*columns)(cell) in shown]

    @property
    def cell_columns(self) -> list[str]:
        return list(schema_for(self.results.manifest.study, CELL_SCHEMA).names)

    def has(self, measure: str) -> bool:
        """Whether any of these cells defines it."""
        return bool(len(self.results.summary.filter(pc.field("method").isin(list(self.styles)))[measure].drop_null()))

    def summary(self, series: Sequence[CellRecord]) -> pa.Table:
        """For cells that differ only in the sizes of their effects."""
        columns = self.cell_columns
        varying = [name for name in columns if len({getattr(cell, name) for cell in series}) > 1]
        wanted = {tuple(getattr(cell, name) for name in columns) for cell in series}
        alike = self.results.summary.filter(self._is(series[0], but_for=varying))
        return alike.filter(
            pa.array([row in wanted for row in zip(*alike.select(columns).to_pydict().values(), strict=True)])
        ).combine_chunks()

    def declared(self, cells: Sequence[CellRecord]) -> list[list[Row]]:
        """For each cell. The file can be long, so it is read once, and in parts."""
        found: list[list[Row]] = [[] for _ in cells]
        for part in csv_parts(self.results.folder / DECLARED, DECLARED_SCHEMA, self.results.manifest):
            for rows, cell in zip(found, cells, strict=True):
                rows += part.filter(self._is(cell)).to_pylist()
        return found

    def rates(self, cell: CellRecord) -> list[Row]:
        return list(self._parquet(RATES, self._is(cell)).to_pylist())

    def kept(self, cell: CellRecord, most: int) -> tuple[Floats, Flags]:
        """Estimates as (replicates, effects), and decisions as (replicates, methods, effects)."""
        table = self._parquet(REPLICATES, self._is(cell) & (pc.field("replicate") <= most)).select(
            ["estimate", "declared"]
        )
        shape = (min(cell.keep, most), len(self.styles), -1)
        estimates, declared = (np.reshape(column.to_numpy(), shape) for column in table.columns)
        return estimates[:, 0], declared

    def _parquet(self, name: str, rows: pc.Expression) -> pa.Table:
        path = self.results.folder / name
        try:
            with path.open("rb") as file:  # in parts, as it can be far larger than memory allows
                parts = pq.ParquetFile(file, pre_buffer=False).iter_batches(2**14, use_threads=False)
                return pa.concat_tables(pa.table(part).filter(rows) for part in parts)
        except (pa.ArrowException, OSError):
            raise DispsimError(f"{path}: is damaged; delete it and try again, and it is written anew") from None

    def _is(self, cell: CellRecord, but_for: Sequence[str] = ()) -> pc.Expression:
        test = pc.field("method").isin(list(self.styles))
        for name in (name for name in self.cell_columns if name not in but_for):
            value = getattr(cell, name)
            test &= pc.field(name).is_null() if value is None else pc.field(name) == value
        return test
