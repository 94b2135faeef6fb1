"""Finding the table in a sheet: its columns, without titles and footnotes."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import compress, zip_longest

from dispsim.datafile.header import column_names, is_units, resembles, split_at_header
from dispsim.datafile.notes import Notes, in_rows
from dispsim.datafile.numbers import looks_numeric
from dispsim.datafile.rows import Place, Row, Sheet, tidy_text
from dispsim.support import limits
from dispsim.support.errors import InputError, listed, shown, suggestion

SAVE_FORMULAS = "open the workbook in Excel or LibreOffice, recalculate it and save it again, or paste in the values"
_SUMMARY_LABELS = {"total", "totals", "sum", "mean", "average", "avg", "grand total", "grand mean"}


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[str]
    rows: list[int]  # the number of each cell's row in the file
    named: bool = True
    merged: frozenset[int] = frozenset()  # the rows in which a merged cell covers it
    unsaved: frozenset[int] = frozenset()  # the rows in which it is a formula without a value

    def without(self, rows: set[int]) -> "Column":
        kept = [row not in rows for row in self.rows]
        return replace(self, cells=list(compress(self.cells, kept)), rows=list(compress(self.rows, kept)))


def find_columns(sheet: Sheet, notes: Notes) -> list[Column]:
    try:
        header, body = _header_and_body(sheet, notes)
    except InputError:
        if not sheet.unsaved:
            raise
        top = next((row.cells for row in sheet.rows if row.filled > 1), [])
        names = [top[at] if at < len(top) else str(at + 1) for at in sorted({at for _, at in sheet.unsaved})]
        raise InputError(
            f"{notes.path}: the formulas in column {listed(names)} have no saved values; {SAVE_FORMULAS}"
        ) from None
    if sheet.delimiter == "\t" and _is_lined_up_with_tabs(header, body):
        header, *body = (Row(row.number, list(filter(None, row.cells))) for row in (header, *body))
    names = column_names(header, body, sheet.delimiter)
    for row in body:
        if len(row.cells) > len(names) and looks_numeric(row.cells[len(names)]):
            raise InputError(
                f"{notes.path}:{row.number}: has {len(row.cells)} cells, but the header names {len(names)}; name "
                "every column, and if numbers have decimal commas, separate the columns with semicolons"
            )
    if twice := [name for name, count in Counter(filter(None, names)).items() if count > 1]:
        raise InputError(f"{notes.path}:{header.number}: two columns are named {shown(twice[0])}; rename one")
    rows = [row.number for row in body]
    merged, unsaved = _by_position(sheet.merged, set(rows)), _by_position(sheet.unsaved, set(rows))
    stacked = zip_longest(names, *(row.cells[: len(names)] for row in body), fillvalue="")
    return [
        Column(name or f"column {at + 1}", cells, rows, bool(name), frozenset(merged[at]), frozenset(unsaved[at]))
        for at, (name, *cells) in enumerate(stacked)
        if name or any(cells)
    ]


def column_named(name: str, columns: list[Column], kind: str = "column") -> Column:
    wanted = tidy_text(name)
    matches = [column for column in columns if column.name == wanted]
    matches = matches or [column for column in columns if column.name.casefold() == wanted.casefold()]
    if len(matches) != 1:
        raise InputError(f"there is no {kind} {shown(name)}; {suggestion(name, [each.name for each in columns])}")
    return matches[0]


def _header_and_body(sheet: Sheet, notes: Notes) -> tuple[Row, list[Row]]:
    path = notes.path
    if not sheet.rows:
        raise InputError(f"{path}:1: the file is empty; it needs a header and one row for each run")
    usual = Counter(row.filled for row in sheet.rows if row.filled > 1).most_common(1)
    if not usual or (usual[0][0] < 3 and len(sheet.rows) < limits.MIN_RUNS):
        raise InputError(
            f"{path}:{sheet.rows[0].number}: found no table; it needs a column for each factor and one for the "
            "response, separated by commas, semicolons or tabs"
        )
    width = usual[0][0]
    header, below = split_at_header(sheet.rows, width, path)
    openings = Counter(row.opening for row in below)
    body = [row for row in below if not _is_remark(row, header, width, openings)]
    if (
        body
        and not _is_treatment(body[0], width)
        and not any(map(looks_numeric, body[0].cells))
        and not resembles(body[0], body[1:])
    ):
        del body[0]  # units
    if skipped := sorted({row.number for row in below} - {row.number for row in body}):
        notes.warn(f"skipped what is not a run, in {in_rows(skipped)}")
    if not body:
        raise InputError(f"{path}:{header.number}: there are no runs below this header")
    return header, body


def _is_lined_up_with_tabs(header: Row, body: list[Row]) -> bool:
    """Whether empty cells are only the extra tabs that make a text file look like a table."""
    return bool(header.cells[0]) and all(row.filled == header.filled for row in body) and "" not in header.cells


def _by_position(places: frozenset[Place], rows: set[int]) -> defaultdict[int, list[int]]:
    found = defaultdict(list)
    for row, position in places:
        if row in rows:
            found[position].append(row)
    return found


def _is_treatment(row: Row, width: int) -> bool:
    """Beside one response, a label is all that shows a row to be a run."""
    return width == 2 and bool(re.fullmatch(r"\(1\)|-?1|[a-zA-Z]+", row.cells[0]))


def _is_remark(row: Row, header: Row, width: int, openings: Counter[str]) -> bool:
    if row.filled <= min(2, width - 2) or row.cells == header.cells:
        return True
    if (is_units(row) or row.filled == 1) and not _is_treatment(row, width):
        return True
    # Unless it recurs: a factor can have a level called Average.
    labelled = row.opening.casefold().rstrip(":") in _SUMMARY_LABELS or row.opening.startswith("# ")
    return (labelled and openings[row.opening] == 1) or (row.opening == "#" and openings["#"] < openings.total() / 4)
