"""One self-contained web page about a fit: the answer first, and then the evidence for it."""

import base64
import re
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from dispsim.display.fit.effects import LEGEND, EffectRow, effect_row
from dispsim.display.fit.numbers import settings_text
from dispsim.display.fit.story import Findings, Story
from dispsim.fitting.response import FittedResponse
from dispsim.fitting.settings.goal import Goal
from dispsim.report.fit.figures import contours, profiles, residuals
from dispsim.report.style import journal_style, rendered
from dispsim.report.templates import filled
from dispsim.support.arrays import Floats
from dispsim.support.files import write_text
from dispsim.support.version import VERSION

_MOST_PROFILES = 8
_PIXELS_AN_INCH = 112


class Picture(NamedTuple):
    source: str
    width: int
    description: str


class Bar(NamedTuple):
    """An effect and its bounds, as percentages of the width of their column."""

    row: EffectRow
    low: float
    middle: float
    high: float


def write_page(story: Story, path: Path) -> None:
    write_text(path, page_text(story))


def page_text(story: Story) -> str:
    # Text stays text in the figures, so the browser's own fonts supply any script.
    with journal_style(embeds_fonts=False), mpl.rc_context({"svg.fonttype": "none"}):
        sections = [_section(story, findings) for findings in story.findings]
        contour = _contour(story)
    table = story.experiment.table
    return filled(
        "fit/page.html",
        story=story,
        name=table.path.name,
        unshared=lambda text: text.replace(str(table.path), table.path.name),  # the folder is the author's own affair
        warnings=[*table.warnings, *story.experiment.skipped.values()],
        sections=sections,
        contour=contour,
        legend=LEGEND,
        version=VERSION,
    )


def _picture(figure: Figure, description: str) -> Picture:
    image = re.sub(rb"<metadata>.*?</metadata>", b"", rendered(figure, "svg"), flags=re.DOTALL)
    source = f"data:image/svg+xml;base64,{base64.b64encode(image).decode()}"
    return Picture(source, round(figure.get_figwidth() * _PIXELS_AN_INCH), description)


def _anchor(story: Story, fitted: FittedResponse) -> tuple[Goal, Floats, str]:
    """The goal and the settings about which to draw, and what to call them."""
    if story.answer.choices:
        choices = story.answer.choices
        name = "the settings above" if len(choices) == 1 else "the first of the settings above"
        return story.answer.goal, choices[0].point, name
    highest = story.experiment.answer(Goal(response=fitted.name, sign=1), [])
    return story.answer.goal, highest.choices[0].point, f"the settings with the highest {fitted.name}"


def _importance(fitted: FittedResponse) -> Floats:
    """For each factor, the sum of the squares of its effects, in units of the noise."""
    sums = np.zeros(fitted.measured.layout.factors)
    for word, effect in fitted.effects.items():
        sums[list(word)] += (effect.value / fitted.posterior.noise) ** 2
    return sums


def _section(story: Story, findings: Findings) -> dict[str, object]:
    fitted, factors = findings.fitted, story.experiment.table.factors
    goal, point, where = _anchor(story, fitted)
    places = sorted(np.argsort(-_importance(fitted))[:_MOST_PROFILES].tolist())
    told = {*fitted.found, *(word for chain in fitted.doubts for _, word in chain.parts)}
    others = [word for word in fitted.effects if len(word) == 1 and word not in told]
    rows = [*findings.rows, *(effect_row(fitted, word) for word in others)]
    ends = [
        [fitted.scale.direction * end for end in (each.low, each.value, each.high)]
        for each in (row.estimate for row in rows)
    ]
    least, most = min(0.0, np.min(ends)), max(0.0, np.max(ends))
    shares = (100 * (np.sort(ends, axis=1) - least) / (most - least)).round(1).tolist()
    drawn = zip(places, profiles(fitted, point, places, goal), strict=True)
    return {
        "name": fitted.name,
        "findings": findings,
        "bars": [Bar(row, *own) for row, own in zip(rows, shares, strict=True)],
        "zero": round(100 * -least / (most - least), 1),
        "where": where,
        "has_marks": fitted.name in goal.limits or (fitted.name == goal.response and goal.target is not None),
        "undrawn": len(factors) - len(places),
        "profiles": [_picture(figure, f"{fitted.name} against {factors[place].name}") for place, figure in drawn],
        "residuals": _picture(
            residuals(fitted, story.experiment.remarks[fitted.name]), f"What the factors leave of {fitted.name}"
        ),
        "has_order": fitted.measured.layout.run_order is not None,
    }


def _contour(story: Story) -> dict[str, object] | None:
    """Of the aim's response, over the two numeric factors that count the most for the goal."""
    responses, factors = story.experiment.responses, story.experiment.table.factors
    asked = [responses[name] for name in story.answer.goal.responses or list(responses)[:1]]
    goal, point, _ = _anchor(story, asked[0])
    shares = [own / (own.sum() or 1) for own in map(_importance, asked)]
    # The aim counts double. A factor that was set between its levels is where a limit or the target binds.
    weights = shares[0] + sum(shares) * np.where(np.abs(point) < 1, 10, 1)
    held = story.answer.choices[0].held if goal.responses else ()
    numeric = [place for place in np.argsort(-weights).tolist() if factors[place].values]
    if len(pair := sorted(numeric, key=lambda place: place in held)[:2]) < 2:
        return None
    figure = contours(asked[0], [responses[name] for name in goal.limits], goal, point, pair)
    rest = [place for place in range(len(factors)) if place not in pair and story.experiment.affected_by(place)]
    title = f"{asked[0].name} over {factors[pair[0]].name} and {factors[pair[1]].name}"
    return {
        "title": title,
        "picture": _picture(figure, title),
        "rest": settings_text(factors, point.tolist(), rest),
        "where": _anchor(story, asked[0])[2],
        "has_limits": bool(goal.limits),
    }
