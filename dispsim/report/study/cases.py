"""All of a study's cases at a glance: a row for each, a panel for each method, and a column for each size."""

import math
from itertools import groupby, product
from typing import Any

import numpy as np
import pyarrow.compute as pc
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dispsim.display.measures import measure_name
from dispsim.report.study.rows import Row, StudyRows
from dispsim.report.style import INK, PAGE_WIDTH, shortened
from dispsim.results.digest import POWERS
from dispsim.support.arrays import Floats

Case = tuple[str, str]
Size = tuple[bool, float]  # whether it is a β, and its value

_MOST_NAMED = 100  # cases
_MOST_PIXELS = 5_000_000
_PANELS_ACROSS = 8
_ROW_HEIGHT = 0.105  # inches
_ABSENT = "#c8c8c8"


def case_map(
    rows: StudyRows, measure: str = "ap", *, differences: bool = True, against: str | None = None
) -> Figure | None:
    """Of each method's paired `differences`, or else of its own rates. None if there is no grid to draw.

    The differences are from the baseline `against`, which is by default the first.
    """
    table = rows.results.differences if differences else rows.results.summary
    if differences:
        against = against or rows.results.manifest.study.against[0]
        table = table.filter(pc.field("against") == against)
    table = table.filter(pc.field("method").isin(list(rows.styles)) & pc.field(measure).is_valid())
    found = table.select([*rows.cell_columns, "method", measure]).to_pylist()
    methods = _places(row["method"] for row in found)
    cases = _places((row["dispersion"], row["location"]) for row in found)
    sizes = [_sizes(row) for row in found]
    axes = [_places(sorted({each[axis] for each in sizes} - {None}) or [None]) for axis in range(3)]
    if not 0 < math.prod(shape := (len(methods), len(cases), *map(len, axes))) <= _MOST_PIXELS:
        return None
    values = np.full(shape, np.nan)
    for row, own in zip(found, sizes, strict=True):
        # A cell fills every column of a size that does not apply to it, as Δ without a dispersion effect.
        columns = (slice(None) if size is None else axis[size] for axis, size in zip(axes, own, strict=True))
        values[methods[row["method"]], cases[row["dispersion"], row["location"]], *columns] = row[measure]
    label = measure_name(measure).capitalize() + (f" minus that of {against}" if differences else "")
    look = _look(values, measure, differences)
    notes = {method: _highest_ier(rows, method) if measure in POWERS else "" for method in methods}
    return _drawn(values.reshape(*shape[:2], -1), notes, list(cases), _column_names(axes), label, look)


def _highest_ier(rows: StudyRows, method: str) -> str:
    """A gain in power means nothing without it, and a figure travels without the digest."""
    highest = pc.max(rows.results.summary.filter(pc.field("method") == method)["ier"]).as_py()
    return "" if highest is None else f"IER to {highest:.3f}"


def _places(items: Any) -> dict[Any, int]:
    return {item: place for place, item in enumerate(dict.fromkeys(items))}


def _sizes(row: Row) -> tuple[float | None, Size | None, float | None]:
    size = (False, row["epower"]) if row["epower"] else (True, row["beta"]) if row["beta"] else None
    return row.get("faulty"), size, None if row["dispersion"] == "{}" else row["delta"]


def _column_names(axes: list[dict[Any, int]]) -> tuple[str, list[str]]:
    """The axis's label, and each column's."""
    kinds = {size[0] for size in axes[1] if size}
    titles = ["faulty run", " or ".join("β" if beta else "EPower" for beta in sorted(kinds)), "Δ"]
    texts = [
        [f"{size:.4g}σ" for size in axes[0] if size is not None],
        [f"{'β ' * (size[0] and len(kinds) > 1)}{size[1]:.4g}" for size in axes[1] if size],
        [f"{delta:.4g}" for delta in axes[2] if delta],
    ]
    title = ", ".join(title for title, own in zip(titles, texts, strict=True) if own)
    return title, [", ".join(parts) for parts in product(*filter(None, texts))]


def _look(values: Floats, measure: str, differences: bool) -> dict[str, Any]:
    """Blue is good."""
    reach = max(float(np.nanmax(np.abs(values))), 0.01)
    name = ("RdBu" if measure in POWERS else "RdBu_r") if differences else ("Blues" if measure in POWERS else "Reds")
    return {"cmap": colormaps[name].with_extremes(bad=_ABSENT), "vmin": -reach * differences, "vmax": reach}


def _drawn(
    values: Floats,
    notes: dict[str, str],  # by method
    cases: list[Case],
    columns: tuple[str, list[str]],
    label: str,
    look: dict[str, Any],
) -> Figure:
    methods = list(notes)
    bands = math.ceil(len(methods) / _PANELS_ACROSS)
    across, (title, names) = math.ceil(len(methods) / bands), columns
    height = max(min(len(cases), _MOST_NAMED) * _ROW_HEIGHT, 0.9) + 0.4
    width = min(PAGE_WIDTH, 3.6 + across * max(0.16 * len(names), 0.9))
    figure = Figure(figsize=(width, bands * height + 1.1 + 0.05 * max(map(len, names))), layout="constrained")
    grid = figure.subplots(bands, across, squeeze=False).ravel()
    panel_width = (width - 2.4) / across
    step = math.ceil(0.115 * len(names) / panel_width)
    groups = [(key, len(list(own))) for key, own in groupby(cases, lambda case: tuple(map(_count, case)))]
    for place, axes in enumerate(grid):
        if place >= len(methods):
            axes.remove()
            continue
        image = axes.imshow(values[place], aspect="auto", interpolation="nearest", **look)
        note = notes[methods[place]]
        axes.set_title(shortened(methods[place], max(int(panel_width * 9), 5)), pad=12 if note else 6)
        axes.annotate(
            note,
            (0.5, 1),
            (0, 2),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=6,
        )
        axes.set_xticks(range(0, len(names), step), names[::step], rotation=90)
        axes.set_yticks([])
        axes.tick_params(length=0, labelsize=6.5)
        axes.grid(False)
        axes.spines[:].set(visible=True, linewidth=0.4)
        if len(groups) <= len(cases) / 2:
            for edge in np.cumsum([size for _, size in groups[:-1]]):
                axes.axhline(edge - 0.5, color=INK, linewidth=0.4)
        if place % across == 0:
            _name_rows(axes, cases, groups)
    drawn, pad = grid[: len(methods)].tolist(), 0.15 / (bands * height)
    bar = figure.colorbar(image, ax=drawn, location="top", shrink=0.7, aspect=35, pad=pad)
    bar.ax.set_title(shortened(label, 56))
    bar.ax.locator_params(nbins=5)
    figure.supxlabel(title[:1].upper() + title[1:] if title[:1] != "β" else title)
    figure.supylabel("Dispersion and location effects" if len(cases) > 12 else "Case")
    return figure


def _name_rows(axes: Axes, cases: list[Case], groups: list[tuple[tuple[int, ...], int]]) -> None:
    """By name if they fit, or else by their numbers of effects."""
    if len(cases) <= _MOST_NAMED:
        axes.set_yticks(range(len(cases)), [shortened("  ".join(case), 30) for case in cases])
        return
    ends = np.cumsum([size for _, size in groups])
    tall = [
        (end - (size + 1) / 2, key)
        for end, (key, size) in zip(ends, groups, strict=True)
        if size * _MOST_NAMED >= len(cases)
    ]
    axes.set_yticks([at for at, _ in tall], [f"{key[0]} dispersion, {key[1]} location" for _, key in tall])


def _count(effects: str) -> int:
    return len(effects[1:-1].split())
