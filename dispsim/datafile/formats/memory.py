"""Columns in memory as rows of text, so that they are read by the same rules as a file."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from dispsim.datafile.formats.rows import Sheet, tidy_rows
from dispsim.datafile.options import IN_MEMORY
from dispsim.support.errors import InputError, shown
from dispsim.support.files import PathLike

# A path, a pandas or Polars DataFrame, a pyarrow table, or a mapping from names to columns.
Source = Any

_NO_VALUE = {"None", "nan", "<NA>", "NaT"}


def is_file(source: Source) -> TypeGuard[PathLike]:
    return isinstance(source, str | os.PathLike)


def path_of(source: Source) -> Path:
    return Path(source) if is_file(source) else IN_MEMORY


def read_columns(source: Source) -> Sheet:
    """The rows are numbered as they would be in a file: the header is row 1, and the first run is row 2."""
    names, columns = _named_columns(source)
    for name, column in zip(names, columns, strict=True):
        if len(column) != len(columns[0]):
            raise InputError(
                f"{IN_MEMORY}: column {shown(name)} has {len(column)} values, and {shown(names[0])} has "
                f"{len(columns[0])}; give every column one value for each run"
            )
    return Sheet(tidy_rows(enumerate([names, *zip(*columns, strict=True)], start=1), IN_MEMORY))


def _named_columns(source: Source) -> tuple[list[str], list[list[str]]]:
    if hasattr(source, "column_names"):  # pyarrow
        pairs = [(name, _from_arrow(each)) for name, each in zip(source.column_names, source.columns, strict=True)]
    elif hasattr(source, "items"):  # pandas, or a mapping
        pairs = list(source.items())
    elif hasattr(source, "get_columns"):  # Polars
        pairs = [(each.name, each) for each in source.get_columns()]
    else:
        raise InputError(
            f"data: cannot read a {type(source).__name__}; give a path, a DataFrame, a pyarrow table or a dict of "
            "columns"
        )
    return [str(name) for name, _ in pairs], [_cells(name, values) for name, values in pairs]


def _from_arrow(column: Any) -> Any:
    return column.to_numpy() if str(column.type) == "float" else column.to_pylist()


def _cells(name: object, values: Any) -> list[str]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{IN_MEMORY}: column {shown(name)} is not a list; give it one value for each run")
    if str(getattr(values, "dtype", "")).casefold() == "float32":
        values = np.asarray(values, np.float32)  # as a Python float, its 0.1 would be 0.10000000149
    return [_cell(value) for value in values]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value
    text = str(value)
    if isinstance(value, float | np.floating):
        text = text.removesuffix(".0")  # a gap turns a column of whole numbers into floats
    return "" if text in _NO_VALUE else text
