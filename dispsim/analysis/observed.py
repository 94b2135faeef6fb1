"""One response of a table, on the scale that is analysed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from statistics import mean

import numpy as np

from dispsim.analysis.transforms import LOGIT, POWERS, Transform, logit
from dispsim.datafile.run_table import RunTable
from dispsim.designs.design import word_name
from dispsim.designs.regular import Word
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, shown

MEAN = "mean"  # the name of the response that repeated measurements give


@dataclass(frozen=True, kw_only=True, eq=False)
class Observed:
    """One value for each row of `table`, which holds only the rows that have this response."""

    table: RunTable
    name: str  # on the scale that is analysed, like log(Yield)
    columns: Sequence[str]  # of the file; several where they are repeated measurements
    transform: Transform | None
    values: Floats

    @property
    def source(self) -> str:
        """The response's name on the file's own scale."""
        return MEAN if len(self.columns) > 1 else self.columns[0]

    @property
    def label(self) -> str:
        """The name in an equation, where a mean on another scale must not pass for one in the file's units."""
        if self.transform and len(self.columns) > 1:
            return f"mean of {self.transform.pattern.format('Y')}"
        return self.name

    @cached_property
    def recorded(self) -> Floats:
        """The values as the file has them, by row and column."""
        return np.array([self.table.values_of(column) for column in self.columns], np.float64).T

    @cached_property
    def step(self) -> float:
        """What the file's values are rounded to: the largest number that divides all their differences."""
        values = {Fraction(f"{value:.14g}") for value in self.recorded[~self.table.is_centre].flat}
        unit, least = math.lcm(*(value.denominator for value in values)), min(values)
        return math.gcd(*(int((value - least) * unit) for value in values)) / unit

    @cached_property
    def record_variance(self) -> float:
        """What that rounding adds to the variance of one record, on the scale that is analysed."""
        values = self.recorded[~self.table.is_centre].ravel()
        nearest = values + self.step
        if self.transform and (whole := self.transform.whole):  # a whole step could leave the scale
            nearest = np.minimum(nearest, (values + whole) / 2)
        steps = [self.on_scale(near) - self.on_scale(value) for near, value in zip(nearest, values, strict=True)]
        return float(np.mean(np.square(steps)) / 12)

    def on_scale(self, value: float) -> float:
        """A value of the file, on the scale that is analysed."""
        return self.transform.apply(value) if self.transform else float(value)

    def undone(self, value: float) -> float:
        """A value back on the file's own scale; NaN or infinite where that has no such value."""
        return self.transform.undo(value) if self.transform else float(value)

    def named(self, word: Word) -> str:
        return word_name(word, [factor.name for factor in self.table.factors])

    def without(self, row: int) -> "Observed":
        """The same response without the row that has this number in the file."""
        table, values = self.table.without({row}), self.values[np.array(self.table.rows) != row]
        return Observed(table=table, name=self.name, columns=self.columns, transform=self.transform, values=values)


def observations(table: RunTable, transform: str | None, repeats: bool) -> list[Observed]:
    """Each response of the table. Repeated measurements give one, their mean."""
    groups = [list(table.responses)] if repeats else [[name] for name in table.responses]
    return [observation(table.of(*columns), columns, transform) for columns in groups]


def observation(table: RunTable, columns: Sequence[str], transform: str | None) -> Observed:
    """The response in these columns, which every row of the table must have."""
    scale = logit(_whole(table, columns)) if transform == LOGIT else POWERS[transform] if transform else None
    name = MEAN if len(columns) > 1 else scale.pattern.format(*columns) if scale else columns[0]
    values = np.array([mean(row) for row in exact_rows(table, columns, scale)], np.float64)
    return Observed(table=table, name=name, columns=columns, transform=scale, values=values)


def exact_rows(table: RunTable, columns: Sequence[str], scale: Transform | None) -> list[tuple[Fraction, ...]]:
    """Each row's values on that scale, as fractions, so that sums which are equal on paper are equal here."""
    return list(zip(*(_transformed(table, column, scale) for column in columns), strict=True))


def _whole(table: RunTable, columns: Sequence[str]) -> int:
    """100 for percentages, and 1 for fractions."""
    is_fraction = all(value <= 1 for column in columns for value in table.values_of(column))
    return table.percentages.get(columns[0], 1 if is_fraction else 100)


def _transformed(table: RunTable, column: str, scale: Transform | None) -> list[Fraction]:
    values = table.values_of(column)
    if scale is None:
        return values
    for row, value in zip(table.rows, values, strict=True):
        if not scale.allows(value):
            raise InputError(
                f"{table.path}: row {row}: {shown(column)} is {float(value):g}, and --transform {scale.name} needs "
                f"values {scale.needs}; choose another scale{'' if scale.whole else ', or add a constant in the file'}"
            )
    return [Fraction(scale.apply(float(value))) for value in values]
