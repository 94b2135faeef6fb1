"""The innermost compiled loop: a permuted sample's largest contrast, for a tile of sixteen residual vectors.

A Walsh-Hadamard transform finds all the contrasts in n·log₂n additions.
"""

from typing import Any

from dispsim.methods.kernels.butterflies import load_four, store_four, transform_four
from dispsim.methods.kernels.compiler import step
from dispsim.methods.kernels.lanes import WIDTH, absolute, larger, load, multiply_add, one_if_at_least, store, zeros

Array = Any


@step
def count_exceedances(tile: Array, sources: Array, scratch: Array, minus_one: float) -> None:
    """Leaves each lane's count at the start of `scratch`. `sources` are places in the tile, by permutation and row."""
    runs, counts = sources.shape[1], zeros(tile)
    if runs == 64:  # a constant lets the compiler unroll it
        for each in range(len(sources)):
            counts = counts + one_if_at_least(_largest_contrast(64, tile, sources[each], scratch, minus_one), 2)
    else:
        for each in range(len(sources)):
            counts = counts + one_if_at_least(_largest_contrast(runs, tile, sources[each], scratch, minus_one), 2)
    store(scratch, 0, counts)


@step
def _largest_contrast(runs: int, tile: Array, sources: Array, scratch: Array, minus_one: float) -> Any:
    size = runs * WIDTH
    for run in range(0, runs, 4):
        at = sources[run:]
        four = load(tile, at[0]), load(tile, at[1]), load(tile, at[2]), load(tile, at[3])
        store_four(scratch, run * WIDTH, WIDTH, transform_four(four, minus_one))
    stride = 4 * WIDTH
    while 4 * stride < size:
        for block in range(0, size, 4 * stride):
            for place in range(block, block + stride, WIDTH):
                store_four(scratch, place, stride, transform_four(load_four(scratch, place, stride), minus_one))
        stride *= 4
    # The last stage needs no signs: the larger of |a + b| and |a − b| is |a| + |b|.
    most = zeros(tile)
    for place in range(0, size // 4, WIDTH):
        a, b, c, d = load_four(scratch, place, size // 4)
        if 4 * stride == size:
            a, b, c, d = a + b, multiply_add(b, minus_one, a), c + d, multiply_add(d, minus_one, c)
        most = larger(most, larger(absolute(a) + absolute(c), absolute(b) + absolute(d)))
    return most
