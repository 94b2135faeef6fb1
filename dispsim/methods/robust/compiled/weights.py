"""The densities, and weights that are relative to the greatest so far."""

from typing import Any

import numpy as np

from dispsim.methods.kernels.compiler import step
from dispsim.methods.kernels.exponential import exp2
from dispsim.methods.kernels.lanes import (
    WIDTH,
    bits_as_number,
    exponent,
    larger,
    load,
    mantissa,
    multiply_add,
    scaled_by_low_bits,
    store,
    total,
    zeros,
)
from dispsim.methods.robust.ceiling import CHORDS

Array = Any
NOTHING = -1e6  # the exponent of a lane that is not in use
NEGLIGIBLE_BITS = 24  # under the greatest weight
_ROUNDER = 1.5 * 2**23
_FLUSHER = 2.0**-76  # adding and subtracting it turns denormal numbers, which are slow, into zero


@step
def inactive_density(square: Any, shapes: Any) -> Any:
    """f₀, from z²."""
    return exp2(multiply_add(square, shapes[1], shapes[0]))


@step
def active_density(square: Any, shapes: Any) -> Any:
    """f₁, from z²."""
    return exp2(multiply_add(square, shapes[3], shapes[2])) + shapes[4] / (square + shapes[5])


@step
def ceiling(z: Any, terms: Array) -> Any:
    square = z * z
    bound = multiply_add(bits_as_number(square + terms[CHORDS][1]), -(2.0**-23), terms[CHORDS][0] + np.float32(127))
    for chord in range(CHORDS):
        bound = larger(bound, multiply_add(square, terms[chord][1], terms[chord][0]))
    return bound


@step
def equal_weight(inverse_scales: Any, shapes: Array, work: Any) -> Any:
    """Of equal variances, at one τ in each lane. It fills `work.terms`."""
    values, terms = work.estimates[0], work.terms
    block = len(values) * WIDTH
    product, power = zeros(terms) + 1, zeros(terms)
    for code in range(1, len(values)):
        z = inverse_scales * values[code]
        inactive, active = inactive_density(z * z, shapes), active_density(z * z, shapes)
        density = inactive + active
        share = 1 / density
        store(terms, code * WIDTH, z)
        store(terms, block + code * WIDTH, active * share)
        store(terms, 2 * block + code * WIDTH, inactive * share)
        store(terms, 3 * block + code * WIDTH, share)
        density = density * inverse_scales
        product, power = product * mantissa(density), power + exponent(density)
    return mantissa(product), power + exponent(product)


@step
def relative(fraction: Any, power: Any, top: Any) -> Any:
    """fraction·2^(power − top), for whole powers."""
    return scaled_by_low_bits(fraction, larger(power - top, -90) + _ROUNDER)


@step
def raise_top(work: Any, power: float) -> None:
    if power > work.top[0]:
        factor = relative(zeros(work.sums) + 1, zeros(work.sums) + work.top[0], power)
        for place in range(0, work.sums.size, WIDTH):
            store(work.sums, place, (load(work.sums, place) * factor + _FLUSHER) - _FLUSHER)
        work.top[0] = power


@step
def add(sums: Array, place: int, values: Any) -> None:
    store(sums, place, load(sums, place) + values)


@step
def block_total(work: Any, block: int) -> float:
    """Of one of the four blocks of `sums`."""
    runs, whole = work.sums.shape[1], zeros(work.sums)
    for code in range(runs):
        whole = whole + load(work.sums, (block * runs + code) * WIDTH)
    return float(total(whole))
