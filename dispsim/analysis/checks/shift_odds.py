"""The odds that the rows are shifted in a given pattern, such as a drift or one faulty run, whatever effects are real.

The contrasts that no group can move follow Box and Meyer's prior: most are noise, and a few are large. What is left
among replicates is noise. A shift of s times the pattern moves both. Its size has a Cauchy prior, σ has the prior 1/σ,
and both are summed on a grid.
"""

from typing import NamedTuple

import numpy as np

from dispsim.analysis.responses import Response
from dispsim.designs.least_squares import TINY
from dispsim.support.arrays import Floats

_SHARES, _INFLATIONS = (0.8, 0.16, 0.04), (1, 10, 100)  # of negligible, large and huge effects
_SHIFT_SCALE = 10  # of the Cauchy prior, in standard errors
_STEPS = np.linspace(-8, 8, 33)  # about the likeliest shift, in standard errors
_LEAST_DF = 6
_MOST_STARTS, _MOST_ROWS, _MOST_DEVIATIONS = 15, 4, 200


class Shift(NamedTuple):
    log_odds: float  # the log of Bayes's factor, against no shift
    size: float  # the likeliest multiple of the pattern
    deviation: float  # the likeliest σ beside it


_NO_SHIFT = Shift(-np.inf, 0, 0)


class ShiftOdds:
    def __init__(self, response: Response) -> None:
        replication = response.replication
        estimator = replication.estimator[usable := ~replication.holds_groups]
        lengths = np.linalg.norm(estimator, axis=1)
        self._contrasts, self._maker = estimator / lengths[:, None], replication.residual_maker
        self._effects = response.estimates[usable] / lengths
        self._residuals = self._maker @ (response.values - np.median(response.values))
        self._df = len(self._effects) + replication.df
        self._floor = max(response.rounding_variance**0.5, response.resolution)
        self.is_possible = self._df >= _LEAST_DF and bool(self._effects.any())

    def of_pattern(self, pattern: Floats) -> Shift:
        moves, spills = self._contrasts @ pattern, self._maker @ pattern
        if (length := float(np.sqrt(moves @ moves + spills @ spills))) <= TINY * np.linalg.norm(pattern):
            return _NO_SHIFT  # the groups account for it
        starts = self._starts(moves, spills)
        deviations = self._deviations(moves, starts)
        start = starts[self._log_density(moves, spills, starts[None], deviations).max(axis=0).argmax()]
        sizes = start + deviations[:, None] / length * _STEPS
        standardised = sizes * length / deviations[:, None] / _SHIFT_SCALE
        prior = (_STEPS[1] - _STEPS[0]) / (np.pi * _SHIFT_SCALE * (1 + standardised**2))
        shifted = self._log_density(moves, spills, sizes, deviations) + np.log(prior)
        plain = self._log_density(moves, spills, np.zeros((1, 1)), deviations)
        best = np.unravel_index(shifted.argmax(), shifted.shape)
        log_odds = np.logaddexp.reduce(shifted.ravel()) - np.logaddexp.reduce(plain.ravel())
        return Shift(float(log_odds), float(sizes[best]), float(deviations[best[0]]))

    def of_rows(self) -> dict[int, Shift]:
        """The odds of a fault in each of the few rows that could best explain the data, by place."""
        moves = self._contrasts.T
        with np.errstate(divide="ignore", invalid="ignore"):
            zeros = np.where(np.abs(moves) > TINY, self._effects / moves, np.nan)
            among_replicates = self._residuals / np.diag(self._maker)
        left = np.full(len(moves), np.inf)
        for place in np.flatnonzero(np.isfinite(zeros).any(axis=1) | (np.diag(self._maker) > TINY)):
            own = zeros[place][np.isfinite(zeros[place])]
            size = among_replicates[place] if self._maker[place, place] > TINY else np.median(own)
            rest = np.append(self._effects - size * moves[place], self._residuals - size * self._maker[place])
            left[place] = np.abs(rest).sum()
        places = np.argsort(left, kind="stable")[:_MOST_ROWS].tolist()
        return {place: self.of_pattern(1.0 * (np.arange(len(moves)) == place)) for place in places}

    def log_odds_of_a_fault(self, rows: dict[int, Shift]) -> float:
        """The log odds of one faulty row, where every row is as likely beforehand."""
        return float(np.logaddexp.reduce([each.log_odds for each in rows.values()]) - np.log(len(self._residuals)))

    def _starts(self, moves: Floats, spills: Floats) -> Floats:
        """The shifts at which the likelihood can peak: by least squares, and where one contrast becomes zero."""
        largest = np.argsort(-np.abs(moves))[: np.count_nonzero(np.abs(moves) > TINY)]
        zeros = self._effects[largest] / moves[largest]
        if len(zeros) > _MOST_STARTS:
            zeros = np.quantile(zeros[: len(zeros) // 2], np.linspace(0.1, 0.9, _MOST_STARTS))
        pooled = (moves @ self._effects + spills @ self._residuals) / (moves @ moves + spills @ spills)
        alone = spills @ self._residuals / (spills @ spills) if spills @ spills > TINY else 0
        return np.append(zeros, [pooled, alone])

    def _deviations(self, moves: Floats, starts: Floats) -> Floats:
        """The values of σ, evenly spaced in its logarithm and closely enough for its posterior."""
        least = np.median(np.abs(self._effects - starts[:, None] * moves), axis=1).min() / 5
        if self._df > len(self._effects):
            least = self._floor  # replicates can show a noise far below most of the effects
        most = 3 * np.sqrt((self._effects @ self._effects + self._residuals @ self._residuals) / self._df)
        least = min(max(least, self._floor, 1e-7 * most), most / 2)
        count = np.log(most / least) / min(0.2, 1 / np.sqrt(2 * self._df))
        return np.geomspace(least, most, min(int(count) + 2, _MOST_DEVIATIONS))

    def _log_density(self, moves: Floats, spills: Floats, sizes: Floats, deviations: Floats) -> Floats:
        """The log likelihood, by σ and by shift. `sizes` has one row, or one for each σ."""
        variances = deviations[:, None] ** 2
        squares = np.square(self._effects - sizes[..., None] * moves) / variances[..., None]
        mixture = sum(share / k * np.exp(-squares / (2 * k**2)) for share, k in zip(_SHARES, _INFLATIONS, strict=True))
        left = self._residuals @ self._residuals - 2 * sizes * (spills @ self._residuals) + sizes**2 * (spills @ spills)
        effects = np.log(np.maximum(mixture, 1e-300)).sum(axis=-1)
        return np.asarray(effects - np.maximum(left, 0) / (2 * variances) - self._df / 2 * np.log(variances))
