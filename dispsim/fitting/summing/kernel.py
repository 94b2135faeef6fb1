"""K between any settings and the rows, for many sets of active factors at once."""

import numpy as np

from dispsim.fitting import model
from dispsim.support.arrays import Floats, Integers

# Every value that d·r can take. The first is for a factor that is left out of K_H.
STRENGTHS = np.array([0, *(decay * r for decay in model.DECAYS for r in (model.IDLE, 1))])


class Kernel:
    """The product over the factors, taken as a sum of logarithms so that one matrix product does it.

    A factor has few distinct settings, so the logarithms are taken once for each of those and not for each row.
    """

    def __init__(self, settings: Floats) -> None:
        levels = [np.unique(column) for column in settings.T]
        self._levels = np.concatenate(levels)
        self._factor = np.repeat(np.arange(len(levels)), [len(each) for each in levels])
        self._rows_at = np.asarray(settings.T[self._factor] == self._levels[:, None], np.float64)
        self._own_terms = self._terms(settings)

    @property
    def width(self) -> int:
        """How many numbers `products` holds at once, for each set and point."""
        return int(max(self._rows_at.shape))

    def products(self, strengths: Integers, points: Floats | None = None) -> Floats:
        """1 + d·K as (sets, points, rows). `strengths` is (sets, factors), and indexes `STRENGTHS`.

        Without `points`, the rows themselves are the points.
        """
        logs, negative = self._own_terms if points is None else self._terms(points)
        chosen = strengths[:, self._factor], np.arange(len(self._factor))
        products = logs[chosen].transpose(0, 2, 1) @ self._rows_at
        np.exp(products, out=products)
        if negative.any():  # only far beyond the levels
            products *= 1 - 2 * (negative[chosen].transpose(0, 2, 1) @ self._rows_at % 2)
        return np.asarray(products)

    def _terms(self, points: Floats) -> tuple[Floats, Floats]:
        """Each term's log size, and whether it is negative, as (strengths, levels, points)."""
        terms = 1 + STRENGTHS[:, None, None] * model.likeness(points.T[self._factor], self._levels[:, None])
        return np.log(np.maximum(np.abs(terms), 1e-300)), np.asarray(terms < 0, np.float64)
