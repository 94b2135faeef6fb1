"""The prediction as a function of the settings, in a form that is quick to search."""

from typing import NamedTuple

import numpy as np

from dispsim.fitting import model
from dispsim.fitting.posterior import Posterior
from dispsim.fitting.summing.kernel import STRENGTHS
from dispsim.fitting.summing.spectra import batches
from dispsim.support.arrays import Floats

_BATCH_NUMBERS = 300_000


class Lines(NamedTuple):
    """With one factor moved to x and the others held, the prediction is exactly level + slope·x − bend·x².

    Each field is (points, factors).
    """

    level: Floats
    slope: Floats
    bend: Floats

    def at(self, settings: Floats) -> Floats:
        """The predictions at these settings of each factor, which are (tries, points, factors)."""
        return self.level + (self.slope - self.bend * settings) * settings

    def reaching(self, value: float) -> Floats:
        """The two settings of each factor at which the prediction has this value; NaN or infinite where none does."""
        with np.errstate(all="ignore"):
            gap = self.level - value
            half = -(self.slope + np.copysign(np.sqrt(self.slope**2 + 4 * self.bend * gap), self.slope)) / 2
            return np.array([gap / half, -half / self.bend])

    def turning(self) -> Floats:
        with np.errstate(all="ignore"):
            return self.slope / (2 * self.bend)


class Surface:
    """The posterior mean of a new run, on the scale that was fitted."""

    def __init__(self, posterior: Posterior) -> None:
        self._constant, self._strengths, self._multiples = posterior.expansion()
        self._kernel, self._settings = posterior.total.decomposer.kernel, posterior.layout.settings
        has_strength = self._strengths[:, None, :] == np.arange(len(STRENGTHS))[:, None]
        self._has_strength = has_strength.reshape(len(has_strength), -1).astype(np.float64)

    def at(self, points: Floats) -> Floats:
        parts = batches(len(points), len(self._strengths) * self._kernel.width, _BATCH_NUMBERS)
        sums: Floats = np.concatenate([self._terms(points[part]).sum(axis=(0, 2)) for part in parts])
        return self._constant + sums

    def lines(self, points: Floats) -> Lines:
        numbers_each = max(self._has_strength.shape) * self._kernel.width
        parts = [self._lines(points[part]) for part in batches(len(points), numbers_each, _BATCH_NUMBERS)]
        return Lines(*np.concatenate(parts, axis=1))

    def _terms(self, points: Floats) -> Floats:
        return self._kernel.products(self._strengths, points) * self._multiples[:, None]

    def _lines(self, points: Floats) -> Floats:
        """A product is linear in each factor's likeness, so its derivative there tells the whole line."""
        terms, rows = self._terms(points), self._settings
        by_strength = np.tensordot(terms, self._has_strength, (0, 0)).reshape(*terms.shape[1:], len(STRENGTHS), -1)
        likeness, strengths = model.likeness(points[:, None], rows)[:, :, None], STRENGTHS[:, None]
        derivatives = (by_strength * strengths / (1 + strengths * likeness)).sum(axis=2)
        slope, bend = (derivatives * rows).sum(axis=1), model.BEND * (derivatives * (1 - rows**2)).sum(axis=1)
        here = self._constant + terms.sum(axis=(0, 2))
        return np.array([here[:, None] - (slope - bend * points) * points, slope, bend])
