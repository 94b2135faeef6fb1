"""The sum over every set of active factors.

With equal variances every cell is weighed. Unequal variances have 4k times as many cells and usually a small part of
the weight, so they are sampled, each with a chance that follows the weight foretold for it. The equal variances give
the first forecast. But a choice of D may favour a few sets far more than they do, so wherever a sampled cell turns out
heavy, its neighbours' chances are raised, until no more are found. A cell that may matter is then always taken.
"""

import numpy as np

from dispsim.fitting.summing.cells import VARIANCE
from dispsim.fitting.summing.ledger import Ledger
from dispsim.fitting.summing.spectra import log_sum
from dispsim.fitting.summing.thinning import picked, shares, thinned
from dispsim.support.arrays import Floats, Integers

_TRIFLING_SECONDS = 0.05  # with no more work than this, every cell is weighed
_PILOT_CELLS = 4  # for each choice of D
_LEAST_POINTS = 2500  # a cell that is foretold one part in so many of the weight is always taken
_TEMPERING = 0.7  # flattens the first forecast, since other variances favour other sets
_SMALL_SHARE = 0.06  # a choice of D with less than this is sampled more than its share asks, as it may be misjudged
_LEAST_SHARE, _QUICK_SECONDS = 3e-4, 2e-4  # where a cell is this quick to weigh, no choice of D is foretold less
_SURPRISE = 3  # a cell is heavy if it has this many times the weight that its chance was meant for


def sum_in_full(ledger: Ledger) -> tuple[Integers, Floats]:
    """Cells, and their log weights as (cells, scales). A sampled cell's weight includes those that it stands for."""
    equal = ledger.cells.with_equal_variances()
    equal_weights = ledger.log_weights(equal)
    points = max(_LEAST_POINTS, len(equal) // 5)
    chances = _first_chances(ledger, equal, equal_weights, points)  # as (choices of D, cells)
    is_taken = np.zeros(chances.shape, np.bool_)
    is_taken.flat[picked(chances.ravel())] = True
    while True:
        choices, places = np.nonzero(is_taken)
        unequal = _with_variances(equal[places], choices)
        own = ledger.log_weights(unequal)
        weights = np.vstack([equal_weights, own - np.log(chances[is_taken])[:, None]])
        share = np.exp(own - log_sum(weights)).sum(axis=1)
        is_heavy = points * share > _SURPRISE * chances[is_taken]
        raised = chances.copy()
        near = ledger.cells.neighbours(places[is_heavy])
        np.maximum.at(raised, (choices[is_heavy, None], near), np.minimum(points * share[is_heavy, None], 1))
        # A cell that was passed over gets a second draw, which brings its whole chance up to the raised one.
        second = np.where(is_taken, 0, (raised - chances) / np.maximum(1 - chances, 1e-12))
        if not len(more := picked(second.ravel())):
            return np.vstack([equal, unequal]), weights
        is_taken.flat[more], chances = True, raised


def _with_variances(cells: Integers, choices: Integers) -> Integers:
    """Copies of the cells with these choices of unequal variances, counted from 0."""
    cells = cells.copy()
    cells[:, VARIANCE] = choices + 1
    return cells


def _first_chances(ledger: Ledger, equal: Integers, equal_weights: Floats, points: int) -> Floats:
    """A few likely cells are tried with every choice of D, to foretell each choice's share of the weight."""
    count = len(ledger.cells.variance_ratio) - 1
    if len(equal) * count * ledger.decomposer.seconds_each <= _TRIFLING_SECONDS:
        return np.ones((count, len(equal)))
    pilot, _ = thinned(shares(equal_weights, axis=0).mean(axis=1), _PILOT_CELLS)
    tried = ledger.log_weights(_with_variances(equal[np.tile(pilot, count)], np.repeat(np.arange(count), len(pilot))))
    gains = log_sum(tried.reshape(count, len(pilot), -1), axis=1) - log_sum(equal_weights[pilot], axis=0)
    foretold = shares(log_sum(equal_weights, axis=0) + np.vstack([np.zeros(gains.shape[1]), gains]))[1:]
    if ledger.decomposer.seconds_each <= _QUICK_SECONDS:
        foretold = np.maximum(foretold, _LEAST_SHARE * foretold.sum(axis=0) / max(foretold.sum(), 1e-300))
    promise = shares(_TEMPERING * equal_weights, axis=0)
    return np.asarray(np.minimum(points * np.maximum(foretold, np.sqrt(_SMALL_SHARE * foretold)) @ promise.T, 1))
