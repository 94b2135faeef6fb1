"""The sum over dispersion effects, with eight values of τ and both signs of ρ along the lanes."""

from typing import Any

import numpy as np

from dispsim.methods.kernels.compiler import step
from dispsim.methods.kernels.exponential import exp2
from dispsim.methods.kernels.lanes import (
    WIDTH,
    bits_if_at_least,
    exponent,
    larger,
    largest,
    load,
    mantissa,
    multiply_add,
    smaller,
    store,
    zeros,
)
from dispsim.methods.robust.compiled.weights import NEGLIGIBLE_BITS, NOTHING, add, equal_weight, raise_top, relative

Array = Any
_HALF = WIDTH // 2
_MOST_RECIPROCAL = 1e9  # so that `exp2`'s floor stays negligible. Only a z with no normal density reaches it
_SURELY_ACTIVE = 2e-8  # of f₀/(f₀ + f₁)². Below it, the ratio of any pair that holds the effect is within 10⁻⁷ of 1


@step
def add_dispersion(tables: Any, work: Any, count: int) -> None:
    """At the first `count` of `work.nodes`."""
    runs, terms, filled = work.terms.shape[1], work.terms, work.filled
    for start in range(0, count, _HALF):
        for lane in range(WIDTH):
            place = start + lane % _HALF
            filled[0, lane] = tables.inverse_scales[work.nodes[min(place, count - 1)]]
            filled[1, lane] = 1 if lane < _HALF else -1
            filled[2, lane] = 0 if place < count else NOTHING
        fraction, power = equal_weight(load(filled, 0), tables.shapes, work)
        for code in range(1, runs):
            share = smaller(load(terms, (3 * runs + code) * WIDTH), _MOST_RECIPROCAL)
            store(terms, (3 * runs + code) * WIDTH, share)
            doubt = load(terms, (2 * runs + code) * WIDTH) * share
            work.in_doubt[code] = bits_if_at_least(doubt, zeros(terms) + _SURELY_ACTIVE) != 0
        for column in range(1, runs):
            _add_column(tables, work, column, fraction * tables.priors[0], power + load(filled, 2 * WIDTH))
        # Each effect has its chance under equal variances, but for the corrections that its pairs have added.
        for place in range(WIDTH, runs * WIDTH, WIDTH):
            add(work.sums, place, load(work.sums, 0) * load(terms, runs * WIDTH + place))
        store(work.sums, 0, zeros(terms))


@step
def _add_column(tables: Any, work: Any, column: int, fraction: Any, power: Any) -> None:
    terms, ratios, block = work.terms, work.ratios, work.terms.shape[1] * WIDTH
    first, second = _pairs_in_doubt(tables, work, column)
    _correlated_densities(tables, work, first, second)
    (one, one_power), (two, two_power), (three, three_power) = _products(tables, work, first, second, fraction, power)
    peak = largest(larger(larger(one_power, two_power), three_power))
    raise_top(work, peak)
    top = work.top[0]
    one, two, three = relative(one, one_power, top), relative(two, two_power, top), relative(three, three_power, top)
    weight = one + two + three
    add(work.sums, block + column * WIDTH, weight)
    add(work.sums, 0, weight)
    if peak > top - NEGLIGIBLE_BITS:
        for pair in range(len(first)):
            a, b, place = first[pair] * WIDTH, second[pair] * WIDTH, 3 * pair * WIDTH
            r, s, t = load(ratios, place), load(ratios, place + WIDTH), load(ratios, place + 2 * WIDTH)
            # The sum one/r + two/s + three/t is taken on a common denominator since division is slow.
            share = multiply_add(multiply_add(one, s, two * r), t, three * (r * s)) / (r * s * t) - weight
            add(work.sums, a, share * load(terms, block + a))
            add(work.sums, b, share * load(terms, block + b))


@step
def _pairs_in_doubt(tables: Any, work: Any, column: int) -> Any:
    """The codes of the pairs in which neither effect is surely active. A correlation changes nothing in the others."""
    count = np.uint64(0)
    for pair in range(tables.first.shape[1]):
        a, b = tables.first[column - 1, pair], tables.second[column - 1, pair]
        work.pairs[0, count], work.pairs[1, count] = a, b
        count += np.uint64(work.in_doubt[np.uint64(a)] & work.in_doubt[np.uint64(b)])
    return work.pairs[0, :count], work.pairs[1, :count]


@step
def _correlated_densities(tables: Any, work: Any, first: Array, second: Array) -> None:
    """Put (1 − η)²·φ₂ in `work.ratios`, for each pair and Δ.

    Short loops are quicker here than one long one, since the processor can overlap their turns.
    """
    terms, ratios, signs = work.terms, work.ratios, load(work.filled, WIDTH)
    for pair in range(len(first)):
        a, b = first[pair] * WIDTH, second[pair] * WIDTH
        z, other = load(terms, a), load(terms, b) * signs
        sum_squared, difference_squared = (z + other) * (z + other), (z - other) * (z - other)
        for delta in range(3):
            peak, on_sum, on_difference = tables.correlated[delta]
            form = multiply_add(difference_squared, on_difference, multiply_add(sum_squared, on_sum, peak))
            store(ratios, (3 * pair + delta) * WIDTH, form)
    for place in range(0, 3 * len(first) * WIDTH, WIDTH):
        store(ratios, place, exp2(load(ratios, place)))


@step
def _products(tables: Any, work: Any, first: Array, second: Array, fraction: Any, power: Any) -> Any:
    """For each Δ, the weight of equal variances times every pair's ratio. The ratios are left in `work.ratios`."""
    terms, ratios, block, start = work.terms, work.ratios, work.terms.shape[1] * WIDTH, 0
    one = two = three = fraction, power
    while start < len(first):
        r, s, t = one[0], two[0], three[0]
        for pair in range(start, min(start + tables.factors_at_once, len(first))):
            a, b, place = first[pair] * WIDTH, second[pair] * WIDTH, 3 * pair * WIDTH
            either = multiply_add(load(terms, 2 * block + a), load(terms, block + b), load(terms, block + a))
            share = load(terms, 3 * block + a) * load(terms, 3 * block + b)
            r = r * _ratio(ratios, place, share, either)
            s = s * _ratio(ratios, place + WIDTH, share, either)
            t = t * _ratio(ratios, place + 2 * WIDTH, share, either)
        one, two = (mantissa(r), one[1] + exponent(r)), (mantissa(s), two[1] + exponent(s))
        three, start = (mantissa(t), three[1] + exponent(t)), start + tables.factors_at_once
    return one, two, three


@step
def _ratio(ratios: Array, place: int, share: Any, either: Any) -> Any:
    """A pair's density over that under equal variances, which replaces its density if neither is active."""
    ratio = multiply_add(load(ratios, place), share, either)
    store(ratios, place, ratio)
    return ratio
