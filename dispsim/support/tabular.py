"""Tables as CSV and JSON."""

import csv
import io
import json
from collections.abc import Collection, Iterable

import numpy as np
import pyarrow as pa

from dispsim.support.numerals import number_text

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LEAST_WITH_EXPONENT = 1e16  # in Python's repr


def inert(text: str) -> str:
    """With a leading apostrophe where a spreadsheet would otherwise run the text as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def fractional_columns(tables: Iterable[pa.Table]) -> set[str]:
    """The columns in which some number is not written as an integer."""
    found = set()
    for table in tables:
        for field, column in zip(table.schema, table.columns, strict=True):
            if pa.types.is_floating(field.type):
                values = column.drop_null().to_numpy()
                if ((values != np.trunc(values)) | (np.abs(values) >= _LEAST_WITH_EXPONENT)).any():
                    found.add(field.name)
    return found


def csv_text(table: pa.Table, *, header: bool = True, fractional: Collection[str] | None = None) -> str:
    """For a part of a longer table, `fractional` must be that of the whole.

    Readers guess a column's type from its first rows, so 4 is written 4.0 wherever a fraction may follow.
    """
    fractional = fractional_columns([table]) if fractional is None else fractional
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    if header:
        writer.writerow(map(inert, table.column_names))
    writer.writerows(zip(*(_fields(table[name], name in fractional) for name in table.column_names), strict=True))
    return buffer.getvalue()


def json_text(table: pa.Table) -> str:
    rows = (json.dumps(row, ensure_ascii=False, allow_nan=False) for row in table.to_pylist())
    return "[\n" + ",\n".join(rows) + "\n]\n"


def _fields(column: pa.ChunkedArray, fractional: bool) -> list[str]:
    values = column.to_pylist()
    written = {value: _field(value, fractional) for value in set(values)}
    return [written[value] for value in values]


def _field(value: object, fractional: bool) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(value) if fractional else number_text(value)
    if isinstance(value, str):
        return inert(value)
    return "" if value is None else str(value)
