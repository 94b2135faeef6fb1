"""The innermost compiled loop: a permuted sample's largest contrast, for a tile of sixteen residual vectors.

A Walsh-Hadamard transform finds all the contrasts in n·log₂n additions.
"""

from typing import Any

import numpy as np

from dispsim.methods.kernels.compiler import step
from dispsim.methods.kernels.lanes import (
    WIDTH,
    absolute,
    differ,
    larger,
    load,
    multiply_add,
    one_if_at_least,
    store,
    zeros,
)

Array = Any
# At 16 runs no contrast passes 2√15, so this scale fits 16-bit integers, and their rounding moves one by at most 8.
_SCALE, _ROUNDING = 4096, 8
_MOST_SHORT_COUNT = 2**15 - 1


@step
def count_exceedances(tile: Array, sources: Array, scratch: Array, shorts: Array, minus_one: float) -> None:
    """Leaves each lane's count at the start of `scratch`. `sources` are places in the tile, by permutation and row."""
    runs, counts = sources.shape[1], zeros(tile)
    if runs == 16 and tile.itemsize == 4 and len(sources) <= _MOST_SHORT_COUNT:
        _count_in_shorts(tile, sources, scratch, shorts[0], shorts[1], minus_one)
        return
    if runs == 64:  # a constant lets the compiler unroll it
        for permutation in sources:
            counts = counts + one_if_at_least(_largest_contrast(64, tile, permutation, scratch, minus_one), 2)
    else:
        for permutation in sources:
            counts = counts + one_if_at_least(_largest_contrast(runs, tile, permutation, scratch, minus_one), 2)
    store(scratch, 0, counts)


@step
def _count_in_shorts(
    tile: Array, sources: Array, scratch: Array, rough: Array, rough_scratch: Array, minus_one: float
) -> None:
    """Twice as many fit a register. The few samples that their rounding leaves in doubt are done again exactly."""
    for place in range(16 * WIDTH):
        rough[place] = np.int32(np.rint(tile[place] * np.float32(_SCALE)))
    sure, exact = zeros(rough), zeros(tile)
    for permutation in sources:
        most = _largest_contrast(16, rough, permutation, rough_scratch, -1)
        surely = one_if_at_least(most, 2 * _SCALE + _ROUNDING)
        if differ(surely, one_if_at_least(most, 2 * _SCALE - _ROUNDING)):
            exact = exact + one_if_at_least(
                _largest_contrast(sources.shape[1], tile, permutation, scratch, minus_one), 2
            )
        else:
            sure = sure + surely
    store(scratch, 0, exact)
    store(rough_scratch, 0, sure)
    for lane in range(WIDTH):
        scratch[lane] += rough_scratch[lane]


@step
def _largest_contrast(runs: int, tile: Array, sources: Array, scratch: Array, minus_one: float) -> Any:
    size = runs * WIDTH
    for run in range(0, runs, 4):
        at = sources[run:]
        four = load(tile, at[0]), load(tile, at[1]), load(tile, at[2]), load(tile, at[3])
        store_four(scratch, run * WIDTH, WIDTH, _transform(four, minus_one))
    stride = 4 * WIDTH
    while 4 * stride < size:
        for block in range(0, size, 4 * stride):
            for place in range(block, block + stride, WIDTH):
                store_four(scratch, place, stride, _transform(_load_four(scratch, place, stride), minus_one))
        stride *= 4
    # The last stage needs no signs: the larger of |a + b| and |a − b| is |a| + |b|.
    most = zeros(tile)
    for place in range(0, size // 4, WIDTH):
        a, b, c, d = _load_four(scratch, place, size // 4)
        if 4 * stride == size:
            a, b, c, d = a + b, multiply_add(b, minus_one, a), c + d, multiply_add(d, minus_one, c)
        most = larger(most, larger(absolute(a) + absolute(c), absolute(b) + absolute(d)))
    return most


@step
def _transform(four: Any, minus_one: float) -> Any:
    a, b, c, d = four
    a, b, c, d = a + b, multiply_add(b, minus_one, a), c + d, multiply_add(d, minus_one, c)
    return a + c, b + d, multiply_add(c, minus_one, a), multiply_add(d, minus_one, b)


@step
def _load_four(array: Array, place: int, stride: int) -> Any:
    return (
        load(array, place),
        load(array, place + stride),
        load(array, place + 2 * stride),
        load(array, place + 3 * stride),
    )


@step
def store_four(array: Array, place: int, stride: int, four: Any) -> None:
    store(array, place, four[0])
    store(array, place + stride, four[1])
    store(array, place + 2 * stride, four[2])
    store(array, place + 3 * stride, four[3])
