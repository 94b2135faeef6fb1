"""Finding the table in a sheet: its header, and its columns without titles and footnotes."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from dispsim.datafile.numbers import looks_numeric
from dispsim.datafile.sheets import Row, Sheet, tidy_text
from dispsim.support.errors import InputError, listed, shown, suggestion
from dispsim.support.notices import log

_SUMMARY_LABELS = {"total", "totals", "sum", "mean", "average", "avg", "grand total", "grand mean"}


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[str]
    rows: list[int]  # the number of each cell's row in the file
    named: bool = True

    def without(self, rows: set[int]) -> "Column":
        kept = [i for i, row in enumerate(self.rows) if row not in rows]
        return Column(self.name, [self.cells[i] for i in kept], [self.rows[i] for i in kept], self.named)


def find_columns(sheet: Sheet, path: Path) -> list[Column]:
    if not sheet.rows:
        raise InputError(f"{path}:1: the file is empty; it needs a header and one row for each run")
    usual = Counter(row.filled for row in sheet.rows if row.filled > 1).most_common(1)
    if not usual or usual[0][0] < 3:
        raise InputError(
            f"{path}:{sheet.rows[0].number}: found no table; it needs a column for each factor and one for the "
            "response, separated by commas, semicolons or tabs"
        )
    width = usual[0][0]
    header, *below = sheet.rows[_header_position(sheet.rows, width, path) :]
    openings = Counter(row.opening for row in below)
    body = [row for row in below if not _is_remark(row, header, width, openings)]
    if body and not any(map(looks_numeric, body[0].cells)) and not _resembles(body[0], body[1:]):
        del body[0]  # units
    if skipped := sorted({row.number for row in below} - {row.number for row in body}):
        log.warning(f"{path}: skipped what is not a run, in row{'s' * (len(skipped) > 1)} {listed(skipped)}")
    if not body:
        raise InputError(f"{path}:{header.number}: there are no runs below this header")
    names = header.cells
    if all(len(row.cells) == len(names) + 1 for row in body) and len({row.cells[0] for row in body}) == len(body):
        names = ["", *names]  # R's write.table leaves its row names out of the header
    for row in body:
        if len(row.cells) > len(names) and looks_numeric(row.cells[len(names)]):
            raise InputError(
                f"{path}:{row.number}: has {len(row.cells)} cells, but the header names {len(names)}; name every "
                "column, and if numbers have decimal commas, separate the columns with semicolons"
            )
    columns: list[Column] = []
    for position, name in enumerate(names):
        cells = [row.cells[position] if position < len(row.cells) else "" for row in body]
        if name and any(name == column.name for column in columns):
            raise InputError(f"{path}:{header.number}: two columns are named {shown(name)}; rename one")
        if name or any(cells):
            columns.append(Column(name or f"column {position + 1}", cells, [row.number for row in body], bool(name)))
    return columns


def column_named(name: str, columns: list[Column]) -> Column:
    wanted = tidy_text(name)
    matches = [column for column in columns if column.name == wanted]
    matches = matches or [column for column in columns if column.name.casefold() == wanted.casefold()]
    if len(matches) != 1:
        raise InputError(f"there is no column {shown(name)}; {suggestion(name, [each.name for each in columns])}")
    return matches[0]


def _header_position(rows: list[Row], width: int, path: Path) -> int:
    """The last full row of names above the runs."""
    full = [position for position, row in enumerate(rows) if row.filled >= max(width - 1, 3)]
    # A run shares cells with the runs below it, where a title or a header shares next to none.
    first_run = next((position for position in full if _resembles(rows[position], rows[position + 1 :])), len(rows))
    headers = [position for position in full if position < first_run and not _is_units(rows[position])]
    if not headers:
        line = rows[full[0] if full else 0].number
        raise InputError(f"{path}:{line}: found no header; add a row of column names above the runs")

    # A centre point resembles no other run, but it is numbers where a header is words. Units repeat.
    def unlike_names(position: int) -> tuple[int, int]:
        cells = list(filter(None, rows[position].cells))
        return sum(map(looks_numeric, cells)), len(cells) - len(set(cells))

    return min(reversed(headers), key=unlike_names)


def _resembles(row: Row, later: list[Row]) -> bool:
    seen = {
        (position, cell) for other in later if other.cells != row.cells for position, cell in enumerate(other.cells)
    }
    return sum((position, cell) in seen for position, cell in enumerate(row.cells) if cell) >= 2


def _is_units(row: Row) -> bool:
    return all(cell[0] + cell[-1] in ("()", "[]") for cell in row.cells if cell)


def _is_remark(row: Row, header: Row, width: int, openings: Counter[str]) -> bool:
    if row.filled <= min(2, width - 2) or row.cells == header.cells or _is_units(row):
        return True
    # Unless it recurs: a factor can have a level called Average.
    labelled = row.opening.casefold().rstrip(":") in _SUMMARY_LABELS or row.opening.startswith("# ")
    return labelled and openings[row.opening] == 1
