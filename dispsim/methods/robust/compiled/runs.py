"""From the effects' densities to each run's product, and from the runs' weights back to the effects, in place.

A run's product takes the density at z − u or at z + u from each effect, by its sign in that column. In a regular design
those signs are a Hadamard matrix's, so the butterflies of the fast Walsh transform give all the runs at once.
"""

from typing import Any

import numpy as np

from dispsim.methods.kernels.butterflies import load_four, store_four, transform_four
from dispsim.methods.kernels.compiler import step
from dispsim.methods.kernels.lanes import WIDTH, load, multiply_add, store, zeros

Array = Any


@step
def signed_sums(values: Array, is_low: Array, regular: bool, spare: Array) -> None:
    """Multiply `values` by the matrix that has −1 where `is_low`, and otherwise 1."""
    size = values.size
    if not regular:
        _copy(values, spare)
        for row in range(len(values)):
            whole = zeros(values)
            for column in range(len(values)):
                whole = multiply_add(load(spare, column * WIDTH), 1 - 2 * is_low[row, column], whole)
            store(values, row * WIDTH, whole)
        return
    stride = WIDTH
    while 4 * stride <= size:
        for group in range(size // (4 * WIDTH)):
            place = _first_of_four(group, stride)
            store_four(values, place, stride, transform_four(load_four(values, place, stride), -1))
        stride *= 4
    for place in range(0, size - stride, WIDTH):  # one stage is left if the size is no power of 4
        a, b = load(values, place), load(values, place + stride)
        store(values, place, a + b)
        store(values, place + stride, a - b)


@step
def signed_products(factors: Array, is_low: Array, regular: bool, spare: Array) -> None:
    """`factors` is (2, columns). A row's first product takes the second factor where `is_low`, and else the first.

    Its second product takes all the others.
    """
    size = factors.size // 2
    if not regular:
        _copy(factors, spare)
        for row in range(len(is_low)):
            first, second = zeros(spare) + 1, zeros(spare) + 1
            for column in range(len(is_low)):
                side = size * np.int64(is_low[row, column])
                first = first * load(spare, column * WIDTH + side)
                second = second * load(spare, column * WIDTH + size - side)
            _store_pair(factors, row * WIDTH, (first, second))
        return
    stride = WIDTH
    while 4 * stride <= size:
        for group in range(size // (4 * WIDTH)):
            place = _first_of_four(group, stride)
            a, b = _butterfly(_load_pair(factors, place), _load_pair(factors, place + stride))
            c, d = _butterfly(_load_pair(factors, place + 2 * stride), _load_pair(factors, place + 3 * stride))
            _store_pairs(factors, place, 2 * stride, _butterfly(a, c))
            _store_pairs(factors, place + stride, 2 * stride, _butterfly(b, d))
        stride *= 4
    for place in range(0, size - stride, WIDTH):
        _store_pairs(
            factors, place, stride, _butterfly(_load_pair(factors, place), _load_pair(factors, place + stride))
        )


@step
def _first_of_four(group: int, stride: int) -> int:
    """Where that group of four values, `stride` apart, starts."""
    within = group * WIDTH & stride - 1
    return 4 * (group * WIDTH - within) + within


@step
def _butterfly(one: Any, other: Any) -> Any:
    """The products of two pairs of factors, where the signs agree and where they differ."""
    return (one[0] * other[0], one[1] * other[1]), (one[0] * other[1], one[1] * other[0])


@step
def _load_pair(factors: Array, place: int) -> Any:
    return load(factors, place), load(factors, factors.size // 2 + place)


@step
def _store_pair(factors: Array, place: int, pair: Any) -> None:
    store(factors, place, pair[0])
    store(factors, factors.size // 2 + place, pair[1])


@step
def _store_pairs(factors: Array, place: int, stride: int, pairs: Any) -> None:
    _store_pair(factors, place, pairs[0])
    _store_pair(factors, place + stride, pairs[1])


@step
def _copy(values: Array, spare: Array) -> None:
    for place in range(0, values.size, WIDTH):
        store(spare, place, load(values, place))
