"""Zahn (1975), in single-step form: the scale is the slope of the lower half-normal plot."""

from functools import cache
from statistics import NormalDist

import numpy as np

from dispsim.methods.base import ScaleMethod
from dispsim.methods.location.order_statistics import rank_of_one_sigma
from dispsim.support.arrays import Floats


@cache
def half_normal_scores(effects: int) -> Floats:
    shares = (np.arange(1, effects + 1) - 0.375) / (effects + 0.25)
    return np.array([NormalDist().inv_cdf((1 + share) / 2) for share in shares])


class Zahn(ScaleMethod):
    name = "ZAHN75"
    other_names = ("Zahn",)

    def scale(self, ordered: Floats) -> Floats:
        used = rank_of_one_sigma(ordered.shape[1])
        scores = half_normal_scores(ordered.shape[1])[:used]
        slope: Floats = ordered[:, :used] @ (scores / (scores @ scores))
        return slope
