"""A CSV, TSV or xlsx file as rows of text."""

import codecs
import csv
import re
from itertools import islice
from pathlib import Path

from dispsim.datafile.notes import Notes
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.rows import Sheet, tidy_rows
from dispsim.datafile.workbook import read_workbook
from dispsim.support import limits
from dispsim.support.errors import InputError, shown
from dispsim.support.files import decode, read_input

_DELIMITERS = ("\t", ";", ",", "|", " ")  # in order of preference: "1,5;2,5;3" splits at commas too


def read_sheet(path: Path, options: ReadOptions, notes: Notes) -> Sheet:
    content = read_input(path, limits.MAX_DATA_BYTES, "data file")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old-style or encrypted workbook; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, path, options)
    if sheet := options.sheet:
        raise InputError(f"{path}: is a text file, so it has no sheet {shown(sheet)}; leave that option out")
    return _text_sheet(_text(content, options, notes), path)


def _text(content: bytes, options: ReadOptions, notes: Notes) -> str:
    if not (options.encoding or b"\0" in content or content.startswith(codecs.BOM_UTF8)):
        try:
            content.decode()
        except UnicodeDecodeError as error:
            notes.warn(
                "not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8 or name its code page "
                f"with {options.spelling.encoding}",
                line=content.count(b"\n", 0, error.start) + 1,
            )
            content = content.decode("cp1252", errors="replace").encode()
    return decode(content, notes.path, options.encoding)


def _text_sheet(text: str, path: Path) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        sample = list(islice(filter(str.strip, text[:500_000].split("\n")), 200))
        # Treatment labels and a response make only two columns.
        delimiter = next((each for least in (3, 2) for each in _DELIMITERS if _splits(sample, each, least)), ",")
    lines = (line.strip(" ") + "\n" for line in text.split("\n"))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return Sheet(tidy_rows(((reader.line_num, cells) for cells in reader), path), delimiter)
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: cannot be read as a table ({error}); check the quotes") from None


def _splits(lines: list[str], delimiter: str, least: int) -> bool:
    """Whether it cuts most lines, or as many as the smallest experiment has, into `least` or more cells."""
    try:
        rows = list(csv.reader((line.strip(" ") for line in lines), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return False
    if delimiter == " ":
        rows = [[cell for cell in row if cell not in _DELIMITERS] for row in rows]  # "a , 5" is padded
    return sum(len(row) >= least for row in rows) > min(len(rows) / 2, limits.MIN_RUNS)
