"""Least squares on some terms and the blocks, with the interval for one new run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dispsim.analysis.result import Examined
from dispsim.datafile.run_table import Factor
from dispsim.designs.design import word_name
from dispsim.designs.regular import Word
from dispsim.prediction.equation import Equation, parts, products, shortest_first
from dispsim.support.arrays import Flags, Floats

CONFIDENCE = 0.95
_TINY = 1e-9


@dataclass(frozen=True, kw_only=True)
class Observed:
    """One response, without the rows that it has lost."""

    name: str  # on the scale that is fitted
    factors: list[Factor]
    settings: Floats  # (rows, factors), coded
    values: Floats
    blocks: list[str] | None
    centre: Flags

    @classmethod
    def of(cls, examined: Examined) -> "Observed":
        response = examined.response
        experiment = response.experiment
        kept = experiment.run_of != response.lost.run if response.lost else np.ones(len(experiment.rows), bool)
        return cls(
            name=response.transform.of_repeats if response.transform and len(response.columns) > 1 else response.name,
            factors=experiment.factors,
            settings=experiment.settings[kept],
            values=np.asarray(response.values)[kept],
            blocks=experiment.blocks and np.array(experiment.blocks)[kept].tolist(),
            centre=experiment.run_of[kept] < 0,
        )

    def named(self, word: Word) -> str:
        return word_name(word, [factor.name for factor in self.factors])

    @cached_property
    def block_columns(self) -> Floats:
        """Zero on average over the factorial runs, so that the constant is that of their average block."""
        labels = np.array(self.blocks or [""] * len(self.values))
        members = labels[:, None] == np.unique(labels)
        return np.asarray(members - members[~self.centre].mean(axis=0))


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
        """A factor in words stays at ±1."""
        ranges = {place: each.values for place, each in enumerate(self.observed.factors) if each.values}
        lines = {place: ((low + high) / (low - high), 2 / (high - low)) for place, (low, high) in ranges.items()}
        return self.equation.substituted(lines)

    def margins(self, settings: Floats) -> Floats:
        """Half the width of each interval; NaN with no degrees of freedom."""
        from scipy.special import stdtrit

        if self.deviation is None:
            return np.full(len(settings), np.nan)
        x = products(settings, list(self.equation.coefficients))
        leverage = ((x @ self.inverse) * x).sum(axis=1)
        return np.asarray(stdtrit(self.df, (1 + CONFIDENCE) / 2) * self.deviation * np.sqrt(1 + leverage))


def fit(observed: Observed, terms: Sequence[Word], *, curved: bool = False) -> Fit:
    """The terms must be independent. Differences between blocks that one of them measures are left to it."""
    words = [(), *shortest_first(terms)]
    x = np.column_stack([products(observed.settings, words), observed.centre * curved, observed.block_columns])
    x = x[:, independent(x)]
    solver, origin = np.linalg.pinv(x), observed.values.mean()  # a large mean then costs no digits
    beta = solver @ (y := observed.values - origin)
    beta[np.abs(beta) < 1e-13 * np.abs(y).max()] = 0
    coefficients = dict(zip(words, beta.tolist(), strict=False))
    coefficients[()] += float(origin)
    return Fit(
        observed=observed,
        equation=Equation(coefficients),
        inverse=solver[: len(words)] @ solver[: len(words)].T,
        df=len(y) - x.shape[1],
        squares=float(((y - x @ beta) ** 2).sum()),
        curved=curved,
    )


def fit_active(examined: Examined) -> Fit:
    """The effects that `analyze` calls active, under their likeliest names, and their parents."""
    observed = Observed.of(examined)
    terms = with_parents(observed, [word for column in examined.active if (word := examined.word(column))])
    return fit(observed, terms, curved=is_curved(observed, terms, examined))


def with_parents(observed: Observed, active: Sequence[Word]) -> list[Word]:
    """But for any that the blocks or the other terms already measure."""
    parents = shortest_first(list({part for word in active for part in parts(word)} - {(), *active}))
    corners = observed.settings[~observed.centre]
    blocks = observed.block_columns[~observed.centre]
    x = products(corners, [(), *active, *parents])
    kept = independent(np.column_stack([x[:, : len(active) + 1], blocks, x[:, len(active) + 1 :]]))
    kept = np.delete(kept, np.arange(blocks.shape[1]) + len(active) + 1)[1:]
    return [word for word, each in zip([*active, *parents], kept, strict=True) if each]


def is_curved(observed: Observed, terms: Sequence[Word], examined: Examined | None) -> bool:
    """As `analyze` says or, where it has no test, by the centre points' distance from this equation."""
    from scipy.special import fdtrc

    error = examined and examined.response.pure_error
    if examined and error and error.curvature and error.curvature.p_value is not None:
        return error.curvature.is_clear and not examined.curvature_rests_on_suspect
    if not observed.centre.any():
        return False
    flat, bent = fit(observed, terms), fit(observed, terms, curved=True)
    if not 0 < bent.df < flat.df or flat.squares <= _TINY**2 * observed.values.var():
        return False
    return bool(not bent.squares or fdtrc(1, bent.df, bent.df * (flat.squares / bent.squares - 1)) <= 1 - CONFIDENCE)


def independent(columns: Floats) -> Flags:
    """Which columns are no combination of earlier ones."""
    basis, kept = np.empty((len(columns), 0)), np.zeros(columns.shape[1], bool)
    for place, column in enumerate(columns.T):
        rest = column - basis @ (column @ basis)
        if rest @ rest > _TINY * max(column @ column, 1):
            basis, kept[place] = np.column_stack([basis, rest / np.linalg.norm(rest)]), True
    return kept
