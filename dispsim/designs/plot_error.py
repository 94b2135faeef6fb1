"""The two errors of a split plot: one between its whole plots, and one between the runs within a plot.

A sum a′y has the variance σp²·|Z′a|² + σ²·|a|², where Z marks the plots. The two mean squares are those of the
analysis of variance with the plots fitted last (Henderson's method III), which in a balanced design is the
textbook one.
"""

from dataclasses import dataclass

import numpy as np

from dispsim.designs.least_squares import TINY, LinearModel
from dispsim.support.arrays import Floats

_MOST_RATIO = 1e10  # of σp² to σ², beyond which the plots' means would be lost in rounding


@dataclass(frozen=True, kw_only=True)
class PlotError:
    plots: Floats  # Z: one column of 0 and 1 for each plot
    within: float  # the mean square whose expectation is σ²
    within_df: int
    between: float  # the mean square whose expectation is σ² + size·σp²
    between_df: int
    size: float  # the number of rows in a plot, if they are all alike

    @classmethod
    def of(cls, values: Floats, fixed: Floats, plots: Floats) -> "PlotError":
        """The errors that are left beside the `fixed` columns. A mean square without degrees of freedom is zero."""
        first = LinearModel(fixed)
        left, unexplained = first.residuals(values), first.residuals(plots)
        last = LinearModel(unexplained).fit(left)
        between_df, within_df = last.model.rank, first.df - last.model.rank
        return cls(
            plots=plots,
            within=last.squares / within_df if within_df else 0,
            within_df=within_df,
            between=float(np.square(left - last.residuals).sum()) / between_df if between_df else 0,
            between_df=between_df,
            size=float(np.square(unexplained).sum()) / between_df if between_df else 1,
        )

    @property
    def plot_variance(self) -> float:
        """The estimate of σp²."""
        return max(self.between - self.within, 0) / self.size

    def whitening(self) -> Floats:
        """The matrix that makes the rows independent and equally precise, at the estimated variances."""
        ratio = min(self.plot_variance / self.within, _MOST_RATIO) if self.within else _MOST_RATIO
        counts = self.plots.sum(axis=0)
        shrunk = (1 - 1 / np.sqrt(1 + ratio * counts)) / counts
        return np.asarray(np.eye(len(self.plots)) - (self.plots * shrunk) @ self.plots.T)

    def variances(self, weights: Floats, *, new_run: bool = False) -> tuple[Floats, Floats]:
        """The variance of each sum `weights @ y`, with Satterthwaite's degrees of freedom.

        With `new_run`, it is the variance of that sum less one run in a new plot. Both are NaN for a sum that needs
        a mean square which has no degrees of freedom.
        """
        of_between = (np.square(weights @ self.plots).sum(axis=1) + new_run) / self.size
        of_within = np.square(weights).sum(axis=1) + new_run - of_between
        shares = np.column_stack([of_between, of_within])
        shares[shares < TINY * shares.max(axis=1, keepdims=True)] = 0
        parts, df = shares * (self.between, self.within), np.array([self.between_df, self.within_df])
        with np.errstate(divide="ignore", invalid="ignore"):
            mixed = parts.sum(axis=1) ** 2 / (parts**2 / np.maximum(df, 1)).sum(axis=1)
        least = np.where(shares > 0, df, np.inf).min(axis=1)
        own_df = np.where(parts.all(axis=1), mixed, least)
        return np.where(least > 0, parts.sum(axis=1), np.nan), np.where(least > 0, own_df, np.nan)
