"""The values of τ at which the robust posterior is summed, for estimates whose mean square is 1.

They are evenly spaced in ln τ, and reach down as far as the data could need: a gross error or a huge effect hides τ.
If over half of the estimates are exactly equal in size, the integral can diverge at zero. So τ stays above
`LEAST_SCALE` and, in real data, above the standard error that the rounding of the records implies.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from dispsim.designs.walsh import has_signs_only
from dispsim.methods.base import DataSets
from dispsim.methods.quadrature import log_scale_nodes
from dispsim.methods.robust.model import Prior
from dispsim.methods.robust.sums import numbered
from dispsim.support.arrays import Floats, Integers

_QUADRATURE_ERROR = 6e-4
_TAIL = 1e-5
_CORRELATED = 0.5  # a wrong Δ can raise the likely ln τ by about this much
LEAST_SCALE = 1e-11  # exact ties would otherwise draw τ to zero


class Scaled(NamedTuple):
    estimates: Floats  # (data sets, effects), with mean square 1
    units: Floats  # (data sets,): what they were divided by
    floors: Floats  # (data sets,): the least τ that the rounding of the data allows


def scaled(estimates: Floats, data: DataSets) -> Scaled:
    """Where all estimates are zero they stay so, and no effect is likelier than another."""
    largest = np.abs(estimates).max(axis=1)
    largest[largest == 0] = 1
    units = largest * np.sqrt(np.square(estimates / largest[:, None]).mean(axis=1))
    units[units == 0] = 1
    least = max(math.sqrt(data.rounding_variance / len(data.contrasts)), data.resolution or 0)
    return Scaled(estimates / units[:, None], units, np.clip(least / units, LEAST_SCALE, 1))


def depth(prior: Prior) -> float:
    """With τ this many times less than the closest half of the estimates, most are huge and the weight dies away."""
    return 10 * max(prior.inflation, 10)


@cache
def top_and_spacing(effects: int) -> tuple[float, float]:
    first, second, *_ = log_scale_nodes(effects, 0, 0, _QUADRATURE_ERROR)
    return float(log_scale_nodes(effects - 1, 0, 0, _TAIL)[-1]) + _CORRELATED, float(second - first)


class Scales(NamedTuple):
    owners: Integers  # the data set
    logs: Floats  # ln τ

    @classmethod
    def down_to(cls, nearest: Floats, floors: Floats, prior: Prior) -> "Scales":
        """`nearest` is from `nearest_residuals`."""
        top, spacing = top_and_spacing(len(nearest))
        lowest = np.log(np.maximum(nearest[len(nearest) // 2] / depth(prior), floors))
        owners, steps = numbered(1 + ((top - lowest) / spacing).astype(np.int64))
        return cls(owners, top - spacing * steps)

    def where(self, wanted: np.typing.ArrayLike) -> "Scales":
        return Scales(self.owners[np.asarray(wanted)], self.logs[np.asarray(wanted)])


def nearest_residuals(estimates: Floats, rows: Floats) -> Floats:
    """(effects, data sets): whatever s and whichever of `rows` is x, the kth least |b_j − s·x_j| is at least this."""
    if has_signs_only(rows):
        ordered = np.ascontiguousarray(np.sort(estimates[:, None] * rows).T)
        spans = [(ordered[k:] - ordered[: len(ordered) - k]).min(axis=(0, 1)) for k in range(len(ordered))]
        return np.asarray(np.array(spans) / 2)
    # Choosing s to fit the one of k residuals with the largest |x_j| at most doubles the others.
    nearest = np.full(estimates.shape, np.inf)
    for row in rows:
        shifts = estimates[:, row != 0] / row[row != 0]
        nearest = np.minimum(nearest, np.sort(np.abs(estimates[:, None] - shifts[..., None] * row)).min(axis=1))
    return np.asarray(np.minimum(nearest / 2, np.sort(np.abs(estimates))).T)
