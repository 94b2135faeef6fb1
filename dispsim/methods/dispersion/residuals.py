"""What a location model leaves of a batch of data sets.

The whole batch is treated at once, with each data set's model as a mask.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dispsim.designs.walsh import WalshForm, pairs
from dispsim.methods.base import DataSets
from dispsim.support.arrays import Flags, Floats, Integers

_TILE_VALUES = 30_000  # in one array, so that several fit an L2 cache
_ROUNDING = 1e-9  # of real data, beside the largest estimate left in the residuals
_LEAST_SQUARE = 1e-36  # under the rounding of float64


@dataclass(frozen=True)
class Residuals:
    """Data sets run along the last axis."""

    estimates: Floats  # zero where fitted, and scaled so that the largest of the rest is 1
    free: Flags  # not fitted
    zero: Floats | None  # of real data: the largest square that counts as zero
    floor: Floats | None = None  # of rounded data: the variance that the rounding alone gives a residual

    @classmethod
    def of(cls, data: DataSets, form: WalshForm | None = None) -> "Residuals":
        """By effect or, given a Walsh form, by code."""
        assert data.location is not None
        free = np.ascontiguousarray(~data.location.T)
        estimates = np.ascontiguousarray(data.estimates.T)
        if form:
            estimates, free = form.coded(data.estimates), form.coded(free.T.astype(np.float64)) != 0
        estimates = estimates * free
        largest = np.abs(estimates).max(axis=0)
        has_residuals = largest > 0
        largest[~has_residuals] = 1
        zero = floor = None
        if data.resolution is not None:
            zero = len(data.contrasts) * np.maximum(_ROUNDING, data.resolution / largest) ** 2
        if data.rounding_variance:
            floor = has_residuals * data.rounding_variance / largest**2  # a perfect fit stays undecided
        return cls(estimates / largest, free, zero, floor)

    def of_sets(self, sets: slice | Integers) -> "Residuals":
        zero, floor = (None if each is None else each[sets] for each in (self.zero, self.floor))
        return Residuals(self.estimates[:, sets], self.free[:, sets], zero, floor)

    def tiles(self) -> Iterator["Residuals"]:
        width = max(2 * _TILE_VALUES // len(self.free) ** 2, 16)
        return (self.of_sets(slice(start, start + width)) for start in range(0, self.free.shape[1], width))

    def halves(self) -> tuple[Floats, Floats, Flags]:
        """(codes from 1, pairs, data sets): what is left when the model is fitted in each half of each column.

        In either half the two members of a pair are one column, whose estimate is their sum where the column
        is +1, and their difference where it is −1. The third array says which pairs are left.
        """
        first, second = pairs(len(self.free))
        left = self.free.take(first, axis=0) & self.free.take(second, axis=0)
        one, other = self.estimates.take(first, axis=0), self.estimates.take(second, axis=0)
        weights = left.astype(np.float64)
        return (one + other) * weights, (one - other) * weights, left

    def positive(self, squares: Floats) -> Floats:
        """Safe to divide by. In real data a zero comes from rounding and is no evidence, so it becomes NaN."""
        if self.zero is None:
            return np.maximum(squares, _LEAST_SQUARE)
        return np.where(squares > self.zero, squares, np.nan)

    def floored(self, squares: Floats, expected: float = 1) -> Floats:
        """Positive, and no less than rounding implies for squares whose mean is `expected` times the variance."""
        return self.positive(squares if self.floor is None else np.maximum(squares, expected * self.floor))


def sums_of_squares(values: Floats) -> Floats:
    """Over the second axis."""
    sums: Floats = np.einsum("dp...,dp...->d...", values, values)
    return sums
