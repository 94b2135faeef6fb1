"""The figures that a study supports."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure

from dispsim.display.measures import MEASURE_NAMES, measure_name
from dispsim.display.study.summary import digest_of, kind_note
from dispsim.report.study import panels
from dispsim.report.study.cases import case_map
from dispsim.report.study.rows import StudyRows
from dispsim.report.study.selection import Series, all_series, extremes_first, telling_cells, title_lines
from dispsim.report.style import add_legend, method_keys, nominal_line, panel_grid, set_title, shortened
from dispsim.results.digest import POWERS, Comparison
from dispsim.results.folder import REPLICATES
from dispsim.results.manifest import CellRecord
from dispsim.support.arrays import Floats
from dispsim.support.errors import listed

Item = TypeVar("Item")

X_LABELS = {
    "delta": "Δ, the ratio of variances (log scale)",
    "epower": "EPower of the location effects",
    "beta": "β, the size of the location effects",
    "faulty": "Error in one run, in its own standard deviations",
    None: "Method",
}
_PANELS = 12  # in one figure
_MOST_SERIES = 48
_MOST_CELLS = 12
_MOST_SCATTERS = 6
_MOST_POINTS = 5000


class Drawing(NamedTuple):
    name: str
    section: str
    caption: str
    figure: Figure


@dataclass
class Drawings:
    rows: StudyRows
    measures: Sequence[str] = ()  # if any are named, only their figures are drawn
    left_out: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[Drawing]:
        finds = self.rows.finds
        note, prefix = kind_note(self.rows.results.manifest.study, finds), "dispersion-" * (finds == "dispersion")
        for name, section, caption, figure in self._drawings():
            if note:  # a figure's file travels without the page
                figure.supxlabel(f"{figure.get_supxlabel()}\nThese methods find {finds} effects")
            yield Drawing(prefix + name, section + note, caption, figure)

    def _drawings(self) -> Iterator[Drawing]:
        study = self.rows.results.manifest.study
        found = [each for each in digest_of(self.rows.results, self.measures) if each.method in self.rows.styles]
        if found or study.every:
            yield from self._cases(found)
        ordered, most = self.rows.cells, _PANELS if study.every else _MOST_SERIES
        if found and len(all_series(ordered)) > most:
            ordered = extremes_first(ordered, found)
            self.left_out.append("The figures of rates and power start with the methods' worst and best cases.")
        series = self._first(all_series(ordered), most, "The rate and power figures show", "panels")
        drawn = [(each, self.rows.summary(each.cells)) for each in series]
        for measure in self.measures or MEASURE_NAMES:
            columns = ["method", *self.rows.cell_columns, measure, f"{measure}_se"]
            defined = [(each, rows.select(columns).filter(pc.field(measure).is_valid())) for each, rows in drawn]
            yield from self._measure(measure, [(each, rows) for each, rows in defined if len(rows)])
        if not self.measures:
            yield from self._single_cells(ordered)

    def _single_cells(self, ordered: list[CellRecord]) -> Iterator[Drawing]:
        study = self.rows.results.manifest.study
        cells = self._first(telling_cells(ordered), _MOST_CELLS, "The figures for single cells show", "scenarios")
        if len(cells) < len(ordered):
            self.left_out.append(
                f"Rates by effect and numbers of effects declared are drawn for {len(cells)} of the "
                f"{len(ordered):,} cells: in each scenario, the strongest Δ{' and fault' * study.faulty} "
                "at the middle size of location effect."
            )
        for name, part in _pages("effects", [cells], _PANELS // 2):
            yield self._effects(name, part)
        yield self._declared(cells)

        kept = [cell for cell in self.rows.cells if cell.keep and self.rows.finds == "location"]
        if kept and not (self.rows.results.folder / REPLICATES).exists():
            self.left_out.append(f"The kept replicates are not drawn, because the folder has no {REPLICATES}.")
            return
        kept = self._first(kept, _MOST_SCATTERS, "The scatter plots show", "cells with kept replicates")
        for name, (cell,) in _pages("scatter", [kept], 1):
            yield self._scatter(name, cell)

    def _cases(self, found: list[Comparison]) -> Iterator[Drawing]:
        """A map for each baseline and measure of the digest, or else of the methods' own rates."""
        study, cells = self.rows.results.manifest.study, self.rows.cells
        usual = "ap" if any(cell.to_find(self.rows.finds) for cell in cells) else study.rate
        compared = dict.fromkeys((each.measure, each.against) for each in found)
        own = [(each, None) for each in self.measures or [usual] if self.rows.has(each)]
        for number, (measure, against) in enumerate(compared or own, start=1):
            if not (figure := case_map(self.rows, measure, differences=bool(against), against=against)):
                self.left_out.append("The cases are not drawn together, because their sizes make too large a grid.")
                return
            caption = (
                "A row for each case, named by its dispersion and then its location effects. Within each panel, a "
                "column for each size. Grey was not simulated."
            )
            if against:
                caption += f" Blue is better than {against}."
            if measure in POWERS:
                caption += " Under each method's name is its highest individual error rate."
            yield Drawing("cases" if number == 1 else f"cases-{number}", "All cases", caption, figure)

    def _first(self, items: list[Item], most: int, subject: str, noun: str) -> list[Item]:
        if len(items) > most:
            self.left_out.append(f"{subject} the first {most} of {len(items):,} {noun}; the tables hold them all.")
        return items[:most]

    def _measure(self, measure: str, drawn: list[tuple[Series, pa.Table]]) -> Iterator[Drawing]:
        study, styles = self.rows.results.manifest.study, self.rows.styles
        groups = defaultdict(list)
        for series, rows in drawn:
            groups[series.x, bool(series.cells[0].active)].append((series, rows))
        nominal = study.level if measure == study.rate else 0
        top = max(
            (row[measure] + panels.half_width(row, measure) for _, rows in drawn for row in rows.to_pylist()), default=0
        )
        title = measure_name(measure).capitalize()
        for name, page in _pages(measure, list(groups.values()), _PANELS):
            x = page[0][0].x
            figure, axes = panel_grid(len(page), 3 if x or len(styles) < 10 else 1)
            keys = list(method_keys(styles, joined=bool(x)).items())
            for panel, (series, rows) in zip(axes, page, strict=True):
                set_title(panel, *title_lines(series.cells[0], x))
                if x:
                    panels.curves(panel, rows.to_pylist(), x, measure, styles)
                else:
                    panels.points(panel, rows.to_pylist(), measure, styles)
                if nominal:
                    keys[len(styles) :] = [(f"nominal {nominal:g}", nominal_line(panel, nominal))]
            if x == "delta":
                panels.delta_axis(axes[0], [delta for _, rows in page for delta in rows["delta"].to_pylist()])
            elif x == "faulty":
                panels.fault_axis(axes[0], [size for _, rows in page for size in rows["faulty"].to_pylist()])
            axes[0].set_ylim(0, min(1.08 * max(top, nominal, 0.01), 1.03))
            figure.supxlabel(X_LABELS[x])
            figure.supylabel(title)
            add_legend(figure, keys)
            marks = "Bands" if x else "Bars"
            yield Drawing(name, title, f"{marks} are 95% Monte Carlo intervals.", figure)

    def _effects(self, name: str, cells: Sequence[CellRecord]) -> Drawing:
        study, styles = self.rows.results.manifest.study, self.rows.styles
        figure, axes = panel_grid(len(cells), columns=1, height=1.5)
        labels = 0.06 * min(max(map(len, study.effects)), 24)
        figure.set_figheight(max(figure.get_figheight(), 3.4) + labels)
        extras = {}
        for panel, cell in zip(axes, cells, strict=True):
            set_title(panel, "; ".join(title_lines(cell)))
            panels.rates_by_effect(panel, self.rows.rates(cell), study.effects, styles)
            if active := cell.to_find(self.rows.finds):
                extras["active effect"] = panels.shade_effects(panel, active)
            if study.rate == "ier":
                extras[f"nominal {study.level:g}"] = nominal_line(panel, study.level)
        axes[0].set_ylim(bottom=0)
        figure.supxlabel("Effect")
        figure.supylabel("Rejection rate")
        add_legend(figure, [*method_keys(styles, joined=False).items(), *extras.items()])
        return Drawing(name, "Rejection rate by effect", "Bars are 95% Monte Carlo intervals.", figure)

    def _declared(self, cells: Sequence[CellRecord]) -> Drawing:
        study, styles = self.rows.results.manifest.study, self.rows.styles
        figure, axes = panel_grid(len(cells))
        effects = len(study.effects)
        most = min(max(effects // 4, 7, 4 + max(len(cell.to_find(self.rows.finds)) for cell in cells)), effects)
        for panel, cell, rows in zip(axes, cells, self.rows.declared(cells), strict=True):
            set_title(panel, *title_lines(cell))
            panels.declared_shares(panel, rows, styles, most)
        axes[0].set_ylim(bottom=0)
        figure.supxlabel("Number of effects declared active")
        figure.supylabel("Share of data sets")
        add_legend(figure, method_keys(styles))
        return Drawing("declared", "Number of effects declared", "The last point gathers all larger numbers.", figure)

    def _scatter(self, name: str, cell: CellRecord) -> Drawing:
        study, styles = self.rows.results.manifest.study, self.rows.styles
        estimates, declared = self.rows.kept(cell, _MOST_POINTS)
        pair = _pair(cell, estimates)
        figure, axes = panel_grid(len(styles), height=2.2)
        for method, (panel, label) in enumerate(zip(axes, styles, strict=True)):
            both = declared[:, method, pair[0]] & declared[:, method, pair[1]]
            set_title(panel, label, f"both declared in {both.mean():.1%}")
            keys = panels.joint_detections(panel, estimates[:, pair], both, cell.standard_error)
        names = [study.effects[column] for column in pair]
        figure.supxlabel(f"Estimate of {shortened(names[0], 30)}")
        figure.supylabel(f"Estimate of {shortened(names[1], 24)}")
        add_legend(figure, keys)
        caption = f"{listed(title_lines(cell))}: the first {len(estimates):,} replicates."
        return Drawing(name, "Joint detection", caption[0].upper() + caption[1:], figure)


def _pair(cell: CellRecord, estimates: Floats) -> list[int]:
    """The first two active effects, made up if need be with the effects most correlated with them."""
    if len(cell.active) >= 2:
        return list(cell.active[:2])
    centred = estimates - estimates.mean(axis=0)
    strength = np.abs(centred.T @ centred)  # all the estimates have one variance
    np.fill_diagonal(strength, -1)
    first = cell.active[0] if cell.active else int(strength.max(axis=1).argmax())
    return [first, int(strength[first].argmax())]


def _pages(name: str, groups: list[list[Item]], size: int) -> Iterator[tuple[str, list[Item]]]:
    pages = [group[start : start + size] for group in groups for start in range(0, len(group), size)]
    for number, page in enumerate(pages, start=1):
        yield f"{name}-{number}" if len(pages) > 1 else name, page
