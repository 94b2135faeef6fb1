"""A response's cells as exact numbers."""

from collections import Counter
from fractions import Fraction

import numpy as np

from dispsim.datafile.messages import Messages
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.table.columns import Column
from dispsim.datafile.values.notation import Notation
from dispsim.datafile.vocabulary.column_names import says_percentage
from dispsim.datafile.vocabulary.numbers import MISSING, float_noise, split_unit, value_of
from dispsim.datafile.vocabulary.quantities import elapsed_seconds, holds_times
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, shown

Measurements = dict[int, Fraction]  # by row, without the rows that have none


def read_responses(
    columns: list[Column], centre: set[int], notation: Notation, options: ReadOptions, messages: Messages
) -> dict[str, Measurements]:
    kept = [column.without(options.drop) for column in columns]
    by_name = {column.name: _values(column, centre, notation, messages) for column in kept}
    for together in [kept] if options.repeats else [[column] for column in kept]:
        values = [value for each in together for row, value in by_name[each.name].items() if row not in centre]
        first = together[0].without(centre)
        if len(values) > 1 and max(values) - min(values) <= 8 * float_noise(values):
            raise InputError(
                f"the response {shown(first.name)} is constant ({max(first.cells, key=first.cells.count)} in "
                "every run), so there is no effect to find"
            )
    if options.repeats:
        measured = {row for own in by_name.values() for row in own} - centre
        for name, own in by_name.items():
            if lacking := measured - own.keys():
                raise InputError(
                    f"row {min(lacking)}: the response {shown(name)} is missing, and every run needs all its repeats; "
                    "fill it in, leave that column out of --repeats, or treat the run as lost with "
                    f"--drop {min(lacking)}"
                )
    return by_name


def read_measurements(column: Column, notation: Notation) -> Floats:
    """A column that is no response, such as a covariate, with NaN wherever a cell is not a number like the others."""
    if all(cell.casefold() in MISSING for cell in column.cells):
        return np.full(len(column.cells), np.nan)
    return np.array([np.nan if each is None else float(each) for each in _numbers(column, set(), notation)])


def whole_of(column: Column, values: Measurements) -> int | None:
    """100 if a response is marked as a percentage, or 1 if a workbook stores it as a fraction and shows it as one."""
    is_marked = says_percentage(column.name) or any(cell.endswith("%") for cell in column.cells)
    whole = 1 if column.percent else 100 if is_marked else None
    return whole if whole and all(0 <= each <= whole for each in values.values()) else None


def _values(column: Column, centre: set[int], notation: Notation, messages: Messages) -> Measurements:
    name, runs = shown(column.name), column.without(centre)
    if column.merged - centre:
        raise InputError(
            f"row {min(column.merged - centre)}: the response {name} is in a merged cell; unmerge it, and give "
            "each run its own value"
        )
    if all(cell.casefold() in MISSING for cell in runs.cells):
        raise InputError(
            f"row {column.rows[0]}: the response {name} is missing, for the whole column is empty; fill it in"
        )
    if holds_times(runs.cells):
        values = list(map(elapsed_seconds, column.cells))
        cell, seconds = next(pair for pair in zip(column.cells, values, strict=True) if pair[1] is not None)
        messages.readings.append(f"{column.name} is in seconds: {cell} is {float(seconds or 0):g}")
    else:
        values = _numbers(column, centre, notation)
    for row, cell, value in zip(column.rows, column.cells, values, strict=True):
        if value is None and row not in centre and cell.casefold() not in MISSING:
            raise InputError(
                f"row {row}: the response {name} holds {shown(cell)}, which is not a number like the others; "
                f"correct it, or treat the run as lost with --drop {row}"
            )
    read = zip(column.rows, values, strict=True)
    return {row: value for row, value in read if value is not None and row not in column.merged}


def _numbers(column: Column, centre: set[int], notation: Notation) -> list[Fraction | None]:
    name, runs = shown(column.name), column.without(centre)
    mark = notation.mark(runs.cells)
    if mark is None:
        row, cell = next((r, c) for r, c in zip(runs.rows, runs.cells, strict=True) if "," in c or "." in c)
        raise InputError(
            f"row {row}: {shown(cell)} in column {name} could have a decimal mark or a thousands separator; "
            "say which mark is the decimal one with --decimal . or --decimal ,"
        )
    if not any("," in cell or "." in cell for cell in runs.cells):
        mark = notation.mark(column.cells) or ""  # only the centre points have decimals
    usual_unit = Counter(_unit(cell) for cell in runs.cells if cell.casefold() not in MISSING).most_common(1)[0][0]
    return [
        value_of(cell, mark or ".")
        if _unit(cell) == usual_unit and (mark or cell.lstrip("+-").isdigit() or row not in centre)
        else None
        for row, cell in zip(column.rows, column.cells, strict=True)
    ]


def _unit(cell: str) -> str:
    return parts[1] if (parts := split_unit(cell)) else ""
