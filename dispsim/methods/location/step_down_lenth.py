"""Ye, Hamada and Wu (2001): Lenth's test of the largest effect, repeated without the ones it finds.

Its null distributions are shipped tables, each from 10 million simulations, or 1 million from 32 effects up.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np

from dispsim.methods.base import DataSets, EstimatesMethod
from dispsim.methods.location.lenth import pseudo_standard_error
from dispsim.support.arrays import Flags, Floats

TABLE_FILE = Path(__file__).parents[2] / "data" / "lenth_maximum.npz"
# The table's columns are equally spaced in log t. One falls on t = 2.5, where the density jumps.
GRID_STEP = 0.01
GRID_START = math.log(2.5) - 133 * GRID_STEP
GRID_POINTS = 800


@cache
def tail_table() -> Floats:
    """[j, i]: the chance that max|b| / PSE of j null effects is at least grid point i."""
    with np.load(TABLE_FILE) as table:
        at_least = np.cumsum(table["counts"][:, ::-1], axis=1)[:, ::-1]
    tail: Floats = (at_least + 1) / (at_least[:, :1] + 1)
    return tail


def grid_position(ratio: Floats) -> Floats:
    position: Floats = np.clip((np.log(ratio) - GRID_START) / GRID_STEP, 0, GRID_POINTS - 1.001)
    return position


class StepDownLenth(EstimatesMethod):
    name = "YHW01"
    other_names = ("step-down-Lenth", "Ye-Hamada-Wu")
    small_is_active = True
    is_probability = True

    def statistic(self, data: DataSets) -> Floats:
        sizes = np.abs(data.estimates)
        ordered = np.sort(sizes, axis=1)
        effects = sizes.shape[1]
        by_rank = np.ones(sizes.shape)
        for step in range(effects // 2):
            by_rank[:, step] = _p_value(ordered, effects - step)
        # Testing stops at the first large p-value, so an effect needs every step down to its own.
        by_rank = np.maximum.accumulate(by_rank, axis=1)
        ranks = np.zeros(sizes.shape, np.int8)  # equal effects share the first of theirs
        for step in range(effects // 2):
            ranks += sizes < ordered[:, [effects - 1 - step]]
        return np.take_along_axis(by_rank, ranks, axis=1)

    def decide(self, data: DataSets, threshold: float) -> Flags:
        sizes = np.abs(data.estimates)
        ordered = np.sort(sizes, axis=1)
        effects = sizes.shape[1]
        least_active = np.full(len(sizes), np.inf)
        going = np.arange(len(sizes))
        for left in range(effects, effects - effects // 2, -1):
            significant = np.flatnonzero(_p_value(ordered, left) <= threshold)
            if not significant.size:
                break
            going, ordered = going[significant], ordered.take(significant, axis=0)
            least_active[going] = ordered[:, left - 1]
        return sizes >= least_active[:, None]


def _p_value(ordered: Floats, effects: int) -> Floats:
    """Of the largest among the `effects` smallest |b|; NaN where their scale is zero."""
    scale = pseudo_standard_error(ordered, effects)
    position = grid_position(ordered[:, effects - 1] / np.where(scale > 0, scale, np.nan))
    below = np.fmax(position, 0).astype(np.intp)
    tail = tail_table()[effects]
    at_below = tail.take(below)
    p_value: Floats = at_below + (position - below) * (tail.take(below + 1) - at_below)
    return p_value
