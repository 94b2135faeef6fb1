"""The combinations of r, d, ω and D, which are called cells. A cell is a row of four whole numbers.

The factors and their levels are numbered by what the response says of them, and not by their place in the file. Any
choice among the cells is then the same whatever the order of the columns, and whichever level is called high.
"""

from itertools import product

import numpy as np

from dispsim.fitting import model
from dispsim.fitting.model import Layout
from dispsim.support.arrays import Flags, Floats, Integers

# A cell's columns: the active factors as bits, then the places of d, of the groupings' ω, and of D (0 if equal).
SET, DECAY, SPREAD, VARIANCE = range(4)

_DECAYS = np.array(list(model.DECAYS))
_LOG_DECAY_PRIOR = np.log(list(model.DECAYS.values()))


class Cells:
    """What the numbers of a cell stand for, in one experiment."""

    def __init__(self, layout: Layout, response: Floats) -> None:
        self.layout = layout
        ranks = np.unique(response, return_inverse=True)[1].astype(np.float64)
        powers = np.column_stack([ranks, ranks**2, ranks**3])
        scores = np.round(layout.settings.T @ (powers - powers.mean(axis=0)), 6)
        signs = np.array([next((np.sign(each) for each in own if each), 1) for own in scores])
        order = np.lexsort(-(scores * signs[:, None]).T[::-1])  # the strongest factor first
        self._bits = np.argsort(order)
        self.row_order = np.lexsort([*(layout.settings * signs).T[order], ranks])

        spreads = list(product(model.GROUP_SPREADS.items(), repeat=len(layout.groupings)))
        self.spreads = np.array([[spread for spread, _ in each] for each in spreads])  # (choices, groupings)
        self._log_spread_prior = np.log([np.prod([chance for _, chance in each]) for each in spreads])

        unequal = [(factor, ratio ** signs[factor]) for factor in order for ratio in model.VARIANCE_RATIOS]
        self.noisy_factor = np.array([0, *(factor for factor, _ in unequal)])
        self.variance_ratio = np.array([1, *(ratio for _, ratio in unequal)])
        shares = [(1 - model.EQUAL_VARIANCES) / len(unequal)] * len(unequal)
        self._log_variance_prior = np.log([model.EQUAL_VARIANCES, *shares])
        self._log_set_prior = np.array([model.log_set_prior(f, layout.factors) for f in range(layout.factors + 1)])

    @property
    def count_with_equal_variances(self) -> int:
        return int(2**self.layout.factors * len(_DECAYS) * len(self.spreads))

    def with_equal_variances(self) -> Integers:
        """Every such cell, with like ones side by side."""
        decay, spread, sets = np.indices((len(_DECAYS), len(self.spreads), 2**self.layout.factors)).reshape(3, -1)
        return np.column_stack([sets, decay, spread, np.zeros_like(sets)])

    def neighbours(self, places: Integers) -> Integers:
        """For these places in `with_equal_variances`, themselves and those that differ in one factor, in d or in ω."""
        factors, count = self.layout.factors, self.count_with_equal_variances
        flips = np.array([0, *(1 << np.arange(factors))])
        steps = [count // len(_DECAYS), *([1 << factors, -1 << factors] if len(self.spreads) > 1 else [])]
        return np.hstack([places[:, None] ^ flips, (places[:, None] + steps) % count])

    def keys(self, cells: Integers) -> Integers:
        """One number for each cell, which sorts like ones side by side."""
        rest = (cells[:, VARIANCE] * len(_DECAYS) + cells[:, DECAY]) * len(self.spreads) + cells[:, SPREAD]
        return np.asarray(rest << self.layout.factors | cells[:, SET])

    def active(self, cells: Integers) -> Flags:
        return np.asarray(cells[:, SET, None] >> self._bits & 1, np.bool_)

    def decay(self, cells: Integers) -> Floats:
        return np.asarray(_DECAYS[cells[:, DECAY]])

    def variances(self, choices: Integers, points: Floats) -> Floats:
        """D as (choices, points)."""
        return model.variances(points.T[self.noisy_factor[choices]], self.variance_ratio[choices, None])

    def log_prior(self, cells: Integers) -> Floats:
        return np.asarray(
            self._log_set_prior[np.bitwise_count(cells[:, SET])]
            + _LOG_DECAY_PRIOR[cells[:, DECAY]]
            + self._log_spread_prior[cells[:, SPREAD]]
            + self._log_variance_prior[cells[:, VARIANCE]]
        )

    def kernel_parts(self, cells: Integers) -> list[tuple[Floats, Integers]]:
        """K + ω²·K_H is the sum of multiple·(product − 1) over these pairs of a multiple and a product's strengths."""
        strengths, decay = 1 + 2 * cells[:, DECAY, None] + self.active(cells), self.decay(cells)
        parts = [(1 / decay, strengths)]
        for spread, hard in zip(self.spreads[cells[:, SPREAD]].T, self.layout.hard_factors, strict=True):
            if hard.any():
                parts.append((spread**2 / decay, strengths * hard))
        return parts
