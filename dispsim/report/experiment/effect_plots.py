"""Half-normal, Pareto and posterior-probability plots of one experiment."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dispsim.analysis.findings import Finding
from dispsim.analysis.result import Analysis, Examined
from dispsim.display.layout import cells
from dispsim.methods.base import DataSets
from dispsim.methods.location.box_meyer.method import BoxMeyer
from dispsim.methods.location.lenth import pseudo_standard_error
from dispsim.methods.location.zahn import half_normal_scores
from dispsim.report.style import (
    INK,
    add_legend,
    journal_style,
    method_keys,
    method_styles,
    panel_grid,
    save,
    set_title,
    shortened,
)
from dispsim.support.arrays import Floats

_BAR = "#b8b8b8"
_THRESHOLD: dict[str, Any] = {"color": INK, "linestyle": "--", "linewidth": 0.9}
_MOST_BARS = 31
_MOST_LABELS = 12


def write_plots(analysis: Analysis, folder: Path) -> list[Path]:
    paths: list[Path] = []
    with journal_style():
        for number, response in enumerate(analysis.examined, start=1):
            safe = re.sub(r"[^\w-]+", "_", response)[:60]
            prefix = f"{number}-{safe}-" if len(analysis.examined) > 1 else ""
            for name, figure in experiment_figures(analysis, response):
                paths.append(folder / f"{prefix}{name}.png")
                save(figure, paths[-1])
    return paths


def experiment_figures(analysis: Analysis, response: str) -> Iterator[tuple[str, Figure]]:
    examined = analysis.examined[response]
    if examined.response.estimates.any():
        yield "half-normal", half_normal(analysis, examined)
        yield "pareto", pareto(analysis, examined)
        yield (
            "posterior",
            posterior(analysis, examined, examined.findings[0].name if examined.response.lost else BoxMeyer.name),
        )


def _labels(analysis: Analysis, examined: Examined) -> list[str]:
    blocks, within = analysis.experiment.block_contrasts, examined.response.within
    return [
        f"Blocks = {name}" if column in blocks else name if within[column] else f"{name} (plots)"
        for column, name in enumerate(analysis.experiment.design.effects)
    ]


def half_normal(analysis: Analysis, examined: Examined) -> Figure:
    effects = _labels(analysis, examined)
    # The contrasts between whole plots have another noise, so they would not lie along the same line.
    within, response = examined.response.within, examined.response.name
    order = [column for column in examined.by_size[::-1] if within[column] or not within.any()]
    sizes = 2 * np.abs(examined.response.estimates[order])
    scores = half_normal_scores(len(order))
    verdicts = [finding.outcome.active[order] for finding in examined.that_find("location") if finding.outcome]
    declared = np.any([np.zeros(len(order), bool), *verdicts], axis=0)
    figure, (axes,) = panel_grid(1)
    figure.set_figheight(4.2)
    set_title(
        axes, f"Half-normal plot of the effects on {response}{'' if len(order) == len(effects) else ' within plots'}"
    )
    keys = {
        "declared by some method": axes.plot(sizes[declared], scores[declared], "o", color=INK)[0],
        "by none": axes.plot(sizes[~declared], scores[~declared], "o", color=INK, markerfacecolor="white")[0],
    }
    top = 1.08 * scores[-1]
    if scale := pseudo_standard_error(sizes[None], len(sizes))[0]:
        keys["noise (Lenth's PSE)"] = axes.plot([0, scale * top], [0, top], color="#777777", linestyle=":", zorder=1)[0]
    last = np.inf
    for rank in np.flatnonzero(declared)[::-1][:_MOST_LABELS]:
        if last - scores[rank] > top / 32:  # a line of text
            name = shortened(effects[order[rank]], 24)
            axes.annotate(name, (sizes[rank], scores[rank]), (6, 0), textcoords="offset points", va="center")
            last = scores[rank]
    axes.set(
        xlim=(-0.02 * sizes[-1], 1.12 * sizes[-1]), ylim=(0, top), xlabel="|difference|", ylabel="Half-normal score"
    )
    add_legend(figure, keys)
    return figure


def by_size_alone(examined: Examined) -> Finding | None:
    """The first method whose threshold is a size, and so can be drawn among the effects."""
    return next((each for each in examined.that_find("location") if each.margins is not None), None)


def pareto(analysis: Analysis, examined: Examined) -> Figure:
    sizes, title = 2 * np.abs(examined.response.estimates), f"Pareto plot of the effects on {examined.response.name}"
    figure, axes, shown = _bars(examined, _labels(analysis, examined), sizes, title)
    keys: dict[str, Artist] = {}
    right = sizes.max()
    if (measure := by_size_alone(examined)) and measure.margins is not None:
        margins, edges = 2 * measure.margins[shown], np.add.outer(np.arange(len(shown)), [-0.5, 0.5])
        keys[_threshold(analysis, measure)] = axes.plot(np.repeat(margins, 2), edges.ravel(), **_THRESHOLD)[0]
        right = np.fmax.reduce(margins, initial=right)
    findings = [finding for finding in examined.that_find("location") if finding.outcome]
    styles = method_styles({finding.name: finding.name for finding in findings})
    for position, finding in enumerate(findings):
        places = [place for place, column in enumerate(shown) if finding.outcome and finding.outcome.active[column]]
        at = np.full(len(places), right * (1.05 + 0.045 * position))
        axes.plot(at, places, **styles[finding.name].line(joined=False))
    axes.set(xlim=(0, right * (1.06 + 0.045 * len(findings))), xlabel="|difference|")
    if styles:
        add_legend(figure, keys | {f"{name} declares it": key for name, key in method_keys(styles, False).items()})
    return figure


def posterior(analysis: Analysis, examined: Examined, method: str) -> Figure:
    """BM86's is drawn even where it was not asked for, but then with no threshold."""
    design, response = analysis.experiment.design, examined.response
    finding = next((each for each in examined.findings if each.name == method and each.outcome), None)
    if finding and finding.outcome:
        probabilities = finding.outcome.statistic
    else:
        probabilities = BoxMeyer().statistic(DataSets(response.estimates[None], design.contrasts))[0]
        probabilities = np.where(response.within, probabilities, np.nan)
    whose = finding.name if finding and method != BoxMeyer.name else "Box-Meyer"
    title = f"{whose} probability that each effect on {response.name} is active"
    figure, axes, _ = _bars(examined, _labels(analysis, examined), probabilities, title)
    axes.set(xlim=(0, 1), xlabel="Posterior probability")
    if finding and np.nanmax(finding.thresholds) == finding.threshold:  # two strata have one each
        add_legend(figure, {_threshold(analysis, finding): axes.axvline(finding.threshold, **_THRESHOLD)})
    return figure


def _threshold(analysis: Analysis, finding: Finding) -> str:
    return f"{finding.name}'s threshold for {analysis.rate.upper()} {analysis.level:g}"


def _bars(examined: Examined, effects: Sequence[str], values: Floats, title: str) -> tuple[Figure, Axes, list[int]]:
    shown = examined.by_size[:_MOST_BARS]
    figure, (axes,) = panel_grid(1)
    lines = [title, *([f"The largest {len(shown)} of {len(effects)} effects"] if len(shown) < len(effects) else [])]
    labels = [shortened(effects[column], 36) for column in shown]
    figure.set_size_inches(4.8 if max(map(cells, labels)) < 20 else 5.6, 1.4 + 0.17 * len(shown))  # narrow, for a phone
    set_title(axes, *lines, share=min(0.75, 1 - max(map(cells, labels)) / 70))  # long labels push it to the right
    axes.barh(range(len(shown)), values[shown], color=_BAR)
    axes.set_yticks(range(len(shown)), labels)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.grid(False)
    return figure, axes, shown
