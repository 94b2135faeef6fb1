"""A file of any format, or columns in memory, as rows of text."""

from dispsim.datafile.formats.memory import Source, is_file, read_columns
from dispsim.datafile.formats.rows import Sheet
from dispsim.datafile.formats.text import read_text
from dispsim.datafile.formats.workbook import read_workbook
from dispsim.datafile.messages import Messages
from dispsim.datafile.options import ReadOptions
from dispsim.support import limits
from dispsim.support.errors import InputError, shown
from dispsim.support.files import read_input


def read_sheet(source: Source, options: ReadOptions, messages: Messages) -> Sheet:
    if not is_file(source):
        return read_columns(source)
    path = messages.path
    content = read_input(path, limits.MAX_DATA_BYTES, "data file")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old-style or encrypted workbook; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        book = read_workbook(content, path, options)
        return book.visible() if options.hidden == "skip" else book
    if sheet := options.sheet:
        raise InputError(f"{path}: is a text file, so it has no sheet {shown(sheet)}; leave that option out")
    return read_text(content, options, messages)
