"""The sum over every set of active factors.

With equal variances every cell is weighed. Unequal variances have 4k times as many cells and usually a small part of
the weight, so they are sampled, by what the equal variances foretell of each. A cell that may matter is always taken.
"""

import numpy as np

from dispsim.fitting.summing.cells import VARIANCE
from dispsim.fitting.summing.ledger import Ledger
from dispsim.fitting.summing.spectra import log_sum
from dispsim.fitting.summing.thinning import picked, shares, thinned
from dispsim.support.arrays import Floats, Integers

_TRIFLING_SECONDS = 0.025  # with no more work than this, every cell is weighed
_PILOT_CELLS = 4  # for each choice of D
_POINTS = 1500  # a cell that is foretold one part in so many of the weight is always taken
_TEMPERING = 0.6  # flattens what is foretold, since other variances favour other sets
_SMALL_SHARE = 0.02  # a choice of D with less than this is sampled more than its share asks, as it may be misjudged
_SURPRISE = 0.03  # a share that turns out so much larger than was foretold is sampled again


def sum_in_full(ledger: Ledger) -> tuple[Integers, Floats]:
    """Cells, and their log weights as (cells, scales). A sampled cell's weight includes those that it stands for."""
    equal = ledger.cells.with_equal_variances()
    equal_weights = ledger.log_weights(equal)
    log_equal = log_sum(equal_weights, axis=0)
    promise = shares(_TEMPERING * equal_weights, axis=0)
    choices = np.arange(1, len(ledger.cells.variance_ratio))

    def with_variances(places: Integers, variances: Integers) -> Integers:
        cells = equal[places]
        cells[:, VARIANCE] = variances
        return cells

    def share_of_choices(log_unequal: Floats) -> Floats:
        return shares(np.vstack([log_equal, log_unequal]))[1:]

    if len(equal) * len(choices) * ledger.decomposer.seconds_each <= _TRIFLING_SECONDS:
        places, own_choice = np.indices((len(choices), len(equal))).reshape(2, -1)[::-1]
        cells = np.vstack([equal, with_variances(places, choices[own_choice])])
        return cells, ledger.log_weights(cells)
    pilot, _ = thinned(shares(equal_weights, axis=0).mean(axis=1), _PILOT_CELLS)
    tried = ledger.log_weights(with_variances(np.tile(pilot, len(choices)), np.repeat(choices, len(pilot))))
    gains = log_sum(tried.reshape(len(choices), len(pilot), -1), axis=1) - log_sum(equal_weights[pilot], axis=0)
    foretold = share_of_choices(log_equal + gains)
    while True:
        chances = np.minimum(_POINTS * np.maximum(foretold, np.sqrt(_SMALL_SHARE * foretold)) @ promise.T, 1)
        own_choice, places = np.divmod(picked(chances.ravel()), len(equal))
        unequal = with_variances(places, choices[own_choice])
        weights = ledger.log_weights(unequal) - np.log(chances[own_choice, places])[:, None]
        log_unequal = np.full_like(foretold, -np.inf)
        np.logaddexp.at(log_unequal, own_choice, weights)
        found = share_of_choices(log_unequal)
        if (found <= 1.5 * foretold + _SURPRISE).all():
            return np.vstack([equal, unequal]), np.vstack([equal_weights, weights])
        foretold = np.maximum(foretold, found)
