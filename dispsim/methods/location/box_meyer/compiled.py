"""The twin of `method.py`, compiled by numba, with sixteen data sets along the lanes. Logarithms are to base 2."""

from typing import Any

import numpy as np

from dispsim.methods.kernels.compiler import kernel
from dispsim.methods.kernels.exponential import exp2
from dispsim.methods.kernels.lanes import WIDTH, exponent, larger, load, mantissa, store, zeros

Array = Any


@kernel
def box_meyer_posteriors(estimates: Array, rates: Array, log_weights: Array, odds: float, factors: int) -> Array:
    """At each node, an estimate's mixture is `odds` + 2^(rate·b²). `factors` of those can be multiplied at once."""
    (count, effects), nodes = estimates.shape, len(rates)
    squares, sums = np.ones((effects, WIDTH), np.float32), np.empty((effects, WIDTH), np.float32)
    mixtures = np.empty((nodes, effects, WIDTH), np.float32)
    products, log_scales = np.empty((nodes, WIDTH), np.float32), np.empty((nodes, WIDTH), np.float32)
    posteriors = np.empty((count, effects))
    for first in range(0, count, WIDTH):
        lanes = min(WIDTH, count - first)
        for lane in range(lanes):
            row, total = estimates[first + lane], 0.0
            for effect in range(effects):
                total += row[effect] ** 2
            scale = effects / total
            for effect in range(effects):
                squares[effect, lane] = row[effect] ** 2 * scale

        top = zeros(sums) - 1e30
        for node in range(nodes):
            product, log_scale = zeros(sums) + 1, zeros(sums) + log_weights[node]
            for start in range(0, effects, factors):
                for effect in range(start, min(start + factors, effects)):
                    mixture = exp2(load(squares, effect * WIDTH) * rates[node]) + odds
                    store(mixtures, (node * effects + effect) * WIDTH, mixture)
                    product = product * mixture
                product, log_scale = mantissa(product), log_scale + exponent(product)
            store(products, node * WIDTH, product)
            store(log_scales, node * WIDTH, log_scale)
            top = larger(top, log_scale)

        whole = zeros(sums)
        for node in range(nodes):
            weight = load(products, node * WIDTH) * exp2(larger(load(log_scales, node * WIDTH) - top, -60))
            store(products, node * WIDTH, weight)
            whole = whole + weight
        for effect in range(effects):
            share = zeros(sums)
            for node in range(nodes):
                share = share + load(products, node * WIDTH) / load(mixtures, (node * effects + effect) * WIDTH)
            store(sums, effect * WIDTH, share * odds / whole)
        for lane in range(lanes):
            for effect in range(effects):
                posteriors[first + lane, effect] = min(sums[effect, lane], 1)
    return posteriors
