"""Small plots of one experiment's fitted model: main effects, interactions, residuals and spread."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dispsim.analysis.result import Examined
from dispsim.datafile.experiment import Experiment
from dispsim.designs.least_squares import LinearModel
from dispsim.report.style import INK, add_legend, set_title, shortened
from dispsim.support.arrays import Flags, Floats, Integers

_LINES: tuple[dict[str, Any], ...] = (
    {"color": "#0072B2", "marker": "o", "linestyle": "--"},
    {"color": "#D55E00", "marker": "s", "linestyle": "-"},
)
_POINTS: dict[str, Any] = {"marker": "o", "linestyle": "none", "color": INK, "markerfacecolor": "white"}
_SUSPECT: dict[str, Any] = {"marker": "D", "linestyle": "none", "color": "#D55E00"}


@dataclass(frozen=True)
class ModelPlots:
    experiment: Experiment
    examined: Examined

    @property
    def factors(self) -> Sequence[str]:
        return self.experiment.design.factors

    def main_effect(self, factor: int) -> Figure:
        figure, axes = self._means(self.factors[factor], factor)
        axes.plot(self._by_level(self.experiment.design.levels[:, factor], True), marker="o", color=INK)
        return figure

    def interaction(self, factor: int, other: int) -> Figure:
        figure, axes = self._means(f"{self.factors[factor]} × {self.factors[other]}", factor)
        levels, named = self.experiment.design.levels, self.experiment.factors[other]
        keys = [
            (
                f"{self.factors[other]} = {shortened(level, 12)}",
                axes.plot(self._by_level(levels[:, factor], levels[:, other] == sign), **look)[0],
            )
            for sign, level, look in zip((-1, 1), (named.low, named.high), _LINES, strict=True)
        ]
        add_legend(figure, keys)
        return figure

    def residuals_by_fit(self) -> Figure:
        figure, axes = _residual_panel("Residuals against fitted values", "Fitted value")
        self._residuals(figure, axes, self._fitted)
        return figure

    def residuals_by_order(self) -> Figure:
        order = self.examined.response.table.run_order
        title, label = ("run order", "Run order") if order else ("the file's order", "Row of the file")
        figure, axes = _residual_panel(f"Residuals against {title}", label)
        self._residuals(figure, axes, np.array(order or self.examined.response.table.rows))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        return figure

    def spread(self, column: int, name: str, model: Sequence[int]) -> Figure:
        """Residuals from `model`, fitted in each half of the column."""
        design, (runs, values) = self.experiment.design, self._rows
        figure, axes = _residual_panel(f"Spread in each half of {shortened(name, 28)}", "")
        for place, sign in enumerate((-1, 1)):
            half = design.contrasts[runs, column] == sign
            fitted = LinearModel.of(np.ones(half.sum()), design.contrasts[runs[half]][:, list(model)])
            residuals = fitted.residuals(values[half])
            axes.plot(place + np.linspace(-0.15, 0.15, len(residuals)), residuals, **_POINTS)
        factor = dict(zip(self.factors, self.experiment.factors, strict=True)).get(design.effects[column])
        _two_levels(axes, *((factor.low, factor.high) if factor else ("−", "+")))
        return figure

    @cached_property
    def _run_means(self) -> Floats:
        """The runs' means, with what the other runs suggest in place of one that is set aside."""
        response, aside = self.examined.response, self.examined.set_aside
        return (response.less(aside.place, aside.error) if aside else response).run_means

    @cached_property
    def _rows(self) -> tuple[Integers, Floats]:
        """The run and the value of each row that is not a centre point."""
        response = self.examined.response
        return response.runs[response.is_corner], response.levelled[response.is_corner]

    @cached_property
    def _fitted(self) -> Floats:
        """The fitted value of each row. A suspect run is left out, or it would distort the other residuals."""
        response, suspect, model = self.examined.response, self.examined.suspect, self.examined.standing_out
        if suspect:
            response = response.less(suspect.place, suspect.error)
            model = [*suspect.declared.columns, *self.experiment.block_contrasts] if suspect.declared else model
        model = list(
            dict.fromkeys([*model, *np.flatnonzero(~response.within).tolist()])
        )  # the noise within plots is left
        fitted = response.run_means.mean() + self.experiment.design.contrasts[:, model] @ response.estimates[model]
        return np.where(response.runs < 0, response.levelled, fitted[response.runs])

    def _residuals(self, figure: Figure, axes: Axes, across: Floats) -> None:
        response, suspect = self.examined.response, self.examined.suspect
        by_row, usual = (
            (response.less(suspect.place, suspect.error) if suspect else response).levelled,
            response.is_corner,
        )
        residuals = by_row - self._fitted
        if suspect:
            usual[suspect.place] = False
            residuals[suspect.place] += suspect.error
        axes.plot(across[usual], residuals[usual], **_POINTS)
        if suspect:
            (key,) = axes.plot(across[suspect.place], residuals[suspect.place], **_SUSPECT)
            add_legend(figure, {f"row {suspect.row}, the suspect run": key})

    def _by_level(self, column: Floats, among: Flags | bool) -> list[float]:
        return [float(self._run_means[(column == sign) & among].mean()) for sign in (-1, 1)]

    def _means(self, title: str, factor: int) -> tuple[Figure, Axes]:
        """All on one scale, so that slopes can be compared."""
        figure, axes = _panel(title)
        named, means = self.experiment.factors[factor], self._run_means
        _two_levels(axes, named.low, named.high)
        margin = 0.05 * np.ptp(means)
        axes.set(ylim=(means.min() - margin, means.max() + margin), xlabel=self.factors[factor])
        axes.set_ylabel(f"Mean of {shortened(self.examined.response.name, 16)}")
        return figure, axes


def _panel(title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(3.1, 2.4), layout="constrained")
    axes = figure.subplots()
    set_title(axes, title, share=1.05)
    return figure, axes


def _residual_panel(title: str, label: str) -> tuple[Figure, Axes]:
    figure, axes = _panel(title)
    axes.axhline(0, color="#777777", linewidth=0.7)
    axes.set(xlabel=label, ylabel="Residual")
    axes.xaxis.set_major_locator(MaxNLocator(4))
    return figure, axes


def _two_levels(axes: Axes, low: str, high: str) -> None:
    axes.set_xticks([0, 1], [shortened(low, 12), shortened(high, 12)])
    axes.set_xlim(-0.5, 1.5)
