"""A CSV, TSV or xlsx file as rows of text, numbered as the user sees them."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from dispsim.datafile.options import ReadOptions
from dispsim.support import limits
from dispsim.support.errors import InputError, listed, require_extra, shown, suggestion
from dispsim.support.files import decode, read_input
from dispsim.support.notices import log

_DELIMITERS = ("\t", ";", ",", "|", " ")  # in order of preference: "1,5;2,5;3" splits at commas too
_MOST_ROWS = 2000  # that are not empty
_MOST_COLUMNS = 2000
_MOST_UNPACKED_BYTES = 10 * limits.MAX_DATA_BYTES
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\u200b-\u200f\u2060\ufeff]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type ASCII


class Row(NamedTuple):
    number: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def opening(self) -> str:
        return next(filter(None, self.cells))


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # without the empty ones
    delimiter: str | None = None  # None in a workbook


def read_sheet(path: Path, options: ReadOptions) -> Sheet:
    content = read_input(path, limits.MAX_DATA_BYTES, "data file")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old-style or encrypted workbook; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return Sheet(_workbook_rows(content, path, options))
    if sheet := options.sheet:
        raise InputError(f"{path}: is a text file, so it has no sheet {shown(sheet)}; leave that option out")
    return _text_sheet(decode(content, path, options.encoding), path)


def _text_sheet(text: str, path: Path) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        sample = list(islice(filter(str.strip, text[:500_000].split("\n")), 200))
        delimiter = next((each for each in _DELIMITERS if _splits(sample, each)), ",")
    lines = (line.strip(" ") + "\n" for line in text.split("\n"))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return Sheet(_tidy(((reader.line_num, cells) for cells in reader), path), delimiter)
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: cannot be read as a table ({error}); check the quotes") from None


def _splits(lines: list[str], delimiter: str) -> bool:
    """Whether it cuts most lines, or as many as the smallest experiment has, into three or more cells."""
    try:
        rows = list(csv.reader((line.strip(" ") for line in lines), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return False
    return sum(len(row) >= 3 for row in rows) > min(len(rows) / 2, limits.MIN_RUNS)


def _workbook_rows(content: bytes, path: Path, options: ReadOptions) -> list[Row]:
    require_extra("excel", "reading an xlsx file", "openpyxl")
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {_MOST_UNPACKED_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that do not concern us
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _chosen_sheet(book.worksheets, path, options)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{path}: cannot be read as an xlsx workbook ({error}); save it again as xlsx or CSV"
        ) from None


def _chosen_sheet(sheets: list[Any], path: Path, options: ReadOptions) -> list[Row]:
    name = options.sheet
    titles = [sheet.title for sheet in sheets]
    named = [sheet for sheet in sheets if name and sheet.title.casefold() == name.casefold()]
    if name and not named:
        raise InputError(f"{path}: has no sheet {shown(name)}; {suggestion(name, titles)}")
    contents = {}
    for sheet in named or [sheet for sheet in sheets if sheet.sheet_state == "visible"]:
        sheet.reset_dimensions()  # some programs record them wrongly
        rows = ((number, map(_cell_text, cells)) for number, cells in enumerate(sheet.values, start=1))
        contents[sheet.title] = _tidy(rows, path)
    tables = [title for title, rows in contents.items() if sum(row.filled >= 4 for row in rows) > limits.MIN_RUNS]
    if len(tables) > 1:
        raise InputError(
            f"{path}: several sheets hold tables ({listed(tables)}); choose one with {options.spelling.sheet}"
        )
    chosen = tables[0] if tables else max(contents, key=lambda title: len(contents[title]))
    if len(contents) > 1:
        log.info(f"{path}: reading the sheet {shown(chosen)}.")
    return contents[chosen]


def _cell_text(value: object) -> str:
    # A spreadsheet shows 15 digits. A fourth decimal keeps 1.234 from looking like a thousand and more.
    if isinstance(value, float):
        text = f"{value:.15g}"
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return "" if value is None else str(value)


def tidy_text(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell).translate(_FULL_WIDTH)).split())


def _tidy(rows: Iterable[tuple[int, Iterable[str]]], path: Path) -> list[Row]:
    kept = []
    for number, raw in rows:
        cells = [tidy_text(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(Row(number, cells))
        if len(kept) > _MOST_ROWS or len(cells) > _MOST_COLUMNS:
            raise InputError(
                f"{path}:{number}: too many rows or columns for one experiment; the limit is {limits.MAX_RUNS} runs"
            )
    return kept
