"""The twin of `exceedances.py` for regular designs, compiled by numba. Its sums are exact too, so its counts are equal.

It never stores a permuted sample's contrasts: `transform.py` counts them as it finds them.
"""

from typing import Any

import numpy as np

from dispsim.methods.kernels.compiler import kernel, step
from dispsim.methods.kernels.lanes import WIDTH, load, multiply_add, one_if_at_least, rounded, store, zeros
from dispsim.methods.location.loughin_noble.transform import count_exceedances, store_four

Array = Any
_BATCH_BYTES = 800_000  # of residuals, which then stay in an L2 cache


@kernel
def rank_effects(estimates: Array) -> Any:
    """By counting the larger ones, which needs no branch."""
    count, effects = estimates.shape
    order, ranked = np.empty((count, effects), np.int64), np.empty((count, effects))
    sizes, ranks = np.zeros(effects + WIDTH), np.empty(WIDTH)
    for row in range(count):
        most = 0.0
        for effect in range(effects):
            sizes[effect] = abs(estimates[row, effect])
            most, order[row, effect] = max(most, sizes[effect]), -1
        for first in range(0, effects, WIDTH):
            own, no_larger = load(sizes, first), zeros(sizes)
            for other in range(effects):
                no_larger = no_larger + one_if_at_least(own, sizes[other])
            store(ranks, 0, no_larger)
            for effect in range(first, min(first + WIDTH, effects)):
                rank = effects - int(ranks[effect - first])
                while order[row, rank] >= 0:  # a tie
                    rank += 1
                order[row, rank], ranked[row, rank] = effect, estimates[row, effect] / most
    return order, ranked


@kernel
def count_steps(
    ranked: Array,
    columns: Array,
    shuffled: Array,
    tested: Array,
    unit: float,
    sources: Array,
    looks: Array,
    at_most: Array,
    above: Array,
) -> Array:
    """`sources[p, i]` is the run whose residual permutation p puts in row i of the Hadamard matrix."""
    count, runs, steps = len(ranked), sources.shape[1], len(tested)
    groups = -(-steps // WIDTH)
    batch = max(_BATCH_BYTES // (groups * runs * WIDTH * shuffled.itemsize), 256)
    residuals = np.empty(batch * groups * runs * WIDTH, shuffled.dtype)  # (data sets, groups of steps, runs, steps)
    tile, scratch = np.zeros(runs * WIDTH, shuffled.dtype), np.zeros(runs * WIDTH, shuffled.dtype)
    # Hidden from the compiler, so that subtractions go to the multipliers, which would otherwise stand idle.
    minus_one = -abs(shuffled[0, 0])
    shorts = np.zeros((2, runs * WIDTH), np.int16)
    scales = np.zeros(groups * WIDTH, shuffled.dtype)
    remaining = np.zeros((runs - 1, groups * WIDTH), shuffled.dtype)
    for rank in range(runs - 1):
        for each in range(min(rank + 1, steps)):
            remaining[rank, each] = unit
    # The data set, step and count so far of each comparison that is not yet settled.
    rows, at_step, counts = (
        np.empty(batch * steps, np.int64),
        np.empty(batch * steps, np.int64),
        np.empty(batch * steps, np.int64),
    )
    last_significant, final = np.empty(batch, np.int64), np.empty((count, steps), np.int64)

    places = sources * WIDTH
    for start in range(0, count, batch):
        open_count = 0
        for row in range(min(batch, count - start)):
            for each in range(steps):
                scales[each] = tested[each] / max(abs(ranked[start + row, each]), 1e-25)
                rows[open_count], at_step[open_count], counts[open_count] = row, each, 0
                final[start + row, each] = len(sources)
                open_count += 1
            last_significant[row] = -1
            for group in range(groups):
                place = (row * groups + group) * runs * WIDTH
                _residuals(
                    ranked[start + row],
                    columns[start + row],
                    shuffled,
                    scales,
                    remaining,
                    group,
                    scratch,
                    residuals,
                    place,
                )

        for look in range(len(looks)):
            fresh = places[looks[look - 1] if look else 0 : looks[look]]
            for first in range(0, open_count, WIDTH):
                lanes = min(WIDTH, open_count - first)
                for lane in range(lanes):
                    group, offset = divmod(at_step[first + lane], WIDTH)
                    _copy_lane(residuals, (rows[first + lane] * groups + group) * runs * WIDTH + offset, tile, lane)
                count_exceedances(tile, fresh, scratch, shorts, minus_one)
                for lane in range(lanes):
                    counts[first + lane] += int(scratch[lane])
            open_count = _settle(
                rows, at_step, counts, open_count, at_most[look], above[look], last_significant, final[start:]
            )
        for each in range(open_count):
            final[start + rows[each], at_step[each]] = counts[each]
    return final


@step
def _residuals(
    ranked: Array,
    columns: Array,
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
            weight, signs = load(weights, rank * WIDTH), shuffled[np.uint64(columns[rank]), run:]
            a, b = multiply_add(weight, signs[0], a), multiply_add(weight, signs[1], b)
            c, d = multiply_add(weight, signs[2], c), multiply_add(weight, signs[3], d)
        store_four(residuals, place + run * WIDTH, WIDTH, (a, b, c, d))


@step
def _copy_lane(residuals: Array, place: int, tile: Array, lane: int) -> None:
    for half in range(0, len(tile), 8 * WIDTH):
        for run in range(8):
            tile[np.uint64(half + run * WIDTH + lane)] = residuals[np.uint64(place + half + run * WIDTH)]


@step
def _settle(
    rows: Array,
    at_step: Array,
    counts: Array,
    open_count: int,
    at_most: Array,
    above: Array,
    last_significant: Array,
    final: Array,
) -> int:
    """Keeps the comparisons that are still open at the front, and returns their number."""
    for each in range(open_count):
        if counts[each] <= at_most[at_step[each]]:
            final[rows[each], at_step[each]] = 0
            last_significant[rows[each]] = max(last_significant[rows[each]], at_step[each])
    kept = 0
    for each in range(open_count):
        row, its_step, count = rows[each], at_step[each], counts[each]
        rows[kept], at_step[kept], counts[kept] = row, its_step, count
        kept += (count < above[its_step]) & (its_step > last_significant[row])
    return kept
