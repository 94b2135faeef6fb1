"""The one linear fit: coefficients, residuals, leverages and t tests, for columns that may be dependent."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dispsim.support.arrays import Flags, Floats

TINY = 1e-9  # anything smaller, among columns of about ±1, is rounding


class LinearModel:
    """What a matrix of columns determines before any response is seen.

    Where columns are dependent, the coefficients are those of least length, and `estimable` says which are unique.
    """

    def __init__(self, columns: Floats) -> None:
        left, sizes, right = np.linalg.svd(columns, full_matrices=False)
        seen = sizes > TINY * sizes.max(initial=1)
        self.columns = columns
        self.solver: Floats = right[seen].T @ (1 / sizes[seen, None] * left[:, seen].T)  # from values to coefficients
        self.leverages: Floats = np.square(left[:, seen]).sum(axis=1)
        self.rank = int(seen.sum())
        self.df = len(columns) - self.rank

    @classmethod
    def of(cls, *parts: Floats | Flags) -> "LinearModel":
        """The model of these columns and matrices, side by side."""
        return cls(np.column_stack(parts).astype(np.float64))

    @cached_property
    def estimable(self) -> Flags:
        return np.asarray(np.diag(self.solver @ self.columns) > 1 - TINY)

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the coefficients, over σ²."""
        return self.solver @ self.solver.T

    def residuals(self, values: Floats) -> Floats:
        """What the columns leave of a vector, or of each column of a matrix."""
        return values - self.columns @ (self.solver @ values)

    def fit(self, values: Floats) -> "LinearFit":
        coefficients = self.solver @ values
        return LinearFit(self, coefficients, values - self.columns @ coefficients)


@dataclass(frozen=True)
class LinearFit:
    model: LinearModel
    coefficients: Floats
    residuals: Floats

    @property
    def squares(self) -> float:
        """The residual sum of squares."""
        return float((self.residuals**2).sum())

    @property
    def variance(self) -> float:
        """The estimate of σ², which is NaN without degrees of freedom."""
        return self.squares / self.model.df if self.model.df else np.nan

    @property
    def p_values(self) -> Floats:
        """The two-sided t test of each coefficient; NaN where there is none."""
        with np.errstate(divide="ignore", invalid="ignore"):
            t = self.coefficients / np.sqrt(self.variance * np.diag(self.model.covariance))
        return np.where(self.model.estimable, t_p_values(t, self.model.df), np.nan)

    @property
    def deletions(self) -> Floats:
        """How much leaving out each row would take from the residual sum of squares."""
        freedom = 1 - self.model.leverages
        return np.where(freedom > TINY, self.residuals**2 / np.maximum(freedom, TINY), 0)


def t_p_values(t: Floats | float, df: Floats | float) -> Floats:
    """Two-sided p-values."""
    from scipy.special import stdtr

    return np.asarray(2 * stdtr(df, -np.abs(t)))


def t_critical(level: float, df: Floats | float) -> Floats:
    """The |t| that is passed with this two-sided probability."""
    from scipy.special import stdtrit

    return np.asarray(-stdtrit(df, level / 2))


def indicators(labels: Sequence[Hashable]) -> Floats:
    """One column of 0 and 1 for each distinct label, in the order in which they first appear."""
    places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    return np.eye(len(places))[[places[label] for label in labels]]


def independent(columns: Floats) -> Flags:
    """Which columns are no combination of earlier ones."""
    basis, kept = np.empty((len(columns), 0)), np.zeros(columns.shape[1], bool)
    for place, column in enumerate(columns.T):
        rest = column - basis @ (column @ basis)
        if rest @ rest > TINY * max(column @ column, 1):
            basis, kept[place] = np.column_stack([basis, rest / np.linalg.norm(rest)]), True
    return kept
