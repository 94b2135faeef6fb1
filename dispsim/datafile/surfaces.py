"""Telling a response-surface design from a two-level one with a slip in it, so that the error names the right cause."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import compress

import numpy as np

from dispsim.datafile.notes import in_rows
from dispsim.datafile.profiles import Profile
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, listed


@contextmanager
def blaming_extra_levels(columns: list[Profile]) -> Iterator[None]:
    """If no two-level design is found inside the block, and these columns were meant to have more levels, say so."""
    try:
        yield
    except InputError:
        if cause := _cause(columns):
            raise InputError(cause) from None
        raise


def _cause(columns: list[Profile]) -> str | None:
    factors: dict[bytes, tuple[Profile, Floats]] = {}  # without duplicates in other units
    for column in columns:
        if (sides := _sides_of_middle(column)) is not None:
            factors.setdefault(column.pattern, (column, sides))
    if len(factors) < 2:
        return None
    profiles, settings = zip(*factors.values(), strict=True)
    names, signs = [each.name for each in profiles], np.column_stack(settings)
    off_middle = np.count_nonzero(signs, axis=1)
    partly = (off_middle > 0) & (off_middle < len(names))
    if not partly.any() or np.triu(signs.T @ signs, 1).any():
        return None
    three_by_three = len(names) == 2 and all(each.even for each in profiles)
    if off_middle.max() == len(names) and (off_middle[partly] == 1).all() and not three_by_three:
        axial = list(compress(columns[0].column.rows, partly))
        return (
            f"this is a central composite design in {listed(names)}, and dispsim takes two-level designs; "
            f"to use its factorial runs and centre points, remove the axial runs in {in_rows(axial, most=len(axial))}"
        )
    return (
        f"{listed(names)} each have three or more levels, as in a Box-Behnken or three-level design, and dispsim "
        "takes two-level designs; fit this one by regression"
    )


def _sides_of_middle(column: Profile) -> Floats | None:
    """−1, 0 or 1 for each row, if the column has a middle level with as many rows below it as above."""
    numbers = [level for level in column.levels if isinstance(level, Fraction)]
    if column.group or not column.complete or len(numbers) not in (3, 5) or len(numbers) < len(column.levels):
        return None
    middle = sorted(numbers)[len(numbers) // 2]
    sides = np.array([(number > middle) - (number < middle) for number in numbers], np.float64)[column.codes]
    return None if sides.sum() else sides
