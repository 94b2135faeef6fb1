"""The twin of `method.py`, compiled by numba, with sixteen data sets along the lanes. Logarithms are to base 2."""

from typing import Any

import numpy as np

from dispsim.methods.kernels.compiler import kernel
from dispsim.methods.kernels.exponential import exp2
from dispsim.methods.kernels.lanes import WIDTH, converted, exponent, larger, load, mantissa, smaller, store, zeros

Array = Any


@kernel
def box_meyer_posteriors(estimates: Array, rates: Array, log_weights: Array, odds: float, factors: int) -> Array:
    """At each node, an estimate's mixture is `odds` + 2^(rate·b²). `factors` of those can be multiplied at once."""
    (count, effects), nodes = estimates.shape, len(rates)
    tile, squares = np.ones((effects, WIDTH)), np.empty((effects, WIDTH), np.float32)
    mixtures = np.empty((nodes, effects, WIDTH), np.float32)
    products, log_scales = np.empty((nodes, WIDTH), np.float32), np.empty((nodes, WIDTH), np.float32)
    posteriors = np.empty((count, effects))
    for first in range(0, count, WIDTH):
        lanes = min(WIDTH, count - first)
        for lane in range(lanes):
            row = estimates[first + lane]
            for effect in range(effects):
                tile[effect, lane] = row[effect]
        total = zeros(tile)
        for effect in range(effects):
            total = total + load(tile, effect * WIDTH) * load(tile, effect * WIDTH)
        scale = effects / total
        for effect in range(effects):
            estimate = load(tile, effect * WIDTH)
            store(squares, effect * WIDTH, converted(estimate * estimate * scale, squares))

        top = zeros(squares) - 1e30
        for node in range(nodes):
            rate, product, log_scale = rates[node], zeros(squares) + 1, zeros(squares) + log_weights[node]
            for start in range(0, effects, factors):
                for effect in range(start, min(start + factors, effects)):
                    mixture = exp2(load(squares, effect * WIDTH) * rate) + odds
                    store(mixtures, (node * effects + effect) * WIDTH, mixture)
                    product = product * mixture
                product, log_scale = mantissa(product), log_scale + exponent(product)
            store(products, node * WIDTH, product)
            store(log_scales, node * WIDTH, log_scale)
            top = larger(top, log_scale)

        whole = zeros(squares)
        for node in range(nodes):
            weight = load(products, node * WIDTH) * exp2(larger(load(log_scales, node * WIDTH) - top, -60))
            store(products, node * WIDTH, weight)
            whole = whole + weight
        for effect in range(effects):
            share = zeros(squares)
            for node in range(nodes):
                share = share + load(products, node * WIDTH) / load(mixtures, (node * effects + effect) * WIDTH)
            store(tile, effect * WIDTH, converted(smaller(share * odds / whole, 1), tile))
        for lane in range(lanes):
            found = posteriors[first + lane]
            for effect in range(effects):
                found[effect] = tile[effect, lane]
    return posteriors
