"""Exceedances at 16 runs in 16-bit integers, so that a sample's whole transform fits the registers.

The few samples that their rounding leaves in doubt are done again exactly.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from dispsim.methods.kernels.butterflies import load_four, store_four, transform_four
from dispsim.methods.kernels.compiler import step
from dispsim.methods.kernels.lanes import (
    WIDTH,
    absolute,
    bits_if_at_least,
    converted,
    interleaved,
    larger,
    load,
    multiply_add,
    one_if_at_least,
    rounded,
    store,
    zeros,
)

Array = Any
# No contrast passes 2√15, so this scale fits 16-bit integers, and their rounding moves one by at most 8.
_SCALE, _ROUNDING = 4096, 8
_WRAP = 2**15
AT_ONCE = 1024  # permutations


@step
def roughly(residuals: Any, shorts: Array) -> Any:
    return converted(rounded(residuals * _SCALE), shorts)


@step
def fill_tile(rough: Array, starts: Array, scratch: Array, tile: Array) -> None:
    """With the residual vector at each of `starts` in one lane: four rounds of interleaving are a transposition."""
    for row in range(4):
        store_four(scratch, 4 * row * WIDTH, WIDTH, _interleaved_twice(_gathered(rough, starts, row, 4)))
    for row in range(4):
        store_four(tile, 4 * row * WIDTH, WIDTH, _interleaved_twice(load_four(scratch, row * WIDTH, 4 * WIDTH)))


@step
def count_tile(
    tile: Array, places: Array, exact: Array, starts: Array, stride: int, signs: Array, doubts: Array, counts: Array
) -> None:
    """`places` are in the tile, by permutation and row. A lane's exact residuals are `stride` apart from its start."""
    store(counts, 0, zeros(counts))
    for first in range(0, len(places), AT_ONCE):
        sure, noted = zeros(tile), np.uint64(0)
        for each in range(first, min(first + AT_ONCE, len(places))):
            # Shifted so that the doubtful values are the greatest, and the sure ones wrap round to the negative.
            most = _largest_contrast(tile, places[np.uint64(each)]) + (_WRAP - 2 * _SCALE - _ROUNDING)
            sure = sure + one_if_at_least(-1, most)
            lanes = bits_if_at_least(most, zeros(tile) + (_WRAP - 2 * _ROUNDING))
            doubts[noted] = each << WIDTH | lanes  # noted without a branch, which could not be predicted
            noted += np.uint64(lanes != 0)
        store(counts, 0, load(counts, 0) + converted(sure, counts))
        for doubt in range(noted):
            chosen, lanes = np.uint64(doubts[doubt] >> WIDTH), doubts[doubt] & 2**WIDTH - 1
            while lanes:
                lane, lanes = np.uint64(trailing_zeros(lanes)), lanes & lanes - 1
                counts[lane] += _exceeds(exact, starts[lane], stride, places[chosen], signs)


@step
def _largest_contrast(tile: Array, places: Array) -> Any:
    a, b = transform_four(_gathered(tile, places, 0, 1), -1), transform_four(_gathered(tile, places, 4, 1), -1)
    c, d = transform_four(_gathered(tile, places, 8, 1), -1), transform_four(_gathered(tile, places, 12, 1), -1)
    return larger(
        larger(_largest_of_four(a[0], b[0], c[0], d[0]), _largest_of_four(a[1], b[1], c[1], d[1])),
        larger(_largest_of_four(a[2], b[2], c[2], d[2]), _largest_of_four(a[3], b[3], c[3], d[3])),
    )


@step
def _largest_of_four(a: Any, b: Any, c: Any, d: Any) -> Any:
    return larger(absolute(a + b) + absolute(c + d), absolute(a - b) + absolute(c - d))


@step
def _exceeds(exact: Array, start: int, stride: int, places: Array, signs: Array) -> bool:
    """With the contrasts along the lanes."""
    even = odd = zeros(exact)
    for row in range(0, 16, 2):
        first, second = (places[row] >> 4) * stride, (places[row + 1] >> 4) * stride
        even = multiply_add(load(signs, row * WIDTH), exact[np.uint64(start + first)], even)
        odd = multiply_add(load(signs, (row + 1) * WIDTH), exact[np.uint64(start + second)], odd)
    return bool(bits_if_at_least(absolute(even + odd), zeros(exact) + 2))


@step
def _gathered(array: Array, places: Array, first: int, stride: int) -> Any:
    return (
        load(array, places[first]),
        load(array, places[first + stride]),
        load(array, places[first + 2 * stride]),
        load(array, places[first + 3 * stride]),
    )


@step
def _interleaved_twice(four: Any) -> Any:
    (a, b), (c, d) = interleaved(four[0], four[2]), interleaved(four[1], four[3])
    return interleaved(a, c) + interleaved(b, d)
