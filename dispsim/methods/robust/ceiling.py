"""A quick upper bound on log₂(f₀ + f₁), for judging what need not be summed.

The density is a mixture of normals, so its logarithm is convex in z² and lies under its chords. Past the last chord,
it falls at least as fast as the Cauchy.
"""

from functools import cache

import numpy as np

from dispsim.methods.robust.model import HUGE_SIZE, Prior, densities
from dispsim.support.arrays import Singles

_INNER_KNOTS = (0, 6, 12, 20)  # values of z², over which the inactive effects' density dies away
CHORDS = len(_INNER_KNOTS)


@cache
def ceiling_terms(prior: Prior) -> Singles:
    """Each chord's intercept and slope, and then the tail's height and the square of its scale."""
    knots = np.array([*_INNER_KNOTS, (3 * max(prior.inflation, 2)) ** 2], np.float32)
    logs = np.log2(np.add(*densities(np.sqrt(knots), prior)))
    slopes = np.diff(logs) / np.diff(knots)
    tail = [logs[-1] + np.log2(HUGE_SIZE**2 + knots[-1]), HUGE_SIZE**2]
    return np.vstack([np.column_stack([logs[:-1] - slopes * knots[:-1], slopes]), tail], dtype=np.float32)


def ceiling(z: Singles, prior: Prior) -> Singles:
    *chords, (height, scale) = ceiling_terms(prior)
    squares = np.square(z)
    # A float's bits, read as a whole number, follow its logarithm from just below.
    bound: Singles = height + 127 - (squares + scale).view(np.int32).astype(np.float32) * 2.0**-23
    for intercept, slope in chords:
        np.maximum(bound, intercept + slope * squares, out=bound)
    return bound
