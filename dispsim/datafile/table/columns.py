"""The table of a sheet, as named columns of text."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import compress, zip_longest

from dispsim.datafile.formats.rows import Place, Row, Sheet, Stored, tidy_text
from dispsim.datafile.messages import Messages
from dispsim.datafile.table.body import header_and_body
from dispsim.datafile.table.header import header_names
from dispsim.datafile.vocabulary.column_names import stem
from dispsim.datafile.vocabulary.numbers import looks_numeric
from dispsim.support.errors import InputError, listed, shown, suggestion

SAVE_FORMULAS = "open the workbook in Excel or LibreOffice, recalculate it and save it again, or paste in the values"


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[str]
    rows: list[int]  # the number of each cell's row in the file
    named: bool = True
    merged: frozenset[int] = frozenset()  # the rows in which a merged cell covers it
    unsaved: frozenset[int] = frozenset()  # the rows in which it is a formula without a value
    in_series: bool = False  # named like another but for a number, as Rep1 and Rep2 are
    percent: bool = False  # a workbook shows its numbers as percentages
    hidden: bool = False
    planned: bool = False  # a run sheet says that it is a factor
    dropped: frozenset[int] = frozenset()  # the rows that the user dropped, whether or not they are still here
    stored: Mapping[int, Stored] = field(default_factory=dict)  # by row, a workbook's cells that are not text

    def without(self, rows: Collection[int]) -> "Column":
        if not rows:
            return self
        kept = [row not in rows for row in self.rows]
        return replace(self, cells=list(compress(self.cells, kept)), rows=list(compress(self.rows, kept)))

    def as_shown(self) -> "Column":
        """With 5% where a workbook stores 0.05."""
        if not self.percent:
            return self
        cells = [f"{(100 * Decimal(cell)).normalize():f}%" if looks_numeric(cell) else cell for cell in self.cells]
        return replace(self, cells=cells, percent=False)


def find_columns(sheet: Sheet, dropped: frozenset[int], messages: Messages) -> list[Column]:
    try:
        header, body = header_and_body(sheet, dropped, messages)
    except InputError:
        if not sheet.unsaved:
            raise
        top = next((row.cells for row in sheet.rows if row.filled > 1), [])
        names = [top[at] if at < len(top) else str(at + 1) for at in sorted({at for _, at in sheet.unsaved})]
        raise InputError(
            f"{messages.path}: the formulas in column {listed(names)} have no saved values; {SAVE_FORMULAS}"
        ) from None
    if sheet.delimiter == "\t" and _is_lined_up_with_tabs(header, [row for row in body if row.number not in dropped]):
        header, *body = (Row(row.number, list(filter(None, row.cells))) for row in (header, *body))
    kept = [row for row in body if row.number not in dropped]
    names = header_names(header, kept, sheet.delimiter)
    for row in kept:
        if len(row.cells) > len(names) and looks_numeric(row.cells[len(names)]):
            raise InputError(
                f"{messages.path}:{row.number}: has {len(row.cells)} cells, but the header names {len(names)}; name "
                "every column, and if numbers have decimal commas, separate the columns with semicolons"
            )
    if twice := [name for name, count in Counter(filter(None, names)).items() if count > 1]:
        raise InputError(f"{messages.path}:{header.number}: two columns are named {shown(twice[0])}; rename one")
    rows, sound = [row.number for row in body], {row.number for row in kept}
    merged, unsaved = _by_position(sheet.merged, sound), _by_position(sheet.unsaved, sound)
    stored, stems = _by_position(sheet.stored, set(rows)), Counter(map(stem, names))
    percent = _by_position((place for place, cell in sheet.stored.items() if cell.is_percentage), set(rows))
    stacked = zip_longest(names, *(row.cells[: len(names)] for row in body), fillvalue="")
    return [
        Column(
            name or f"column {at + 1}",
            cells,
            rows,
            bool(name),
            frozenset(merged[at]),
            frozenset(unsaved[at]),
            in_series=bool(name) and stems[stem(name)] > 1,
            percent=bool(percent[at]) and {*compress(rows, map(looks_numeric, cells))} <= {*percent[at], *merged[at]},
            hidden=at in sheet.hidden_columns,
            dropped=dropped,
            stored={row: sheet.stored[row, at] for row in stored[at]},
        )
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


def _is_lined_up_with_tabs(header: Row, body: list[Row]) -> bool:
    """Whether empty cells are only the extra tabs that make a text file look like a table."""
    return bool(header.cells[0]) and all(row.filled == header.filled for row in body) and "" not in header.cells


def _by_position(places: Iterable[Place], rows: set[int]) -> defaultdict[int, list[int]]:
    found = defaultdict(list)
    for row, position in places:
        if row in rows:
            found[position].append(row)
    return found
