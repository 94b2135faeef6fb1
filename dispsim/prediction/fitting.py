"""Least squares on some terms and the blocks, with the interval for one new run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispsim.analysis.observed import Observed
from dispsim.datafile.run_table import RunTable
from dispsim.designs.least_squares import LinearModel, independent, t_critical
from dispsim.designs.regular import Word
from dispsim.prediction.equation import Equation, products, shortest_first
from dispsim.support.arrays import Floats

CONFIDENCE = 0.95


@dataclass(frozen=True, kw_only=True)
class Fit:
    observed: Observed
    equation: Equation  # in coded units
    inverse: Floats  # the coefficients' covariance, over σ²
    df: int
    squares: float  # of the residuals
    curved: bool  # the centre points have a mean of their own, and do not bend the equation

    @property
    def terms(self) -> list[Word]:
        return list(self.equation.coefficients)[1:]

    @property
    def deviation(self) -> float | None:
        return float(np.sqrt(self.squares / self.df)) if self.df else None

    @property
    def in_real_units(self) -> Equation:
        """The equation in the factors' own units. A factor in words stays at ±1."""
        ranges = {place: each.values for place, each in enumerate(self.observed.table.factors) if each.values}
        lines = {place: ((low + high) / (low - high), 2 / (high - low)) for place, (low, high) in ranges.items()}
        return self.equation.substituted(lines)

    def margins(self, settings: Floats) -> Floats:
        """Half the width of each interval; NaN with no degrees of freedom."""
        if self.deviation is None:
            return np.full(len(settings), np.nan)
        x = products(settings, list(self.equation.coefficients))
        leverage = ((x @ self.inverse) * x).sum(axis=1)
        return np.asarray(t_critical(1 - CONFIDENCE, self.df) * self.deviation * np.sqrt(1 + leverage))


def fit(observed: Observed, terms: Sequence[Word], *, curved: bool = False) -> Fit:
    """The fit of independent terms. A difference between blocks that one of them measures is left to that term."""
    table, words = observed.table, [(), *shortest_first(terms)]
    columns = np.column_stack([products(table.settings, words), table.is_centre & curved, block_columns(table)])
    model, origin = LinearModel(columns[:, independent(columns)]), observed.values.mean()
    fitted = model.fit(centred := observed.values - origin)  # a large mean then costs no digits
    beta = np.where(np.abs(fitted.coefficients) < 1e-13 * np.abs(centred).max(), 0, fitted.coefficients)
    coefficients = dict(zip(words, beta.tolist(), strict=False))
    coefficients[()] += float(origin)
    return Fit(
        observed=observed,
        equation=Equation(coefficients),
        inverse=model.covariance[: len(words), : len(words)],
        df=model.df,
        squares=fitted.squares,
        curved=curved,
    )


def block_columns(table: RunTable) -> Floats:
    """Columns that average zero over the factorial runs, so that the constant is that of their average block."""
    labels = np.array(table.blocks or [""] * len(table.rows))
    members = labels[:, None] == np.unique(labels)
    return np.asarray(members - members[~table.is_centre].mean(axis=0))
