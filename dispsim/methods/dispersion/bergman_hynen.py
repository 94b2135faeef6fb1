"""Bergman and Hynén (1997), reconstructed: an F test, with the location model fitted in each half separately."""

from functools import lru_cache

import numpy as np

from dispsim.designs.walsh import walsh_form
from dispsim.methods.base import DataSets
from dispsim.methods.dispersion.residuals import Residuals, sums_of_squares
from dispsim.methods.dispersion.sequential import SequentialTest
from dispsim.support.arrays import Flags, Floats, Integers


class BergmanHynen(SequentialTest):
    name = "BH97"
    other_names = ("Bergman-Hynen", "Bergman-Hynén")
    small_is_active = True
    is_probability = True

    def statistic(self, data: DataSets) -> Floats:
        from scipy.special import fdtr

        ratios, df = variance_ratios(data)
        return np.where(df > 0, np.minimum(2 * fdtr(df, df, np.minimum(ratios, 1 / ratios)), 1), 1)

    def decide(self, data: DataSets, threshold: float) -> Flags:
        ratios, df = variance_ratios(data)
        return np.asarray(np.minimum(ratios, 1 / ratios) <= _critical_ratios(threshold, len(data.contrasts)).take(df))


def variance_ratios(data: DataSets) -> tuple[Floats, Integers]:
    """D, high over low, and the degrees of freedom in each half. Without any, D is 1."""
    form = walsh_form(data.contrasts)
    ratios, df = (
        np.concatenate(parts, axis=1) for parts in zip(*map(_tile, Residuals.of(data, form).tiles()), strict=True)
    )
    ratios, df = ratios[form.codes - 1], df[form.codes - 1]
    ratios[form.signs < 0] **= -1
    return ratios.T, df.T.astype(np.int64)


def _tile(residuals: Residuals) -> tuple[Floats, Floats]:
    plus, minus, left = residuals.halves()
    df = left.sum(axis=1, dtype=np.int8)
    ratios = residuals.positive(sums_of_squares(plus)) / residuals.positive(sums_of_squares(minus))
    return np.where(df > 0, ratios, 1), df


@lru_cache(maxsize=64)
def _critical_ratios(threshold: float, runs: int) -> Floats:
    """By degrees of freedom: the largest D under 1 whose p-value is within the threshold."""
    from scipy.special import fdtri

    df = np.arange(1, runs // 2)
    return np.append(1.0 if threshold >= 1 else 0.0, fdtri(df, df, min(threshold, 1) / 2))
