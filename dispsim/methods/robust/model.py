"""The robust method's model. The modules beside this one sum over it.

τ is an estimate's standard error, with p(τ) ∝ 1/τ, and z = b/τ. An estimate's density is f₀ + f₁ (`densities`): the
first for an inactive effect, the second for an active one. Times τ^m, the likelihoods of the three explanations are

    equal variances          ∏ over effects of (f₀ + f₁)(z)
    dispersion effect d, Δ   (f₀ + f₁)(z_d) · ∏ over pairs of [(1 − η)²·φ₂(z, z′; ρ) + f₁f₀′ + f₀f₁′ + f₁f₁′]
    run i is off by n·u·τ    ∫ `error_density`(u) · ∏ over effects of (f₀ + f₁)(z_j − u·x_ij) du

The pairs, the values of Δ and their correlations ρ are the joint method's.
"""

import math
from typing import NamedTuple

import numpy as np

from dispsim.methods.joint.model import DELTAS
from dispsim.support.arrays import Floats, Singles

EQUAL, DISPERSED, FAULTY = 0.5, 0.35, 0.15  # the explanations' priors
HUGE_SHARE, HUGE_SIZE = 0.1, 30  # this share of the active effects is Cauchy, with this scale in τ
ERROR_SIZE = 5  # the scale of a faulty run's Cauchy error, in σ
LEAST_EXPONENT = -80  # lower ones add nothing, and denormal numbers are slow


class Prior(NamedTuple):
    """What is believed of an effect before the data are seen. The defaults are RBM's."""

    active: float = 0.2  # η, the probability that it is active
    inflation: float = 10.0  # the standard deviation of a usual active effect's estimate, in τ


DEFAULT_PRIOR = Prior()


def density_peaks(prior: Prior) -> tuple[float, float, float]:
    """The densities at z = 0 of an inactive, a usual and a huge effect, each times its prior."""
    normal = 1 / math.sqrt(2 * math.pi)
    return (
        (1 - prior.active) * normal,
        prior.active * (1 - HUGE_SHARE) * normal / prior.inflation,
        prior.active * HUGE_SHARE / (math.pi * HUGE_SIZE),
    )


def densities(z: Singles, prior: Prior) -> tuple[Singles, Singles]:
    """The densities f₀ and f₁ of an inactive and an active effect's estimate, each times its prior."""
    inactive, usual, huge = density_peaks(prior)
    squares = np.square(z)

    def normal(peak: float, deviation: float) -> Singles:
        exponents = squares * (-0.5 / deviation**2)
        exponents += math.log(peak)
        return np.exp(np.maximum(exponents, LEAST_EXPONENT, out=exponents), out=exponents)

    return normal(inactive, 1), normal(usual, prior.inflation) + huge * HUGE_SIZE**2 / (HUGE_SIZE**2 + squares)


def error_density(u: Floats, runs: int) -> Floats:
    scale = ERROR_SIZE / math.sqrt(runs)
    return scale / math.pi / (scale**2 + u**2)


def log_priors(runs: int) -> tuple[float, float, float]:
    """The log prior probabilities of equal variances, of one column and Δ, and of one faulty run."""
    return math.log(EQUAL), math.log(DISPERSED / (len(DELTAS) * (runs - 1))), math.log(FAULTY / runs)


class Posterior(NamedTuple):
    """Probabilities, with a row for each data set."""

    if_equal: Floats  # (effects): that the effect is active, given equal variances
    with_dispersion: Floats  # (effects): that it is active, and some column is a dispersion effect
    with_fault: Floats  # (effects): that it is active, and some run is faulty
    dispersion: Floats  # (effects): that the column is the dispersion effect
    faulty: Floats  # (runs): that the run is the faulty one
    errors: Floats  # (runs): not a probability, but the mean of its error if it is; rough where that is unlikely

    @property
    def weights(self) -> Floats:
        """(3): of equal variances, a dispersion effect and a faulty run."""
        dispersed, faulty = self.dispersion.sum(axis=1), self.faulty.sum(axis=1)
        return np.column_stack([np.maximum(1 - dispersed - faulty, 0), dispersed, faulty])

    def location(self, trust: float = 0.6) -> Floats:
        """RBM. The maximum never hides what equal variances would show."""
        averaged = self.weights[:, :1] * self.if_equal + trust * self.with_dispersion + self.with_fault
        return np.minimum(np.maximum(self.if_equal, averaged), 1)
