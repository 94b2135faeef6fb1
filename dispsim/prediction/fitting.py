"""Least squares on some terms and the groups, with the interval for one new run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispsim.analysis.observed import Observed
from dispsim.datafile.run_table import RunTable
from dispsim.designs.least_squares import LinearModel, independent, indicators, t_critical
from dispsim.designs.plot_error import PlotError
from dispsim.designs.regular import Word
from dispsim.prediction.equation import Equation, products, shortest_first
from dispsim.support.arrays import Flags, Floats

CONFIDENCE = 0.95


@dataclass(frozen=True, kw_only=True)
class Fit:
    observed: Observed
    equation: Equation  # in coded units
    bend: float | None  # how far the centre points lie above the equation, if they have a mean of their own
    weights: Floats  # from the rows to the equation's coefficients, and then to the bend
    df: int  # in a split plot, within plots
    squares: float  # of the residuals; in a split plot, within plots
    plots: PlotError | None = None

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

    def at(self, settings: Floats, at_centre: Flags | bool = False) -> Floats:
        return self.equation.at(settings) + np.where(at_centre, self.bend or 0, 0)

    def margins(self, settings: Floats, at_centre: Flags | bool = False) -> Floats:
        """Half the width of each interval for one new run, in a new plot if there are plots. NaN if it is unknown."""
        terms = products(settings, list(self.equation.coefficients))
        columns = np.column_stack([terms, np.broadcast_to(at_centre, len(terms))])[:, : len(self.weights)]
        if self.plots:
            variances, df = self.plots.variances(columns @ self.weights, new_run=True)
            return np.asarray(t_critical(1 - CONFIDENCE, df) * np.sqrt(variances))
        if self.deviation is None:
            return np.full(len(settings), np.nan)
        leverages = ((columns @ (self.weights @ self.weights.T)) * columns).sum(axis=1)
        return np.asarray(t_critical(1 - CONFIDENCE, self.df) * self.deviation * np.sqrt(1 + leverages))


def fit(observed: Observed, terms: Sequence[Word], *, curved: bool = False) -> Fit:
    """The fit of independent terms. A difference between blocks that one of them measures is left to that term."""
    table, words, origin = observed.table, [(), *shortest_first(terms)], observed.values.mean()
    centred = observed.values - origin  # a large mean then costs no digits
    own = np.column_stack([products(table.settings, words), table.is_centre & curved])
    own = own[:, independent(own) | (np.arange(own.shape[1]) < len(words))]
    plots = None if table.plots else _blocks_as_plots(table, centred, own, terms)
    columns = own if plots else np.column_stack([own, block_columns(table)])
    columns = columns[:, independent(columns)]
    if table.plots:
        plots = PlotError.of(centred, columns, indicators(table.plots))
    if plots:  # generalised least squares, so that a plot's noise cannot leak into the effects within plots
        whitening = plots.whitening()
        solver = LinearModel(whitening @ columns).solver @ whitening
        df, squares = plots.within_df, plots.within * plots.within_df
    else:
        model = LinearModel(columns)
        solver, df, squares = model.solver, model.df, model.fit(centred).squares
    beta = solver @ centred
    beta[np.abs(beta) < 1e-13 * np.abs(centred).max()] = 0
    coefficients = dict(zip(words, beta.tolist(), strict=False))
    coefficients[()] += float(origin)
    return Fit(
        observed=observed,
        equation=Equation(coefficients),
        bend=float(beta[len(words)]) if own.shape[1] > len(words) else None,
        weights=solver[: own.shape[1]],
        df=df,
        squares=squares,
        plots=plots,
    )


def block_columns(table: RunTable) -> Floats:
    """Columns that average zero over the factorial runs, so that the constant is that of their average block."""
    labels = np.array(table.blocks or [""] * len(table.rows))
    members = labels[:, None] == np.unique(labels)
    return np.asarray(members - members[~table.is_centre].mean(axis=0))


def is_confounded(table: RunTable, term: Word, labels: Sequence[str] | None) -> bool:
    """Whether the term is constant within each of these groups of factorial runs."""
    corners = ~table.is_centre
    groups = indicators(labels or [""] * len(corners))[corners]
    return not independent(np.column_stack([groups, products(table.settings[corners], [term])]))[-1]


def _blocks_as_plots(table: RunTable, values: Floats, columns: Floats, terms: Sequence[Word]) -> PlotError | None:
    """Blocks that each hold a fitted factor at one level are whole plots, if enough of them show the plots' error."""
    if not table.blocks or not any(len(term) == 1 and is_confounded(table, term, table.blocks) for term in terms):
        return None
    error = PlotError.of(values, columns, indicators(table.blocks))
    return error if error.between_df else None
