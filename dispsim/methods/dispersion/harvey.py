"""Brenneman and Nair's (2001) modified Harvey method, reconstructed: slopes of the log squared residuals."""

from functools import cache

import numpy as np

from dispsim.designs.walsh import hadamard, pairs, walsh_form
from dispsim.methods.base import DataSets
from dispsim.methods.dispersion.residuals import Residuals
from dispsim.methods.dispersion.sequential import SequentialTest
from dispsim.methods.location.lenth import pseudo_standard_error
from dispsim.support.arrays import Floats

_LEAST_SLOPE = 1e-9  # a smaller one is zero but for rounding


class ModifiedHarvey(SequentialTest):
    """It declares nothing where the slopes' PSE is zero, and one undecided column leaves all undecided."""

    name = "BN01"
    other_names = ("modified-Harvey", "Brenneman-Nair")
    has_floor = True

    def statistic(self, data: DataSets) -> Floats:
        form = walsh_form(data.contrasts)
        slopes = np.concatenate([_slopes(tile) for tile in Residuals.of(data, form).tiles()], axis=1)
        sizes = np.abs(slopes[form.codes - 1].T, order="C")
        undecided = np.isnan(sizes).any(axis=1, keepdims=True)  # every slope has a part in the scale
        sizes = np.where(sizes > _LEAST_SLOPE, sizes, 0)
        scale = pseudo_standard_error(np.sort(sizes, axis=1), sizes.shape[1])[:, None]
        return np.where(undecided, np.nan, sizes / np.where(scale > 0, scale, np.inf))


def _slopes(residuals: Residuals) -> Floats:
    runs = len(residuals.free)
    plus, minus, left = residuals.halves()
    high, low = (residuals.floored(np.square(_columns(runs, sign) @ half)) for sign, half in ((1, plus), (-1, minus)))
    products = (high / low).reshape(runs - 1, runs // 8, 4, -1).prod(axis=2)  # four to a logarithm
    return np.where(left.any(axis=1), np.log(products).sum(axis=1) / runs, 0)


@cache
def _columns(runs: int, sign: int) -> Floats:
    """(codes from 1, runs in that half, pairs)."""
    matrix = hadamard(runs)
    return np.array([matrix[matrix[d] == sign][:, first] for d, first in enumerate(pairs(runs)[0], start=1)])
