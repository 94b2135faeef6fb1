"""The joint method's prior, and the constants that it gives the likelihood."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispsim.methods.quadrature import log_scale_nodes
from dispsim.support.arrays import Floats

DELTAS = np.array([9, 81, 729, 1 / 9, 1 / 81, 1 / 729])
CORRELATIONS = (DELTAS - 1) / (DELTAS + 1)
_QUADRATURE_ERROR = 3e-4


class Posterior(NamedTuple):
    """Each is (codes, data sets)."""

    location: Floats  # that the effect is active
    equal_variances: Floats  # the same if the variances are known to be equal, which is BM86's statistic
    dispersion: Floats  # that the column is the dispersion effect


class PairTerms(NamedTuple):
    """A pair of estimates a and b is a mixture of four bivariate normals, each taken relative to "both active".

    That one has the largest covariance, so no ratio can overflow. A quadratic form is written as its coefficients
    on (a + b)², (a − b)², a² and b², in which none loses digits when the correlation is near 1.
    """

    log_ratios: Floats  # (3, correlations), at a = b = 0: for neither active, a alone, and b alone
    excesses: Floats  # (3, correlations, 4): their quadratic forms, less that of both active
    log_density: Floats  # (correlations,): of both active, at a = b = 0, less its value without correlation
    form: Floats  # (correlations, 4): of both active


@dataclass(frozen=True)
class Prior:
    active: float
    inflation: float
    dispersion: float

    @property
    def log_inactive_ratio(self) -> float:
        """For one estimate at zero: its density as inactive over that as active, prior included."""
        return math.log(self.inflation * (1 - self.active) / self.active)

    def log_odds(self, effects: int) -> float:
        """Of one column and Δ, against equal variances."""
        return math.log(self.dispersion / (1 - self.dispersion) / (len(DELTAS) * effects))

    def log_scales(self, effects: int) -> Floats:
        """For estimates whose mean square is 1. A correlation moves the likely τ a little beyond BM86's range."""
        return log_scale_nodes(
            effects, -math.log1p(self.inflation**2) / 2, math.log(2) / 2, _QUADRATURE_ERROR, octaves=True
        )

    def factors_at_once(self) -> int:
        """How many pairs' mixtures float32 can multiply."""
        return int(80 / math.log(1 + np.exp(self.pair_terms(CORRELATIONS).log_ratios).sum(axis=0).max()))

    def pair_terms(self, correlations: Floats) -> PairTerms:
        rho, wide, nought = correlations, self.inflation**2, 0 * correlations
        neither = [1 / (2 + 2 * rho), 1 / (2 - 2 * rho), nought, nought]
        both = np.array([1 / (2 * wide + 2 * rho), 1 / (2 * wide - 2 * rho), nought, nought])
        first = np.array([-rho / 2, rho / 2, nought + 1, nought + wide]) / (wide - rho**2)
        log_density = -np.log1p(-((rho / wide) ** 2)) / 2
        one = self.log_inactive_ratio - np.log1p(-(rho**2) / wide) / 2
        log_ratios = np.array([2 * self.log_inactive_ratio - np.log1p(-(rho**2)) / 2, one, one]) - log_density
        excesses = np.array([neither, first, first[[0, 1, 3, 2]]]) - both
        return PairTerms(log_ratios, excesses.transpose(0, 2, 1), log_density, both.T)
