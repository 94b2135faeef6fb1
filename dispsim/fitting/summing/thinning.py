"""Letting a few items stand for many, as evenly spaced points of their cumulative weight would."""

import numpy as np

from dispsim.support.arrays import Floats, Integers


def picked(chances: Floats) -> Integers:
    """A systematic sample, in which each item is taken with its chance. One of 1 is always taken."""
    doubtful = np.where(chances < 1, chances, 0)
    passed = np.floor(np.cumsum(doubtful) + 0.4817)  # no simple fraction, so that rounding never decides a tie
    return np.flatnonzero((np.diff(passed, prepend=0) > 0) | (chances >= 1))


def thinned(weights: Floats, most: int) -> tuple[Integers, Floats]:
    """The places of at most so many items, and weights for them that sum to 1.

    The heavy items keep their own weights, and the light ones that are taken share the rest equally (Fearnhead and
    Clifford's resampling). Items a hundred times lighter than an equal share are never kept for their own sake.
    """
    weights = weights / weights.sum()
    step, least_step = 1 / most, 0.01 / most
    for _ in range(8):
        light = weights < step
        step = max(float(weights @ light) / max(most - int(np.count_nonzero(~light)), 1), least_step)
    places = picked(weights / step)
    kept = np.maximum(weights[places], step)
    return places, kept / kept.sum()


def shares(log_weights: Floats, axis: int | None = None) -> Floats:
    """Weights that sum to 1, from their logarithms."""
    weights = np.exp(log_weights - log_weights.max(axis=axis, keepdims=True))
    return np.asarray(weights / weights.sum(axis=axis, keepdims=True))
