"""The twin of `exceedances.py` for regular designs, compiled by numba. Its sums are exact too, so its counts are equal.

It never stores a permuted sample's contrasts: `transform.py` counts them as it finds them.
"""

from typing import Any

import numpy as np

from dispsim.methods.kernels.butterflies import store_four
from dispsim.methods.kernels.compiler import kernel, step
from dispsim.methods.kernels.lanes import WIDTH, load, multiply_add, rounded, store, zeros
from dispsim.methods.location.loughin_noble.transform import count_exceedances
from dispsim.methods.location.loughin_noble.unsettled import COUNT, PLACE, keep, settle, write_counts

Array = Any
_BATCH_BYTES = 800_000  # of residuals, which then stay in an L2 cache


@kernel
def count_steps(
    estimates: Array,
    ranks: Array,
    shuffled: Array,
    shuffle_of: Array,
    tested: Array,
    unit: float,
    sources: Array,
    looks: Array,
    at_most: Array,
    above: Array,
) -> Any:
    """`sources[p, i]` is the run whose residual permutation p puts in row i of the Hadamard matrix."""
    count, runs, steps = len(ranks), sources.shape[1], len(tested)
    groups = -(-steps // WIDTH)
    batch = max(_BATCH_BYTES // (groups * runs * WIDTH * shuffled.itemsize), 256)
    residuals = np.empty(batch * groups * runs * WIDTH, shuffled.dtype)  # (data sets, groups of steps, runs, steps)
    tile, scratch = np.zeros(runs * WIDTH, shuffled.dtype), np.zeros(runs * WIDTH, shuffled.dtype)
    # Hidden from the compiler, so that subtractions go to the multipliers, which would otherwise stand idle.
    minus_one = -abs(shuffled[0, 0, 0])
    ranked, order = np.ones(runs - 1), np.zeros(runs - 1, np.int64)
    scales = np.zeros(groups * WIDTH, shuffled.dtype)
    remaining = np.zeros((runs - 1, groups * WIDTH), shuffled.dtype)
    for rank in range(runs - 1):
        for each in range(min(rank + 1, steps)):
            remaining[rank, each] = unit
    unsettled = np.empty((batch * steps, 4), np.int32)
    declared, final = np.zeros(count, np.int8), np.empty((count, steps), np.int32)

    places = sources * np.int64(WIDTH)
    for start in range(0, count, batch):
        left = 0
        for row in range(start, min(start + batch, count)):
            for effect in range(runs - 1):
                order[ranks[row, effect]] = effect
            for rank in range(runs - 1):
                ranked[rank] = estimates[row, order[rank]] / abs(estimates[row, order[0]])
            own = (row - start) * groups * runs * WIDTH
            for each in range(steps):
                scales[each] = tested[each] / max(abs(ranked[each]), 1e-25)
                keep(unsettled, left, row, each, 0, own + each // WIDTH * runs * WIDTH + each % WIDTH)
                final[row, each] = len(sources)
                left += 1
            for group in range(groups):
                place = own + group * runs * WIDTH
                _residuals(
                    ranked, order, shuffled[shuffle_of[row]], scales, remaining, group, scratch, residuals, place
                )

        for look in range(len(looks)):
            fresh = places[looks[look - 1] if look else 0 : looks[look]]
            for first in range(0, left, WIDTH):
                lanes = min(WIDTH, left - first)
                for lane in range(lanes):
                    _copy_lane(residuals, unsettled[first + lane, PLACE], tile, lane)
                count_exceedances(tile, fresh, scratch, minus_one)
                for lane in range(lanes):
                    unsettled[first + lane, COUNT] += int(scratch[lane])
            left = settle(unsettled[:left], at_most[look], above[look], declared, final)
        write_counts(unsettled[:left], final)
    return final, declared


@step
def _residuals(
    ranked: Array,
    order: Array,
    shuffled: Array,
    scales: Array,
    remaining: Array,
    group: int,
    weights: Array,
    residuals: Array,
    place: int,
) -> None:
    """Of one data set, with sixteen steps along the lanes."""
    effects, runs, first = len(ranked), shuffled.shape[1], group * WIDTH
    for rank in range(first, effects):
        whole = rounded(load(scales, first) * ranked[rank])
        store(weights, rank * WIDTH, whole * load(remaining, rank * len(scales) + first))
    for run in range(0, runs, 4):
        a = b = c = d = zeros(weights)
        for rank in range(first, effects):
            weight, signs = load(weights, rank * WIDTH), shuffled[np.uint64(order[rank]), run:]
            a, b = multiply_add(weight, signs[0], a), multiply_add(weight, signs[1], b)
            c, d = multiply_add(weight, signs[2], c), multiply_add(weight, signs[3], d)
        store_four(residuals, place + run * WIDTH, WIDTH, (a, b, c, d))


@step
def _copy_lane(residuals: Array, place: int, tile: Array, lane: int) -> None:
    for half in range(0, len(tile), 8 * WIDTH):
        for run in range(8):
            tile[np.uint64(half + run * WIDTH + lane)] = residuals[np.uint64(place + half + run * WIDTH)]
