"""What `summarize` shows: some rows and measures of one study or of several."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import pyarrow as pa

from dispsim.results.digest import Comparison, comparisons
from dispsim.results.reading import Results
from dispsim.simulation.tallies import MEASURES
from dispsim.study.titles import cell_title
from dispsim.support.files import as_text

_DIGEST_SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in ("method", "against", "measure")),
        ("cells", pa.int64()),
        *((name, pa.float64()) for name in ("mean", "mean_se")),
        *((name, pa.int64()) for name in ("wins", "losses")),
        *(
            (f"{end}{suffix}", pa.string() if suffix == "_case" else pa.float64())
            for end in ("best", "worst")
            for suffix in ("", "_low", "_high", "_case")
        ),
        *((name, pa.float64()) for name in ("highest_ier", "against_highest_ier")),
    ]
)


@dataclass(frozen=True)
class Summary:
    studies: list[Results]
    measures: tuple[str, ...] = ()  # none: the usual ones
    shows: Literal["rates", "differences", "digest"] = "rates"

    @property
    def names(self) -> list[str]:
        """Studies that share a name go by their folders."""
        names = [results.manifest.study.name for results in self.studies]
        counts, folders = Counter(names), (as_text(str(results.folder)) for results in self.studies)
        return [name if counts[name] == 1 else folder for name, folder in zip(names, folders, strict=True)]

    def rows(self, results: Results) -> pa.Table:
        if self.shows == "digest":
            return pa.Table.from_pylist(list(map(_digest_row, comparisons(results, self.measures))), _DIGEST_SCHEMA)
        table = results.summary if self.shows == "rates" else results.differences
        unwanted = set(MEASURES) - set(self.measures or MEASURES)
        return table.select([name for name in table.column_names if name.removesuffix("_se") not in unwanted])

    def table(self) -> pa.Table:
        tables = list(map(self.rows, self.studies))
        if len(tables) == 1:
            return tables[0]
        faulty = {"faulty": 0.0} if any("faulty" in table.column_names for table in tables) else {}
        return pa.concat_tables(
            _with(table, {**faulty, "study": name, "design": results.manifest.study.design})
            for table, name, results in zip(tables, self.names, self.studies, strict=True)
        )


def _with(table: pa.Table, constants: dict[str, object]) -> pa.Table:
    for name, value in constants.items():
        if name not in table.column_names:
            table = table.append_column(name, pa.repeat(value, len(table)))
    return table


def _digest_row(found: Comparison) -> dict[str, object]:
    row = dict(vars(found))
    for end, (cell, difference, low, high) in (("best", found.best), ("worst", found.worst)):
        row |= {end: difference, f"{end}_low": low, f"{end}_high": high, f"{end}_case": cell_title(cell)}
    return row
