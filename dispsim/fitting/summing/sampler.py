"""Sampling the cells, where there are too many to weigh them all. The seed is fixed, so the answer is too.

Metropolis chains run side by side, from the best cell that a climb finds. Within a cell, g and u are still summed.
"""

import numpy as np

from dispsim.fitting import model
from dispsim.fitting.summing.cells import DECAY, SET, SPREAD, VARIANCE
from dispsim.fitting.summing.ledger import Ledger
from dispsim.fitting.summing.spectra import log_sum
from dispsim.fitting.summing.thinning import shares
from dispsim.support.arrays import Floats, Integers

_SEED = 26
_CELLS_A_CHAIN = 40  # for each factor, so that every chain has time to forget its start
_MOST_STEPS = 2000
_WARM_UP = 0.15  # of the steps
_SURE_VISITS = 8
_FEW_CELLS = 2000  # a budget too small for the chains' visits to be counted


def sample(ledger: Ledger, budget: int, seed: int = _SEED) -> tuple[Integers, Floats]:
    """Cells, and their log weights as (cells, scales) but for a constant, from about `budget` decompositions."""
    rng = np.random.default_rng(seed)
    start, variance_proposal = _climb(ledger, both_ends=budget >= _FEW_CELLS)
    cells = np.tile(start, (max(1, budget // (_CELLS_A_CHAIN * max(ledger.cells.layout.factors, 10))), 1))
    heights, visits = _height(ledger, cells), []
    for step in range(_MOST_STEPS):
        proposed = _proposals(ledger, cells, step, variance_proposal, rng)
        new_heights = _height(ledger, proposed)
        bias = np.log(variance_proposal[proposed[:, VARIANCE]] / variance_proposal[cells[:, VARIANCE]])
        moves = rng.exponential(size=len(cells)) > heights - new_heights + bias
        cells, heights = np.where(moves[:, None], proposed, cells), np.where(moves, new_heights, heights)
        visits.append(cells)
        if len(ledger) >= budget:
            break
    cells, log_weights = ledger.everything()
    keys = ledger.cells.keys(cells)
    order = np.argsort(keys)
    cells, log_weights = cells[order], log_weights[order]
    if budget < _FEW_CELLS:
        # So small a budget comes of hundreds of rows. Those leave nearly all the weight on the few cells near the top.
        return cells, log_weights
    visited = ledger.cells.keys(np.vstack(visits[int(_WARM_UP * len(visits)) :]))
    heights = log_sum(log_weights, axis=1)
    counts = _steadied(np.bincount(np.searchsorted(keys[order], visited), minlength=len(cells)), shares(heights))
    is_seen = counts > 0
    return cells[is_seen], log_weights[is_seen] + (np.log(counts[is_seen]) - heights[is_seen])[:, None]


def _steadied(counts: Integers, weights: Floats) -> Floats:
    """The visits to each cell, but shared by their known weights among the cells that the chains can hardly miss."""
    is_heavy = weights * counts.sum() >= _SURE_VISITS
    if not is_heavy.any():
        return counts.astype(np.float64)
    return np.where(is_heavy, weights * counts[is_heavy].sum() / weights[is_heavy].sum(), counts)


def _height(ledger: Ledger, cells: Integers) -> Floats:
    """The chains follow the sum over the scales, so their visits also tell which scale has the most evidence."""
    return log_sum(ledger.log_weights(cells), axis=1)


def _climb(ledger: Ledger, both_ends: bool) -> tuple[Integers, Floats]:
    """A cell that no one change improves, and the chances with which to propose each choice of D."""
    starts = [0, 2**ledger.cells.layout.factors - 1] if both_ends else [0]
    tops = np.array([_climb_from(ledger, np.array([start, 0, 0, 0])) for start in starts])
    top = tops[_height(ledger, tops).argmax()]

    # The larger ratios of variances are worth a trial only where the smaller ones do tolerably.
    ratios = np.abs(np.log(ledger.cells.variance_ratio))
    is_mild = ratios < np.log(max(model.VARIANCE_RATIOS)) - 1e-9
    heights = np.full(len(ratios), -np.inf)
    heights[is_mild] = _height(ledger, _varied(top, VARIANCE, np.flatnonzero(is_mild)))
    promising = ~is_mild & (np.roll(heights, 2) > heights[0] - 20)
    heights[promising] = _height(ledger, _varied(top, VARIANCE, np.flatnonzero(promising)))
    top[VARIANCE] = heights.argmax()
    is_plausible = heights > heights.max() - 20
    proposal = (
        0.4 * shares(heights) + 0.4 * is_plausible / is_plausible.sum() + (0.1 if both_ends else 1e-4) / len(ratios)
    )
    proposal[0] += 0.1
    return _climb_from(ledger, top), proposal / proposal.sum()


def _climb_from(ledger: Ledger, cell: Integers) -> Integers:
    def best_of(column: int, values: Integers) -> Integers:
        cells = _varied(cell, column, values)
        return np.asarray(cells[_height(ledger, cells).argmax()])

    before = np.full_like(cell, -1)
    while not np.array_equal(cell, before):
        before = cell
        cell = best_of(SPREAD, np.arange(len(ledger.cells.spreads)))
        for bit in range(ledger.cells.layout.factors):
            cell = best_of(SET, np.sort(cell[SET] ^ np.array([0, 1 << bit])))
        cell = best_of(DECAY, np.arange(len(model.DECAYS)))
    return cell


def _varied(cell: Integers, column: int, values: Integers) -> Integers:
    cells = np.tile(cell, (len(values), 1))
    cells[:, column] = values
    return cells


def _proposals(
    ledger: Ledger, cells: Integers, step: int, variance_proposal: Floats, rng: np.random.Generator
) -> Integers:
    """A change to each chain's cell. Every kind is as likely as its reverse, but for the new choice of D."""
    factors, chains, proposed = ledger.cells.layout.factors, len(cells), cells.copy()
    turn, kind = divmod(step, 8)
    if kind in (0, 2, 4, 6):  # each factor in its turn
        proposed[:, SET] ^= 1 << (step // 2 + np.arange(chains)) % factors
    elif kind in (1, 5):
        proposed[:, VARIANCE] = rng.choice(len(variance_proposal), chains, p=variance_proposal)
    elif kind == 3:  # two at once, which lets a factor give way to its alias
        proposed[:, SET] ^= np.bitwise_xor.reduce(1 << rng.integers(factors, size=(2, chains)))
    elif turn % 2 and len(ledger.cells.spreads) > 1:
        proposed[:, SPREAD] = rng.integers(len(ledger.cells.spreads), size=chains)
    else:
        proposed[:, DECAY] ^= 1
    return proposed
