"""Box and Meyer (1986): the posterior probability that each effect is active.

At 16 runs it integrates on 22 nodes, in float32. To decide, both paths look first on 12, which can move the posterior
odds by at most 0.7%, and compute again only the data sets that are that near the threshold.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import Field

from dispsim.methods.base import DataSets, EstimatesMethod
from dispsim.methods.kernels.close_calls import is_narrow, settled
from dispsim.methods.quadrature import log_scale_nodes, odds_error
from dispsim.support.arrays import Flags, Floats, Singles, for_loop

_QUADRATURE_ERROR = 1e-5
_COARSE_ERROR = 3e-3  # half the nodes, and enough to decide all but the close calls
_TILE_VALUES = 240_000  # fits an L2 cache
_LEAST_EXPONENT = -69  # lower ones add nothing, and denormal numbers are slow


class _Grid(NamedTuple):
    """At scale τ, f₀ + f₁ = f₁·(odds + e)/odds with odds = η/(k(1 − η)) and e = exp(−b²(1 − 1/k²)/2τ²).

    The product of the f₁ depends on the data only through Σb², which is fixed.
    """

    odds: float
    rates: Floats  # by node: ln e over b²
    log_weights: Floats  # by node: of that product
    factors: int  # as many of the (odds + e) as float32 can multiply


class BoxMeyer(EstimatesMethod):
    name = "BM86"
    other_names = ("Box-Meyer",)
    is_probability = True

    prior: float = Field(default=0.2, ge=1e-4, le=0.9999)
    inflation: float = Field(default=10.0, gt=1, le=1e4)

    def statistic(self, data: DataSets) -> Floats:
        return _posteriors(data.estimates, self._grid(data.estimates.shape[1], _QUADRATURE_ERROR))

    def statistic_near(self, data: DataSets, low: float, high: float) -> Floats:
        if not is_narrow(low, high) or type(self) is not BoxMeyer:  # a plugin may have changed the statistic
            return self.statistic(data)
        effects = data.estimates.shape[1]
        posteriors = _compiled_posteriors if data.compiled else _posteriors
        first_look = posteriors(data.estimates, self._grid(effects, _COARSE_ERROR))
        factor = odds_error(effects, -math.log(self.inflation), 0, _COARSE_ERROR)
        low, high = _with_odds_times(1 / factor, low), _with_odds_times(factor, high)
        return settled(first_look, self.statistic, data, low, high)

    def decide(self, data: DataSets, threshold: float) -> Flags:
        return self.passes(self.statistic_near(data, threshold, threshold), threshold)

    def _grid(self, effects: int, error: float) -> _Grid:
        return _grid(self.prior, self.inflation, effects, error)


@lru_cache(maxsize=64)
def _grid(prior: float, inflation: float, effects: int, error: float) -> _Grid:
    log_scales = log_scale_nodes(effects, -math.log(inflation), 0, error)
    odds = prior / (inflation * (1 - prior))
    half_precision = np.exp(-2 * log_scales) / 2
    return _Grid(
        odds,
        half_precision * (inflation**-2 - 1),
        -effects * (log_scales + half_precision / inflation**2),
        int(80 / max(-math.log(odds), math.log1p(odds))),
    )


def _with_odds_times(factor: float, probability: float) -> float:
    return factor * probability / (1 + (factor - 1) * probability) if 0 < probability < 1 else probability


def _compiled_posteriors(estimates: Floats, grid: _Grid) -> Floats:
    from dispsim.methods.location.box_meyer.compiled import box_meyer_posteriors  # numba is slow to import

    rates, log_weights = ((each / math.log(2)).astype(np.float32) for each in (grid.rates, grid.log_weights))
    return np.asarray(
        box_meyer_posteriors(for_loop(estimates), rates, log_weights, np.float32(grid.odds), grid.factors)
    )


def _posteriors(estimates: Floats, grid: _Grid) -> Floats:
    squares = np.square(estimates)
    count, effects = squares.shape
    squares *= (effects / np.einsum("ij->i", squares))[:, None]
    # numpy adds up a lone column in another order, so tiles have an even width, and any batch the same bits.
    columns = np.ones((effects, count + count % 2), np.float32)
    columns[:, :count] = squares.T
    width = 2 * max(_TILE_VALUES // (2 * effects * len(grid.rates)), 32)
    for start in range(0, count, width):
        tile = slice(start, start + width)
        columns[:, tile] = _tile_posteriors(columns[:, tile], grid)
    return columns[:, :count].T.astype(np.float64)


def _tile_posteriors(squares: Singles, grid: _Grid) -> Singles:
    """`squares` is (effects, data sets), with mean 1 in each data set."""
    effects, (odds, rates, _, factors) = len(squares), grid
    # (nodes, effects, data sets)
    mixture = np.multiply.outer(rates.astype(np.float32), squares.ravel())
    np.maximum(mixture, np.full(squares.size, _LEAST_EXPONENT, np.float32), out=mixture)
    np.exp(mixture, out=mixture)  # numpy vectorises exp2 only for AVX-512
    mixture += np.float32(odds)
    mixture = mixture.reshape(-1, *squares.shape)

    log_weights = grid.log_weights[:, None]
    for start in range(0, effects, factors):
        log_weights = log_weights + np.log(mixture[:, start : start + factors].prod(axis=1))
    log_weights -= log_weights.max(axis=0)
    weights = np.exp(np.maximum(log_weights, -50), dtype=np.float32)

    np.divide(weights[:, None, :], mixture, out=mixture)
    posterior: Singles = mixture.sum(axis=0) * (np.float32(odds) / weights.sum(axis=0))
    return np.minimum(posterior, 1)
