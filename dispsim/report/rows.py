"""Reading single cells out of a results folder's long tables."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from dispsim.report.style import Styles, method_styles
from dispsim.results.folder import DECLARED, RATES, REPLICATES
from dispsim.results.manifest import CellRecord
from dispsim.results.reading import Results, read_csv
from dispsim.results.tables import CELL_SCHEMA, DECLARED_SCHEMA
from dispsim.support.arrays import Flags, Floats
from dispsim.support.errors import DispsimError

Row = dict[str, Any]


@dataclass(frozen=True)
class StudyRows:
    results: Results

    @cached_property
    def styles(self) -> Styles:
        return method_styles({each.label: str(each.identity["name"]) for each in self.results.manifest.study.methods})

    @cached_property
    def _declared(self) -> pa.Table:
        return read_csv(self.results.folder / DECLARED, DECLARED_SCHEMA, self.results.manifest)

    def declared(self, cell: CellRecord) -> list[Row]:
        return list(self._declared.filter(_is(cell)).to_pylist())

    def rates(self, cell: CellRecord) -> list[Row]:
        return list(self._parquet(RATES, _is(cell)).to_pylist())

    def kept(self, cell: CellRecord, most: int) -> tuple[Floats, Flags]:
        """Estimates as (replicates, effects), and decisions as (replicates, methods, effects)."""
        table = self._parquet(REPLICATES, _is(cell) & (pc.field("replicate") <= most), ["estimate", "declared"])
        shape = (min(cell.keep, most), len(self.styles), -1)
        estimates, declared = (np.reshape(column.to_numpy(), shape) for column in table.columns)
        return estimates[:, 0], declared

    def _parquet(self, name: str, rows: pc.Expression, columns: list[str] | None = None) -> pa.Table:
        path = self.results.folder / name
        try:
            with path.open("rb") as file:
                return pq.read_table(file, columns=columns, filters=rows)
        except (pa.ArrowException, OSError):
            raise DispsimError(f"{path}: is damaged; delete it and try again, and it is written anew") from None


def _is(cell: CellRecord) -> pc.Expression:
    test = pc.scalar(True)
    for name in CELL_SCHEMA.names:
        value = getattr(cell, name)
        test &= pc.field(name).is_null() if value is None else pc.field(name) == value
    return test
