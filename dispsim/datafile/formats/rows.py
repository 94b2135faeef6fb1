"""Rows of tidy text, numbered as the user sees them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from dispsim.support import limits
from dispsim.support.errors import InputError
from dispsim.support.files import as_text

MOST_ROWS = 2000  # that are not empty
MOST_COLUMNS = 2000
LEAST_TABLE_ROWS = 5  # a header and four runs
_INVISIBLE = re.compile(
    "[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]"
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_ESCAPE = re.compile("_x(00[01][0-9A-F]|0020)_")  # how a workbook stores a line break, even once saved as CSV
_GUARDED = re.compile(r"'[-+=@](.*[^'])?")  # the apostrophe keeps a spreadsheet from taking it for a formula
_LITERAL = re.compile(r'"[^"]*"|\\.')  # text in a number format, which does not scale the number
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type ASCII

Place = tuple[int, int]  # a row's number, and a position in it


class Row(NamedTuple):
    number: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def opening(self) -> str:
        return next(filter(None, self.cells))


class Stored(NamedTuple):
    """A workbook's cell that is not text: a number, a date, a time or a truth value, and how it is shown."""

    value: Any
    format: str

    @property
    def is_percentage(self) -> bool:
        return isinstance(self.value, int | float) and "%" in _LITERAL.sub("", self.format)


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # without the empty ones
    delimiter: str | None = None  # None in a workbook
    merged: frozenset[Place] = frozenset()  # cells that another one covers
    unsaved: frozenset[Place] = frozenset()  # formulas without a value
    stored: Mapping[Place, Stored] = field(default_factory=dict)
    hidden_rows: frozenset[int] = frozenset()  # by hand, or by a filter
    hidden_columns: frozenset[int] = frozenset()

    def visible(self) -> "Sheet":
        def shown_cells(row: Row) -> list[str]:
            return _trimmed(["" if at in self.hidden_columns else cell for at, cell in enumerate(row.cells)])

        rows = (Row(row.number, shown_cells(row)) for row in self.rows if row.number not in self.hidden_rows)
        return replace(self, rows=[row for row in rows if row.cells])


def tidy_text(cell: str) -> str:
    if "_x00" in cell:
        cell = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), cell)
    if not (cell.isascii() and cell.isprintable()):
        cell = as_text(cell)
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", _COLOUR.sub("", cell)).translate(_FULL_WIDTH))
    cell = " ".join(cell.split()) if " " in cell or not cell.isprintable() else cell
    return cell[1:] if cell[:1] == "'" and _GUARDED.fullmatch(cell) else cell


def tidy_rows(rows: Iterable[tuple[int, Iterable[str]]], path: Path) -> list[Row]:
    kept = []
    for number, raw in rows:
        if cells := _trimmed(list(map(tidy_text, raw))):
            kept.append(Row(number, cells))
        if len(kept) > MOST_ROWS or len(cells) > MOST_COLUMNS:
            raise InputError(
                f"{path}:{number}: too many rows or columns for one experiment; the limit is {limits.MAX_RUNS} runs, "
                f"in {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns"
            )
    return kept


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells
