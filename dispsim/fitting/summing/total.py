"""The way in: from a response on its candidate scales to the cells that hold the best scale's weight."""

import math
from dataclasses import dataclass

import numpy as np

from dispsim.fitting import model
from dispsim.fitting.model import Layout
from dispsim.fitting.summing.cells import VARIANCE, Cells
from dispsim.fitting.summing.full import sum_in_full
from dispsim.fitting.summing.ledger import Ledger
from dispsim.fitting.summing.sampler import sample
from dispsim.fitting.summing.spectra import Decomposer, Spectra, log_sum
from dispsim.fitting.summing.thinning import shares, thinned
from dispsim.support.arrays import Floats, Integers
from dispsim.support.notices import Advance, progress

# The seconds here are those that `Decomposer.seconds_each` foretells, and never measured ones.
_FULL_SUM_SECONDS, _SAMPLER_SECONDS, _LONG_SECONDS = 3, 12, 1
_FEWEST_SAMPLED, _MOST_SAMPLED = 300, 40_000
_FEWEST_KEPT, _MOST_KEPT, _KEPT_NUMBERS = 8, 1200, 6_000_000  # cells, and the numbers in their eigenvectors


@dataclass(frozen=True, eq=False)
class Total:
    """A posterior over the cells."""

    decomposer: Decomposer
    scale: int  # the place of the chosen one among the candidates
    scale_probabilities: Floats  # with the plain scale ten times as likely as each other beforehand
    variance_probabilities: Floats  # of each choice of D
    cells: Integers  # enough of them to stand for all
    weights: Floats
    spectra: Spectra


def add_up(layout: Layout, responses: Floats, what: str = "Fitting", *, sampled: bool | None = None) -> Total:
    """Sum the model for one response.

    `responses` has a row for each candidate scale, the plain one first, each divided by the geometric mean of its
    derivative so that their evidences compare. `sampled` overrules the choice between the sampler and the full sum.
    """
    decomposer = Decomposer(Cells(layout, responses[0]))
    count, seconds = decomposer.cells.count_with_equal_variances, decomposer.seconds_each
    budget = int(np.clip(_SAMPLER_SECONDS / seconds, _FEWEST_SAMPLED, _MOST_SAMPLED))
    most_kept = int(np.clip(_KEPT_NUMBERS // layout.rows**2, _FEWEST_KEPT, _MOST_KEPT))
    if sampled is None:
        sampled = count * seconds > _FULL_SUM_SECONDS
    expected = (budget if sampled else count + min(20 * layout.factors + count, 2000 + count // 5)) + min(
        most_kept, count
    )
    handicaps = np.where(np.arange(len(responses)) > 0, math.log(model.SCALE_ODDS), 0)
    with progress(what, expected if expected * seconds > _LONG_SECONDS else 0) as advance:
        ledger = Ledger(decomposer, responses, handicaps, _up_to(expected, advance))
        cells, log_weights = sample(ledger, budget) if sampled else sum_in_full(ledger)
        scales = shares(log_sum(log_weights, axis=0))
        weights = shares(log_weights[:, scales.argmax()])
        kept, kept_weights = thinned(weights, most_kept)
        spectra = ledger.spectra(cells[kept])
    variances = np.bincount(cells[:, VARIANCE], weights, len(decomposer.cells.variance_ratio))
    return Total(decomposer, int(scales.argmax()), scales, np.asarray(variances), cells[kept], kept_weights, spectra)


def _up_to(total: int, advance: Advance) -> Advance:
    """The total is a forecast, and a bar that passes its total falls back to 0%."""
    left = total

    def advance_within(amount: int) -> None:
        nonlocal left
        advance(min(amount, left))
        left = max(left - amount, 0)

    return advance_within
