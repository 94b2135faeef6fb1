"""The worksheet of an xlsx file that holds the experiment."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from dispsim.datafile.formats.rows import LEAST_TABLE_ROWS, Place, Row, Sheet, Stored, tidy_rows, tidy_text
from dispsim.datafile.formats.worksheet import fill_merged, hidden_lines, unsaved_formulas
from dispsim.datafile.options import ReadOptions
from dispsim.support import limits
from dispsim.support.errors import InputError, listed, require_extra, shown, suggestion
from dispsim.support.notices import log

_MOST_UNPACKED_BYTES = 10 * limits.MAX_DATA_BYTES
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def read_workbook(content: bytes, path: Path, options: ReadOptions) -> Sheet:
    require_extra("excel", "reading an xlsx file", "openpyxl")
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {_MOST_UNPACKED_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that do not concern us
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet, rows = _chosen_sheet(book.worksheets, path, options)
            stored = _stored(sheet, rows[-1].number) if rows else {}
        source = archive.read(sheet._worksheet_path)
        return Sheet(
            rows, None, fill_merged(rows, source, path), unsaved_formulas(source), stored, *hidden_lines(source)
        )
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{path}: cannot be read as an xlsx workbook ({error}); save it again as xlsx or CSV"
        ) from None


def _chosen_sheet(sheets: list[Any], path: Path, options: ReadOptions) -> tuple[Any, list[Row]]:
    name, option = options.sheet, options.spelling.sheet
    named = [sheet for sheet in sheets if name and sheet.title.casefold() == name.casefold()]
    named = named or [sheet for sheet in sheets if name and tidy_text(sheet.title) == tidy_text(name)]
    if name and not named:
        raise InputError(f"{path}: has no sheet {shown(name)}; {suggestion(name, _titles(sheets))}")
    hidden = [] if named else [sheet for sheet in sheets if sheet.sheet_state != "visible"]
    contents = {sheet: _rows(sheet, path) for sheet in named or sheets if sheet not in hidden}
    found = _tables(contents)
    if len(found) > 1:
        raise InputError(f"{path}: several sheets hold tables ({listed(_titles(found))}); choose one with {option}")
    if not found and (unseen := _tables({sheet: _rows(sheet, path) for sheet in hidden})):
        raise InputError(
            f"{path}: no visible sheet holds a table, but the hidden sheet {shown(unseen[0].title)} does; "
            f"unhide it, or choose it with {option}"
        )
    chosen = found[0] if found else max(contents, key=lambda sheet: len(contents[sheet]))
    if len(contents) > 1 or hidden:
        others = f" (hidden: {listed(_titles(hidden))})" if hidden else ""
        log.info(f"{path}: reading the sheet {shown(chosen.title)}{others}.")
    return chosen, contents[chosen]


def _titles(sheets: list[Any]) -> list[str]:
    return [tidy_text(sheet.title) for sheet in sheets]


def _rows(sheet: Any, path: Path) -> list[Row]:
    sheet.reset_dimensions()  # some programs record them wrongly
    return tidy_rows(((number, map(_cell_text, cells)) for number, cells in enumerate(sheet.values, start=1)), path)


def _tables(contents: dict[Any, list[Row]]) -> list[Any]:
    """The sheets that look most like an experiment."""
    for width, height in ((4, limits.MIN_RUNS + 1), (2, limits.MIN_RUNS + 1), (3, LEAST_TABLE_ROWS)):
        if found := [sheet for sheet, rows in contents.items() if sum(row.filled >= width for row in rows) >= height]:
            return found
    return []


def _stored(sheet: Any, last_row: int) -> dict[Place, Stored]:
    return {
        (cell.row, cell.column - 1): Stored(cell.value, cell.number_format or "General")
        for cells in sheet.iter_rows(max_row=last_row)
        for cell in cells
        if cell.value is not None and not isinstance(cell.value, str)
    }


def _cell_text(value: object) -> str:
    # A spreadsheet shows 15 digits. A fourth decimal keeps 1.234 from looking like a thousand and more.
    if isinstance(value, float):
        text = f"{value:.15g}"
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # a time of 24 hours or more
        value = value - _DAY_ZERO
    if isinstance(value, datetime.timedelta) and value.days > 0:
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return "" if value is None else str(value)
