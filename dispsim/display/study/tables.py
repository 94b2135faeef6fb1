"""A study's tables as a paper has them: one for each measure, with the cells down and the methods across."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dispsim.display.layout import short_number
from dispsim.methods.base import Finds

Row = dict[str, Any]

_ABSENT = "–"
_EFFECTS = ("Dispersion", "Location")
_CELL_COLUMNS = ("dispersion", "location", "epower", "beta", "delta", "faulty")
# By heading, a cell's text in the columns that say which cell it is. It is empty where a size does not apply.
_SIZES: dict[str, Callable[[Row], str]] = {
    "EPower": lambda row: short_number(row["epower"]),
    "β": lambda row: short_number(row["beta"] if row["epower"] is None else None),
    "Δ": lambda row: short_number(row["delta"] if row["dispersion"] != "{}" else None),
    "Faulty": lambda row: "" if row.get("faulty") is None else f"{short_number(row['faulty'])}σ",
}


@dataclass(frozen=True)
class MeasureTable:
    measure: str  # or "replicates"
    finds: Finds
    against: str | None  # the baseline, in a table of differences
    methods: list[str]
    cells: list[dict[str, Row]]  # each one's rows, by method

    @cached_property
    def cases(self) -> list[list[str]]:
        """A header and a row for each cell: its effects, and those of its sizes that the table needs."""
        rows = [next(iter(cell.values())) for cell in self.cells]
        sizes = {heading: text for heading, text in _SIZES.items() if any(map(text, rows))}
        effects = ([row[name.lower()].replace("{}", "none") for name in _EFFECTS] for row in rows)
        texts = ([text(row) or _ABSENT for text in sizes.values()] for row in rows)
        return [[*_EFFECTS, *sizes], *(left + right for left, right in zip(effects, texts, strict=True))]

    @cached_property
    def largest_error(self) -> float | None:
        errors = (row.get(f"{self.measure}_se") for cell in self.cells for row in cell.values())
        return max((each for each in errors if each is not None), default=None)

    def rows(self, *, errors: bool) -> list[list[str]]:
        """The header first. Without `errors`, a fourth decimal is given only where the third is sure."""
        decimals = 4 if errors or (self.largest_error or 1) < 0.0005 else 3
        values = ([self._value(cell.get(method), decimals, errors) for method in self.methods] for cell in self.cells)
        return [case + own for case, own in zip(self.cases, [self.methods, *values], strict=True)]

    def _value(self, row: Row | None, decimals: int, errors: bool) -> str:
        if row is None:
            return _ABSENT
        if self.measure == "replicates":
            return f"{row['replicates']:,}"
        value, error = f"{row[self.measure]:{'+z' if self.against else ''}.{decimals}f}", row[f"{self.measure}_se"]
        return f"{value} ({error:.{decimals}f})" if errors and error is not None else value


def measure_tables(rows: list[Row], measures: Sequence[str], kinds: dict[str, Finds]) -> list[MeasureTable]:
    """From the rows of summary.csv or differences.csv, and what each method finds, in the study's order.

    Methods share a table only if they find the same kind of effect, and are compared with the same baseline.
    """
    tables = []
    for finds, against in dict.fromkeys((kinds[row["method"]], row.get("against")) for row in rows):
        own = [row for row in rows if (kinds[row["method"]], row.get("against")) == (finds, against)]
        for measure in measures:
            cells: dict[tuple[object, ...], dict[str, Row]] = {}
            for row in (row for row in own if row[measure] is not None):
                cells.setdefault(tuple(map(row.get, _CELL_COLUMNS)), {})[row["method"]] = row
            if methods := [method for method in kinds if any(method in cell for cell in cells.values())]:
                tables.append(MeasureTable(measure, finds, against, methods, _case_by_case(list(cells.values()))))
    return tables


def _case_by_case(cells: list[dict[str, Row]]) -> list[dict[str, Row]]:
    """In the study's order, but with the cells that share their effects, and then their sizes, together."""
    firsts: dict[tuple[object, ...], int] = {}

    def place(cell: dict[str, Row]) -> list[int]:
        row = next(iter(cell.values()))
        key = row["dispersion"], row["location"], (row["epower"], row["epower"] or row["beta"]), row["delta"]
        return [firsts.setdefault(key[:length], len(firsts)) for length in (1, 2, 3, 4)]

    return sorted(cells, key=place)
