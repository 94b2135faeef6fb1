"""The order of the estimates' sizes, found once by a compiled loop for LEN89, BP91 and LN97.

The formulas of the first two stay in numpy, which is quick once each rank's values lie together in memory. It
then adds BP91's squares in another order, so their mean can differ in its last bit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from dispsim.methods.base import DataSets
from dispsim.methods.kernels.compiler import kernel
from dispsim.methods.kernels.lanes import WIDTH, load, one_if_at_least, store, zeros
from dispsim.support.arrays import Flags, Floats, for_loop

Array = Any
_PADDING = 8  # rows whose length is a power of two would compete for the same places in the processor's cache


def size_ranks(data: DataSets) -> Array:
    """(data sets, effects): the rank of each |b|, from 0 for the largest."""
    return _shared(data, "size ranks", lambda: rank_effects(for_loop(data.estimates)))


def ratios_above(
    data: DataSets, scale: Callable[[Floats], Floats], threshold: float, *, squared: bool = False
) -> Flags:
    """Whether |b|, or b² if `squared`, is over `threshold` times the `scale` of its data set's ordered sizes."""
    estimates = for_loop(data.estimates)
    ordered = _shared(data, "sizes by rank", lambda: sizes_by_rank(estimates, size_ranks(data)).T)
    return np.asarray(compare_ratios(estimates, for_loop(scale(ordered)), float(threshold), squared))


def _shared(data: DataSets, name: str, compute: Callable[[], Array]) -> Array:
    """Computed once for the methods that see these very estimates. A plugin may pass on others in their place."""
    estimates, found = data.shared.get(name, (None, None))
    if estimates is None or estimates.__array_interface__ != data.estimates.__array_interface__:
        data.shared[name] = data.estimates, (found := compute())
    return found


@kernel
def rank_effects(estimates: Array) -> Array:
    """From 0 for the largest, and ties in their order. By counting, with sixteen data sets along the lanes."""
    count, effects = estimates.shape
    ranks = np.empty((count, effects), np.int8)
    sizes, tile = np.zeros((effects, WIDTH)), np.empty((effects, WIDTH), np.int64)
    bits = sizes.view(np.int64)  # in the same order, and quicker to count with
    for first in range(0, count, WIDTH):
        lanes = min(WIDTH, count - first)
        for lane in range(lanes):
            row = estimates[first + lane]
            for effect in range(effects):
                sizes[effect, lane] = abs(row[effect])
        for effect in range(effects):
            own, rank = load(bits, effect * WIDTH), zeros(tile) + effect
            for earlier in range(effect):
                smaller = one_if_at_least(load(bits, earlier * WIDTH), own) - 1
                rank = rank + smaller
                store(tile, earlier * WIDTH, load(tile, earlier * WIDTH) - smaller)
            store(tile, effect * WIDTH, rank)
        for lane in range(lanes):
            own_ranks = ranks[first + lane]
            for effect in range(effects):
                own_ranks[effect] = tile[effect, lane]
    return ranks


@kernel
def sizes_by_rank(estimates: Array, ranks: Array) -> Array:
    """(effects, data sets): |b| in increasing order, followed by a few data sets of ones."""
    count, effects = estimates.shape
    ordered = np.empty((effects, count + _PADDING))
    ordered[:, count:] = 1
    for row in range(count):
        for effect in range(effects):
            ordered[np.uint64(effects - 1 - ranks[row, effect]), row] = abs(estimates[row, effect])
    return ordered


@kernel
def compare_ratios(estimates: Array, scales: Array, threshold: float, squared: bool) -> Array:
    above = np.empty(estimates.shape, np.bool_)
    for row in range(len(estimates)):
        for effect in range(estimates.shape[1]):
            size = abs(estimates[row, effect])
            above[row, effect] = (size * size if squared else size) / scales[row] > threshold
    return above
