"""A factor's column as −1 and +1."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dispsim.datafile.numbers import Notation, split_unit, value_of
from dispsim.datafile.options import Spelling
from dispsim.datafile.table import Column
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, shown

Level = Fraction | str

_RANKS = {
    **dict.fromkeys(
        ("-", "−", "–", "—", "minus", "low", "lo", "l", "no", "n", "off", "false", "absent", "without", "min"), -1
    ),
    **dict.fromkeys(("mid", "middle", "medium", "centre", "center"), 0),
    **dict.fromkeys(("+", "plus", "high", "hi", "h", "yes", "y", "on", "true", "present", "with", "max"), 1),
}


@dataclass(frozen=True)
class Factor:
    name: str
    low: str
    high: str
    coded: Floats


def levels_of(column: Column, notation: Notation) -> list[Level]:
    """Each cell in a form that is equal for equal settings: 1 and +1.0, or High and high."""
    mark = notation.mark(column.cells) or "."
    units = {parts[1].casefold() for cell in column.cells if (parts := split_unit(cell))} - {""}
    levels: list[Level] = []
    for cell in column.cells:
        number = value_of(cell, mark) if len(units) <= 1 else None  # 30 s is not above 2 min
        levels.append(cell.casefold().removeprefix("'") if number is None else number)
    return levels


def is_centre(level: Level, levels: list[Level]) -> bool:
    """Whether it is the midpoint of a column that holds exactly three levels."""
    others = list(set(levels) - {level})
    if len(others) != 2:
        return False
    first, second = others
    if isinstance(first, Fraction) and isinstance(second, Fraction) and isinstance(level, Fraction):
        return abs(level - (first + second) / 2) <= abs(first - second) / 50  # it may be rounded
    return (level == 0 or _RANKS.get(str(level)) == 0) and {_RANKS.get(str(each)) for each in others} == {-1, 1}


def as_factor(column: Column, notation: Notation, spelling: Spelling) -> Factor:
    levels = levels_of(column, notation)
    if "" in levels:
        raise InputError(f"row {column.rows[levels.index('')]}: factor {shown(column.name)} has no level; fill it in")
    common = [level for level, _ in Counter(levels).most_common()]
    if len(common) == 1:
        raise InputError(f"factor {shown(column.name)} is always {shown(column.cells[0])}; a factor needs two levels")
    low, high = sorted(common[:2], key=_height)
    names = column.cells[levels.index(low)], column.cells[levels.index(high)]
    for row, cell, level in zip(column.rows, column.cells, levels, strict=True):
        if level not in (low, high):
            raise InputError(
                f"row {row}: column {shown(column.name)} has a third level, {shown(cell)}, beside {shown(names[0])} "
                f"and {shown(names[1])}; correct it or, if this is not a factor, name the factors "
                f"with {spelling.factors}"
            )
    return Factor(column.name, *names, np.array([1.0 if level == high else -1.0 for level in levels]))


def _height(level: Level) -> tuple[Fraction | int, str]:
    """Numbers by size, words like Low and High by meaning, and other words by the alphabet."""
    return (level, "") if isinstance(level, Fraction) else (_RANKS.get(level, 0), level)
