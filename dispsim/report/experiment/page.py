"""One self-contained web page about an experiment, to hand to a colleague."""

import base64
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from dispsim.analysis.result import Analysis, Examined
from dispsim.designs.design import default_factors, parse_word, word_name
from dispsim.display.experiment.analysis import (
    alias_lists,
    as_many_as_fit,
    design_kind,
    effect_rows,
    footnotes,
    reading_facts,
    testing,
)
from dispsim.display.experiment.disturbances import suspect_remark
from dispsim.display.experiment.equation import equations
from dispsim.display.experiment.plain_words import plain_findings
from dispsim.display.experiment.prediction_warnings import equation_warning
from dispsim.display.experiment.remarks import cautions, checks
from dispsim.display.experiment.warnings import analysis_warnings
from dispsim.display.layout import cells
from dispsim.methods.base import Finds
from dispsim.prediction.cautions import of_fit
from dispsim.prediction.terms import fit_active
from dispsim.report.experiment.effect_plots import by_size_alone, half_normal, pareto, posterior
from dispsim.report.experiment.model_plots import ModelPlots
from dispsim.report.style import journal_style, rendered
from dispsim.report.templates import filled
from dispsim.support.errors import InputError
from dispsim.support.files import write_text
from dispsim.support.version import VERSION

_MARK = b'<meta name="generator" content="dispsim'
_LONGEST_NAME = 14  # beyond it, tables and figures call the factors by letters
_TABLES: tuple[tuple[str, Finds], ...] = (
    ("Effects on the mean", "location"),
    ("Effects on the variance", "dispersion"),
)
_ALIAS_WIDTH = 56  # characters
_MOST_PLOTS = 9  # of each kind


@dataclass(frozen=True)
class Picture:
    caption: str
    source: str
    width: int


def check_page_path(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"--report {path}: is a folder; name a file, like {path / 'report.html'}")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(300)
        if start and _MARK not in start:
            raise InputError(f"--report {path}: exists and is not one of dispsim's reports; choose another name")


def write_page(analysis: Analysis, path: Path) -> None:
    design = analysis.experiment.design
    is_lettered = max(map(cells, design.factors)) > _LONGEST_NAME
    brief = _lettered(analysis) if is_lettered else analysis
    # Text stays text in the figures, so the browser's own fonts supply any script.
    with journal_style(embeds_fonts=False), mpl.rc_context({"svg.fonttype": "none"}):
        sections = [
            _section(analysis, brief, each)
            for each in analysis.examined.values()
            if each.findings or analysis.is_untested
        ]
    page = filled(
        "experiment/page.html",
        analysis=analysis,
        experiment=analysis.experiment,
        warnings=[*analysis.experiment.warnings, *analysis_warnings(analysis)],
        kind=design_kind(design),
        letters=brief.experiment.design.factors if is_lettered else None,
        facts=reading_facts(analysis.experiment),
        testing=testing(analysis),
        sections=sections,
        cautions=cautions(analysis),
        footnotes=footnotes(analysis),
        version=VERSION,
    )
    write_text(path, page)


def _lettered(analysis: Analysis) -> Analysis:
    design = analysis.experiment.design
    letters = default_factors(len(design.factors))
    effects = tuple(word_name(parse_word(effect, design.factors) or [], letters) or effect for effect in design.effects)
    return replace(
        analysis, experiment=replace(analysis.experiment, design=replace(design, factors=letters, effects=effects))
    )


def _section(analysis: Analysis, brief: Analysis, examined: Examined) -> dict[str, object]:
    groups: dict[str, list[Picture]] = {}
    for group, caption, figure in _figures(brief, examined):
        image = re.sub(rb"<metadata>.*?</metadata>", b"", rendered(figure, "svg"), flags=re.DOTALL)
        source = f"data:image/svg+xml;base64,{base64.b64encode(image).decode()}"
        groups.setdefault(group, []).append(
            Picture(caption, source, round(figure.get_figwidth() * (88 if figure.get_figwidth() < 4 else 105)))
        )
    return {
        "name": examined.response.name,
        "findings": plain_findings(analysis, examined),
        "suspect": examined.suspect and suspect_remark(analysis, examined),
        "is_set_aside": bool(examined.set_aside),
        "remarks": checks(analysis, examined),
        "tables": {
            title: effect_rows(brief, examined, finds)
            for title, finds in _TABLES
            if examined.that_find(finds) or (analysis.is_untested and finds == "location")
        },
        "aliases": [as_many_as_fit(each, _ALIAS_WIDTH) for each in alias_lists(brief, examined)],
        "figures": groups,
        "equation": _equation(analysis, examined),
    }


def _equation(analysis: Analysis, examined: Examined) -> dict[str, object] | None:
    """The equation of `predict`, with each line in pieces that a narrow page keeps whole."""
    if examined.response.spread_of or not (fit := fit_active(examined)).terms:
        return None
    warnings = (equation_warning(each, fit, analysis, analysis.command("screen")) for each in of_fit(fit))
    return {
        "lines": [(label, re.split(r"(?= [+−] )", text)) for label, text in equations(fit)],
        "cautions": [f"{each[0].upper()}{each[1:]}." for each in warnings if each],
    }


def _figures(analysis: Analysis, examined: Examined) -> Iterator[tuple[str, str, Figure]]:
    design, plots = analysis.experiment.design, ModelPlots(analysis.experiment, examined)
    if not examined.response.estimates.any():
        return
    words = {column: examined.word(column) for column in examined.active}
    effects = design.effects
    yield (
        "Which effects stand out",
        "Noise lies along the dotted line, and real effects to its right.",
        half_normal(analysis, examined),
    )
    measure = by_size_alone(examined)
    line = f" {measure.name} declares those that pass the dashed line." if measure else ""
    yield "Which effects stand out", f"Each effect's size, from the largest.{line}", pareto(analysis, examined)
    for method in [each.name for each in examined.that_find("location") if each.is_probability and not measure][:1]:
        caption = f"{method} goes by probability, and declares the effects that pass the dashed line."
        yield "Which effects stand out", caption, posterior(analysis, examined, method)

    for factor in [words[column][0] for column in examined.active if len(words[column]) == 1][:_MOST_PLOTS]:
        yield (
            "What the active effects do",
            f"The main effect of {analysis.experiment.factors[factor].name}.",
            plots.main_effect(factor),
        )
    for column in [column for column in examined.active if len(words[column]) == 2][:_MOST_PLOTS]:
        yield (
            "What the active effects do",
            f"{word_name(words[column], design.factors)}: the lines are not parallel.",
            plots.interaction(*words[column]),
        )
    if examined.response.is_by_run:
        return
    apart = f" The fit leaves out row {examined.suspect.row}." if examined.suspect else ""
    yield (
        "What the active effects leave",
        f"A funnel shape would suggest another scale.{apart}",
        plots.residuals_by_fit(),
    )
    yield (
        "What the active effects leave",
        "A trend would suggest drift, if the runs were made in this order.",
        plots.residuals_by_order(),
    )
    for column, model, caption in _uneven_columns(analysis, examined)[:_MOST_PLOTS]:
        yield "Where the variance may differ", caption, plots.spread(column, effects[column], model)


def _uneven_columns(analysis: Analysis, examined: Examined) -> list[tuple[int, list[int], str]]:
    """Each suspected dispersion effect, the location effects to fit around it, and a caption."""
    effects, variances, halves = analysis.experiment.design.effects, examined.variances, examined.halves
    fitted = examined.standing_out if halves is None or halves.model is None else np.flatnonzero(halves.model).tolist()
    declared = [c for c in examined.by_size if any(each.verdict(c) for each in examined.that_find("dispersion"))]
    spreads = [each for each in analysis.examined.values() if each.response.spread_of == examined.response.name]
    if not spreads or len(examined.response.columns) == 1:  # the rows show the variance of replicates, not of repeats
        declared += [*(variances.found if variances else []), *(column for each in spreads for column in each.active)]
    suspects = {
        column: (column, fitted, f"Residuals at each level of {effects[column]}, after the location effects.")
        for column in declared
    }
    for each in variances.mimicries if variances else []:
        first, second = (effects[column] for column in each.pair)
        caption = f"Residuals at each level of {effects[each.column]}, if {first} and {second} are not fitted."
        suspects[each.column] = each.column, [column for column in fitted if column not in each.pair], caption
    return list(suspects.values())
