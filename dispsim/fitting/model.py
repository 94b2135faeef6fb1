"""The model of `dispsim fit`, as formulas. `summing/` adds it up, and `posterior.py` draws the conclusions.

A row's settings x are coded so that the usual levels are −1 and +1. Then

    y ~ Normal(Fβ, σ²·C)        C = g²·(K + ω²·K_H) + D + ω²·ZZ′ + uu′        p(β, σ) ∝ 1/σ

    K(x, x′) = (∏_j [1 + d·r_j·(x_j·x_j′ + 0.25·(1 − x_j²)(1 − x_j′²))] − 1) / d

F holds the mean and the covariates. K gives a main effect's coefficient the variance g²·r_j, and each further factor
of an interaction multiplies that by d·r_j; its last term lets the response bend between the levels. Z marks the
groups, and K_H is K over the factors that never change within one. D holds the rows' variances, and u is a faulty run
or a drift. The parts g, d, r, ω, D and u are independent under the prior, and each takes a few values.

With N an orthonormal basis of what is orthogonal to F, ν its dimension, and Q = y′N(N′CN)⁻¹N′y, one combination has

    weight = prior · det(N′CN)^−½ · Q^−ν/2

and the evidence is the sum of the weights. The product form of K follows Joseph (2006, Technometrics 48, 219).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dispsim.support.arrays import Flags, Floats, Integers

# Each part's values, with their prior probabilities.
EFFECT_SIZES = {1: 0.10, 2: 0.35, 4: 0.35, 8: 0.12, 16: 0.05, 64: 0.02, 256: 0.01}  # g
DECAYS = {0.05: 0.65, 0.3: 0.35}  # d
GROUP_SPREADS = {0.3: 0.25, 1: 0.30, 3: 0.25, 10: 0.14, 30: 0.05, 100: 0.01}  # ω, one for each grouping
FAULT_SIZES = {5: 0.07, 30: 0.02, 300: 0.01}  # of u, each shared equally among the rows
DRIFT_SIZES = {1: 0.04, 3: 0.04, 10: 0.02}  # of u, where the run order is known
EQUAL_VARIANCES = 0.8  # the rest is shared equally among the factors and these ratios
VARIANCE_RATIOS = (9, 1 / 9, 100, 1 / 100)  # Δ

IDLE = 0.005  # r for an idle factor; an active one has 1
BEND = 0.25
NEW_RUN_NOISE = 1.5  # times D. With 1, the bounds held too few runs of published experiments.
SCALE_ODDS = 10  # by which another scale's evidence must beat that of the plain one

CLEAR, LIKELY = 0.975, 0.9  # the probability of an effect's sign
STATED, POSSIBLE = 0.5, 0.2  # the probability of a remark


@dataclass(frozen=True, eq=False)
class Groups:
    """Blocks or whole plots. A new run is made in the average of the blocks, but in a whole plot of its own."""

    labels: Integers  # each row's group, from 0
    are_plots: bool

    @cached_property
    def members(self) -> Floats:
        """Z, with a row for each run and a column for each group."""
        return np.asarray(self.labels[:, None] == np.unique(self.labels), np.float64)

    def hold_constant(self, columns: Floats) -> Flags:
        """Which of these columns never change within a group."""
        _, first, own = np.unique(self.labels, return_index=True, return_inverse=True)
        return np.asarray((np.abs(columns - columns[first[own]]) < 1e-9).all(axis=0))


@dataclass(frozen=True, eq=False)
class Layout:
    """All that the model knows of an experiment besides its response."""

    settings: Floats  # (rows, factors), coded
    groupings: tuple[Groups, ...] = ()
    run_order: Floats | None = None
    covariates: Floats | None = None  # (rows, covariates)

    @property
    def rows(self) -> int:
        return int(self.settings.shape[0])

    @property
    def factors(self) -> int:
        return int(self.settings.shape[1])

    @cached_property
    def fixed(self) -> Floats:
        """F: a column of ones, and the covariates, each centred and divided by its standard deviation."""
        others = [] if self.covariates is None else [standardised(self.covariates)]
        return np.column_stack([np.ones(self.rows), *others])

    @property
    def freedom(self) -> int:
        """ν."""
        return self.rows - int(self.fixed.shape[1])

    @cached_property
    def hard_factors(self) -> list[Flags]:
        """For each grouping, the factors of K_H."""
        return [groups.hold_constant(self.settings) for groups in self.groupings]

    @cached_property
    def disturbances(self) -> Floats:
        """The directions of u, as rows: a unit vector for each run, and last the drift, if the run order is known."""
        drift = [] if self.run_order is None else [standardised(self.run_order)]
        return np.vstack([np.eye(self.rows), *drift])

    @cached_property
    def disturbance_prior(self) -> tuple[Floats, Floats]:
        """The sizes of u and their probabilities, each as (sizes, directions). The rest of the prior is on u = 0."""
        fault = [(size, chance / self.rows) for size, chance in FAULT_SIZES.items()]
        drift = [] if self.run_order is None else [list(DRIFT_SIZES.items())]
        sizes, chances = np.array([fault] * self.rows + drift).T
        return sizes, chances


def standardised(values: Floats) -> Floats:
    """Each column with mean 0 and variance 1."""
    return np.asarray((values - values.mean(axis=0)) / values.std(axis=0))


def likeness(first: Floats, second: Floats) -> Floats:
    """What one factor's settings in two runs contribute to K, before d·r."""
    return first * second + BEND * (1 - first**2) * (1 - second**2)


def relevance(active: Flags) -> Floats:
    """r."""
    return np.where(active, 1.0, IDLE)


def log_set_prior(active: int, factors: int) -> float:
    """The log of the probability of one given set of so many active factors: B(3 + f, 2 + k − f) / B(3, 2)."""

    def log_beta(a: int, b: int) -> float:
        return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)

    return log_beta(3 + active, 2 + factors - active) - log_beta(3, 2)


def variances(settings: Floats, ratio: Floats) -> Floats:
    """D at these settings of the one factor whose high level has `ratio` times the variance of its low one.

    A setting far beyond the levels, such as a mistyped one, counts as three times as far from the centre as they are.
    """
    half_log = np.log(ratio) / 2
    return np.asarray(np.exp(half_log * np.clip(settings, -3, 3)) / np.cosh(half_log))
