"""A run sheet as a CSV or xlsx file, in which numbers are numbers and all else stays text."""

import csv
import io
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa

from dispsim.datafile.formats.rows import Stored
from dispsim.datafile.vocabulary.numbers import split_unit, value_of
from dispsim.planning.levels import around_number
from dispsim.support.errors import InputError, require_extra
from dispsim.support.files import replacing
from dispsim.support.notices import silence
from dispsim.support.printable import printable
from dispsim.support.tabular import inert

Read = TypeVar("Read")

_OTHER_WORKBOOKS = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers")
_GENERAL, _TEXT = "General", "@"  # number formats
_EXACT_DIGITS = 15  # of a spreadsheet's numbers


@dataclass(frozen=True)
class Sheet:
    columns: dict[str, list[str]]
    decimal: str = "."
    stored: Mapping[str, Mapping[str, Stored]] = field(default_factory=dict)  # by column, what to write for a text

    def number(self, cell: str) -> float | None:
        """None for text, and for labels like 007 or long serial numbers, which a number would change."""
        parts = split_unit(cell)
        if not parts or parts != (cell, "") or re.fullmatch(rf"0\d+|\d{{{_EXACT_DIGITS + 1},}}", cell):
            return None
        value = value_of(cell, self.decimal)
        return None if value is None else float(value)

    def table(self) -> pa.Table:
        return pa.table({name: self._typed(cells) for name, cells in self.columns.items()})

    def _typed(self, cells: list[str]) -> pa.Array:
        numbers = list(map(self.number, cells))
        if any(cell and number is None for cell, number in zip(cells, numbers, strict=True)):
            return pa.array([cell or None for cell in cells], pa.string())
        return pa.array(numbers, pa.float64())

    def content(self, path: Path) -> bytes:
        return self._workbook() if _is_workbook(path) else self._text()

    def _text(self) -> bytes:
        writer = csv.writer(text := io.StringIO(), lineterminator="\n", delimiter="," if self.decimal == "." else ";")
        writer.writerow(map(inert, self.columns))
        for row in zip(*self.columns.values(), strict=True):
            writer.writerow(inert(cell) if self.number(cell) is None else cell for cell in row)
        return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")  # the mark is for Excel

    def _usual_format(self, name: str) -> str:
        """For a column's new cells. With it, what is typed there is stored as the cells above it are."""
        stored, texts = self.stored.get(name, {}), list(filter(None, self.columns[name]))
        if formats := Counter(stored[text].format for text in texts if text in stored):
            return formats.most_common(1)[0][0]
        return _TEXT if texts and all(self.number(text) is None for text in texts) else _GENERAL

    def _workbook(self) -> bytes:
        from openpyxl import Workbook
        from openpyxl.styles import Font
        from openpyxl.styles.numbers import is_date_format
        from openpyxl.utils import get_column_letter

        book = Workbook()
        page = book.worksheets[0]
        page.title, page.freeze_panes = "Runs", "A2"
        for column, (name, cells) in enumerate(self.columns.items(), start=1):
            stored, usual = self.stored.get(name, {}), self._usual_format(name)
            widest = max(8, *map(len, [name, *cells, usual.partition(";")[0]]))
            page.column_dimensions[get_column_letter(column)].width = min(widest, 40) + 3
            for row, text in enumerate([name, *cells], start=1):
                if row > 1 and text in stored:
                    page.cell(row, column, stored[text].value).number_format = stored[text].format
                elif text and (row == 1 or self.number(text) is None):
                    cell = page.cell(row, column, printable(text))
                    cell.data_type, cell.number_format = "s", _TEXT  # no formula, now or once it is edited
                elif usual != _GENERAL and not (text and is_date_format(usual)):  # block 3 is no day of 1900
                    page.cell(row, column, self.number(text)).number_format = usual
                elif text:
                    page.cell(row, column, self.number(text))
            page.cell(1, column).font = Font(bold=True)
        book.save(content := io.BytesIO())
        return content.getvalue()


def check_destination(path: Path) -> None:
    if path.suffix.lower() in _OTHER_WORKBOOKS:
        raise InputError(f"--write {path}: a run sheet is a CSV or xlsx file; end it in .csv or .xlsx")
    if path.exists() or path.is_symlink():
        raise InputError(f"--write {path}: already exists, and was left alone; move it, or choose another name")
    if _is_workbook(path):
        require_extra("excel", f"--write {path}", "openpyxl")


def write_sheet(path: Path, sheet: Sheet) -> None:
    check_destination(path)
    with replacing(path, keep_existing=True) as file:
        file.write(sheet.content(path))


def rehearse(sheet: Sheet, path: Path, responses: list[str], read: Callable[[Path], Read]) -> Read:
    """Reads the sheet as it will be once these columns are filled in, so that a fault shows before the experiment."""
    rng, filled = np.random.default_rng(0), dict(sheet.columns)
    for name in responses:
        made_up = [f"{each:.4f}".replace(".", sheet.decimal) for each in rng.normal(50, 5, len(filled[name]))]
        if units := Counter(filter(None, map(around_number, filled[name]))):
            made_up = [each.join(units.most_common(1)[0][0]) for each in made_up]
        if times := [cell for cell in filled[name] if ":" in cell]:
            made_up = rng.choice(times, len(made_up)).tolist()
        filled[name] = [cell or other for cell, other in zip(filled[name], made_up, strict=True)]
    with tempfile.TemporaryDirectory() as folder, silence():
        (copy := Path(folder, f"sheet{path.suffix}")).write_bytes(replace(sheet, columns=filled).content(path))
        try:
            return read(copy)
        except InputError as error:
            raise InputError(str(error).replace(str(copy), str(path))) from None


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"
