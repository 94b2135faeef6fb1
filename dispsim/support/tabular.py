"""Tables as CSV and JSON."""

import csv
import io
import json

import pyarrow as pa

from dispsim.support.numerals import number_text

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def inert(text: str) -> str:
    """With a leading apostrophe where a spreadsheet would otherwise run the text as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def csv_text(table: pa.Table, *, header: bool = True) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    if header:
        writer.writerow(map(inert, table.column_names))
    writer.writerows(zip(*map(_fields, table.columns), strict=True))
    return buffer.getvalue()


def json_text(table: pa.Table) -> str:
    rows = (json.dumps(row, ensure_ascii=False, allow_nan=False) for row in table.to_pylist())
    return "[\n" + ",\n".join(rows) + "\n]\n"


def _fields(column: pa.ChunkedArray) -> list[str]:
    values = column.to_pylist()
    written = {value: _field(value) for value in set(values)}
    return [written[value] for value in values]


def _field(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, str):
        return inert(value)
    return "" if value is None else str(value)
