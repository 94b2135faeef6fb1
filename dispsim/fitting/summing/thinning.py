"""Letting a few items stand for many, as evenly spaced points of their cumulative weight would."""

import numpy as np

from dispsim.support.arrays import Floats, Integers


def picked(chances: Floats) -> Integers:
    """A systematic sample, in which each item is taken with its chance. One of 1 is always taken."""
    cumulative = np.cumsum(np.minimum(chances, 1))
    points = np.arange(0.4817, cumulative[-1])  # from no simple fraction, so that rounding never decides a tie
    return np.searchsorted(cumulative, points)


def thinned(weights: Floats, most: int) -> tuple[Integers, Floats]:
    """The places of at most so many items, and weights for them that sum to 1.

    The heavy items keep their own weights, and the light ones that are taken share the rest equally (Fearnhead and
    Clifford's resampling). Items a hundred times lighter than an equal share are never kept for their own sake.
    """
    weights = weights / weights.sum()
    step, least_step = 1 / most, 0.01 / most
    contenders = weights[weights >= least_step]
    for _ in range(8):
        heavy = contenders[contenders >= step]
        step = max(float(1 - heavy.sum()) / max(most - len(heavy), 1), least_step)
    places = picked(weights / step)
    kept = np.maximum(weights[places], step)
    return places, kept / kept.sum()


def shares(log_weights: Floats, axis: int | None = None) -> Floats:
    """Weights that sum to 1, from their logarithms."""
    weights = np.exp(log_weights - log_weights.max(axis=axis, keepdims=True))
    return np.asarray(weights / weights.sum(axis=axis, keepdims=True))
