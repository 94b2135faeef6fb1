"""The sum over dispersion effects. Each is equal variances times a ratio for each of its pairs."""

import math
from functools import cache, partial

import numpy as np

from dispsim.designs.walsh import pairs
from dispsim.methods.joint.model import CORRELATIONS, bivariate_normal
from dispsim.methods.robust.model import LEAST_EXPONENT, Prior, densities
from dispsim.methods.robust.sums import in_tiles, tile_width
from dispsim.support.arrays import Floats, Integers, Singles

_TILE_VALUES = 130_000  # fits an L2 cache


def greatest_gain(effects: int) -> float:
    """Where equal variances have a log weight this far under their best, no dispersion effect has any weight."""
    return 12 + 0.65 * effects


def dispersion_ratios(z: Singles, prior: Prior) -> tuple[Floats, Singles]:
    """For (codes from 1, values of τ): the log of the sum of the ratios over d and Δ, and two blocks of rows.

    Those are the share of each d, and the probability that each effect is active.
    """
    effects = len(z)
    width = tile_width(len(CORRELATIONS) * effects * (effects // 2), _TILE_VALUES)
    log_ratios, shares = in_tiles(partial(_tile, prior=prior), width, z)
    return log_ratios, shares


@cache
def correlated_terms(prior: Prior) -> Floats:
    """(Δ, 3): ln[(1 − η)²·φ₂] is linear in 1, (z + z′)² and (z − z′)²."""
    density = bivariate_normal(CORRELATIONS, weight=(1 - prior.active) ** 2 / (2 * math.pi))
    return np.column_stack([density.log_peak, -density.form[:, :2] / 2])


@cache
def factors_at_once(prior: Prior) -> int:
    """How many pairs' ratios float32 can multiply. They are most extreme where z′ = ±z."""
    z = np.linspace(0, 10, 1001, dtype=np.float32)
    inactive, active = densities(z, prior)
    peak, on_sum, _ = correlated_terms(prior).T[..., None]
    most = 1 + (np.exp(peak + on_sum * 4 * z**2) / (inactive + active) ** 2).max()
    return int(80 / math.log(max(most, 1 + inactive[0] / active[0])))


@cache
def pair_of(runs: int) -> Integers:
    """(other columns d, effects): where the effect's pair under d stands among (pairs, d)."""
    members = np.concatenate([each.T.ravel() for each in pairs(runs)])
    return np.ascontiguousarray(np.argsort(members, kind="stable").reshape(runs - 1, -1).T % (len(members) // 2))


def _tile(z: Singles, prior: Prior) -> tuple[Floats, Singles]:
    effects, width = z.shape
    first, second = (each.T - 1 for each in pairs(effects + 1))
    inactive, active = densities(z, prior)
    density = inactive + active
    active /= density
    logs = np.log(density)

    a, b, parts = z[first], z[second], np.ones((4, *first.shape, width), np.float32)
    np.square(a + b, out=parts[1])
    np.square(a - b, out=parts[2])
    np.add(logs[first], logs[second], out=parts[3])
    terms = np.column_stack([correlated_terms(prior), -np.ones(len(CORRELATIONS))]).astype(np.float32)
    ratios = (terms @ parts.reshape(4, -1)).reshape(-1, *a.shape)  # (Δ, pairs, d, τ)
    np.exp(np.maximum(ratios, np.full(a.shape, LEAST_EXPONENT, np.float32), out=ratios), out=ratios)

    ratios += active[first] + (inactive / density)[first] * active[second]  # either is active

    step = factors_at_once(prior)
    log_weights = sum(np.log(ratios[:, start : start + step].prod(axis=1)) for start in range(0, len(first), step))
    assert isinstance(log_weights, np.ndarray)
    top = log_weights.max(axis=(0, 1))
    weights = np.exp(np.maximum(log_weights - top, LEAST_EXPONENT * 0.75))
    total = weights.sum(axis=(0, 1))
    weights /= total
    by_column = weights.sum(axis=0)
    by_pair = np.divide(weights[:, None], ratios, out=ratios).sum(axis=0).reshape(-1, width)
    active *= by_pair[pair_of(effects + 1)].sum(axis=0) + by_column
    return top + np.log(total, dtype=np.float64), np.vstack([by_column, active])
