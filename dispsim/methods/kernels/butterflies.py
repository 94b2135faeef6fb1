"""Two stages of the fast Walsh-Hadamard transform at once, on four values of sixteen lanes."""

from typing import Any

from dispsim.methods.kernels.compiler import step
from dispsim.methods.kernels.lanes import load, multiply_add, store

Array = Any


@step
def transform_four(four: Any, minus_one: float) -> Any:
    a, b, c, d = four
    a, b, c, d = a + b, multiply_add(b, minus_one, a), c + d, multiply_add(d, minus_one, c)
    return a + c, b + d, multiply_add(c, minus_one, a), multiply_add(d, minus_one, b)


@step
def load_four(array: Array, place: int, stride: int) -> Any:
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
