"""The figures of a fit. Each is narrow enough to be read on a phone."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dispsim.datafile.run_table import Factor
from dispsim.fitting.remarks import Remark
from dispsim.fitting.response import FittedResponse
from dispsim.fitting.settings.goal import Goal
from dispsim.report.style import INK, add_legend, shortened
from dispsim.support.arrays import Floats

_LINE, _BAND, _ALERT, _GREY = "#0060a0", "#d3e5f2", "#b03a00", "#777777"
_DASHES: tuple[Literal["solid", "dashed", "dotted", "dashdot"], ...] = ("solid", "dashed", "dotted", "dashdot")
_ROUND_STEPS = [1, 2, 5, 10]
_PROFILE_POINTS, _CONTOUR_POINTS = 13, 31
_WIDE, _NARROW = (3.7, 3.0), (1.8, 1.75)  # inches


def _panel(size: tuple[float, float]) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots()


def _natural(factor: Factor, coded: Floats) -> Floats:
    return np.array([factor.setting(each) for each in coded.tolist()], np.float64)


def _label(factor: Factor, most: int) -> str:
    return shortened(factor.name + (f" ({factor.unit})" if factor.unit else ""), most)


def profiles(fitted: FittedResponse, point: Floats, places: Sequence[int], goal: Goal) -> list[Figure]:
    """For each of these factors, the prediction and its bounds as it moves alone. All have the same vertical axis."""
    factors, curves = fitted.measured.table.factors, []
    for place in places:
        reach = min(-1, point[place]), max(1, point[place])
        settings = np.linspace(*reach, _PROFILE_POINTS) if factors[place].values else np.array([-1.0, 1.0])
        points = np.tile(point, (len(settings), 1))
        points[:, place] = settings
        curves.append((settings, fitted.predict(points)))
    bands = np.concatenate([figures.ravel() for _, figures in curves])
    if not np.isfinite(bands).all():  # as on the inverse scale
        bands = np.concatenate([bands[np.isfinite(bands)], fitted.measured.values])
    lowest, highest = bands.min(), bands.max()
    marks = [*goal.limits.get(fitted.name, ()), *([goal.target] if goal.response == fitted.name else [])]
    span = highest - lowest or 1
    near = [mark for mark in marks if mark is not None and lowest - span <= mark <= highest + span]
    lowest, highest = min([lowest, *near]), max([highest, *near])
    here, figures = fitted.predict(point[None])[0, 0], []
    for place, (settings, curve) in zip(places, curves, strict=True):
        figure, axes = _panel(_NARROW)
        _profile(axes, factors[place], settings, np.minimum(curve, highest + span), point[place], here)
        for mark in near:
            axes.axhline(mark, color=_ALERT, linewidth=0.9, linestyle=(0, (4, 2)))
        axes.set_ylim(lowest - span / 20, highest + span / 20)
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=_ROUND_STEPS))
        axes.set_ylabel(shortened(fitted.name, 20))
        figures.append(figure)
    return figures


def _profile(axes: Axes, factor: Factor, settings: Floats, curve: Floats, setting: float, here: float) -> None:
    if factor.values:
        natural = _natural(factor, settings)
        axes.fill_between(natural, curve[:, 1], curve[:, 2], color=_BAND, linewidth=0)
        axes.plot(natural, curve[:, 0], color=_LINE)
        axes.set_xticks([*factor.values, sum(factor.values) / 2])
        setting = float(factor.setting(setting))
    else:
        axes.vlines(settings, curve[:, 1], curve[:, 2], color=_BAND, linewidth=9)
        axes.plot(settings, curve[:, 0], color=_LINE, marker="_", markersize=9, linestyle=":")
        axes.set_xticks(settings, [shortened(level, 10) for level in (factor.low, factor.high)])
        axes.set_xlim(-1.7, 1.7)
    axes.plot(setting, here, "o", color=INK, clip_on=False, zorder=5)
    axes.set_xlabel(_label(factor, 20))


def contours(
    shown: FittedResponse, limited: Sequence[FittedResponse], goal: Goal, point: Floats, pair: Sequence[int]
) -> Figure:
    """One response over two numeric factors, with the rest as at `point`. Where a limit is not met, it is hatched."""
    factors = [shown.measured.table.factors[place] for place in pair]
    steps = np.linspace(-1, 1, _CONTOUR_POINTS)
    grid = np.tile(point, (len(steps) ** 2, 1))
    grid[:, pair[1]], grid[:, pair[0]] = np.repeat(steps, len(steps)), np.tile(steps, len(steps))
    across, up = (_natural(factor, steps) for factor in factors)

    def heights(fitted: FittedResponse) -> Floats:
        return np.ma.masked_invalid(fitted.scale.undo(fitted.surface.at(grid)).reshape(len(steps), -1))

    figure, axes = _panel(_WIDE)
    axes.grid(False)
    filled = axes.contourf(
        across, up, heights(shown), locator=MaxNLocator(10, steps=_ROUND_STEPS), cmap="Blues", alpha=0.75
    )
    figure.colorbar(filled, ax=axes, label=shortened(shown.name, 36))
    lines = [(shown, goal.target, "=")] if goal.target is not None and goal.response == shown.name else []
    for fitted in limited:
        lines += [(fitted, end, sign) for end, sign in zip(goal.limits[fitted.name], "≥≤", strict=True)]
    keys: dict[str, Line2D] = {}
    for fitted, value, sign in lines:
        values = heights(fitted)
        excess = values - value if sign == "≤" else value - values
        if math.isfinite(value) and sign != "=" and excess.max() > 0:
            zone = axes.contourf(across, up, excess, levels=[0, 2 * excess.max()], colors="none", hatches=["///"])
            zone.set(edgecolor=(0.69, 0.23, 0, 0.45), linewidth=0)
        if values.min() < value < values.max():
            dashes = _DASHES[len(keys) % len(_DASHES)]
            axes.contour(across, up, values, levels=[value], colors=_ALERT, linewidths=1.4, linestyles=dashes)
            keys[f"{shortened(fitted.name, 20)} {sign} {value:g}"] = Line2D([], [], color=_ALERT, linestyle=dashes)
    if keys:
        add_legend(figure, keys)
    at = [_natural(factor, np.clip(point[[place]], -1, 1)) for factor, place in zip(factors, pair, strict=True)]
    axes.plot(*at, "o", color=INK, markeredgecolor="white", markersize=8, clip_on=False, zorder=6)
    axes.set(xlabel=_label(factors[0], 36), ylabel=_label(factors[1], 36))
    axes.locator_params(nbins=4)
    return figure


def residuals(fitted: FittedResponse, remarks: Sequence[Remark]) -> Figure:
    """What the factors leave unexplained, in the order of the runs if that is known, and else in that of the file."""
    order, rows = fitted.measured.layout.run_order, fitted.measured.table.rows
    places, left = np.array(rows if order is None else order), fitted.posterior.residuals
    figure, axes = _panel(_WIDE)
    axes.axhline(0, color=_GREY, linewidth=0.8)
    axes.plot(places, left, "o", color=_LINE, markersize=4 if len(rows) <= 128 else 2)
    marked = set()
    for remark in remarks:
        if remark.code == "drift":
            ends = np.array([places.min(), places.max()])
            axes.plot(ends, remark.figures["per_run"] * (ends - places.mean()), color=_ALERT, linestyle=(0, (4, 2)))
        elif remark.code in ("faulty_run", "two_faulty_runs"):
            marked |= set(remark.figures["places"])
    for place in sorted(marked):
        side = 1 if places[place] < places.mean() else -1
        axes.plot(places[place], left[place], "o", color=_ALERT, markersize=6)
        axes.annotate(
            f"row {rows[place]}",
            (places[place], left[place]),
            (7 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            color=_ALERT,
        )
    on_scale = "" if fitted.scale.name == "none" else f" ({fitted.scale.name} scale)"
    axes.set(xlabel="Row of the file" if order is None else "Run order", ylabel=f"Measured minus fitted{on_scale}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
