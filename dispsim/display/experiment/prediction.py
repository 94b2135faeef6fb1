"""What `predict` prints: each response's equation, its predictions, and what to know before acting on them."""

import math
import re
import shlex
from collections.abc import Iterator

import numpy as np

from dispsim.display.experiment.equation import equations
from dispsim.display.layout import columns, page, ratio_text, short_number, wrapped
from dispsim.prediction.advice import MayBeCount
from dispsim.prediction.freedom import NotFree
from dispsim.prediction.result import Forecast, Prediction
from dispsim.support.errors import listed

# From research/coverage.py; docs/next-steps.md has the table.
_COVERAGE = "81% to 95%"
_FIT = "Unless you know the terms, `dispsim fit` predicts better, and can weigh several responses."


def prediction_text(prediction: Prediction) -> str:
    lines = []
    for each in prediction.forecasts:
        lines += [*wrapped(_title(prediction, each), "  "), ""]
        lines += [line for label, text in equations(each.fit) for line in _equation_lines(label, text)]
        lines += ["", _aim(prediction), "", *_table(prediction, each), ""]
        lines += [line for remark in _remarks(prediction, each) for line in wrapped(remark, "  ")]
        if lines[-1]:
            lines.append("")
    return page([*lines, *(line for note in (*_footnotes(prediction), _FIT) for line in wrapped(note, "  "))])


def prediction_notes(prediction: Prediction) -> Iterator[str]:
    """All of the text but its tables."""
    for each in prediction.forecasts:
        yield _title(prediction, each)
        yield from (f"{label}: {text}" for label, text in equations(each.fit))
        yield from _remarks(prediction, each)
    yield from _footnotes(prediction)


def _equation_lines(label: str, text: str) -> list[str]:
    """A line breaks between terms, and not inside one."""
    joined = re.sub(r"(?<= [+−]) (\S+) ", "\xa0\\1\xa0", text)
    return [line.replace("\xa0", " ") for line in wrapped(f"{label + ':':<15}{joined}", " " * 15)]


def _title(prediction: Prediction, forecast: Forecast) -> str:
    fit = forecast.fit
    terms = "active effects and parents" if prediction.request.terms is None else "stated terms"
    error = (
        f"; s = {fit.deviation:.4g} on {fit.df} df{' within plots' if fit.plots else ''}"
        if fit.deviation is not None
        else ""
    )
    return f"{fit.observed.label}: {terms}, fitted to {len(fit.observed.values)} runs{error}"


def _aim(prediction: Prediction) -> str:
    request = prediction.request
    if request.target is not None:
        return f"Settings for a target of {request.target:g}"
    if request.sign:
        return f"The {'highest' if request.sign > 0 else 'lowest'} within the levels that were tried"
    return (
        "At your settings"
        if request.at
        else "At corners of the region (or ask with --at, --maximize, --minimize or --target)"
    )


def _table(prediction: Prediction, forecast: Forecast) -> list[str]:
    shown = [place for place in range(len(prediction.factors)) if any(place in row.point for row in forecast.rows)]
    rows = [[*(prediction.factors[place].name for place in shown), "predicted", "low", "high"]]
    for row in forecast.rows:
        settings = prediction.settings(row.point)
        cells = [each if isinstance(each, str) else _setting(each) for each in (settings[place] for place in shown)]
        size = (row.high - row.low if row.high is not None and row.low is not None else 0) or abs(row.value or 1) / 100
        decimals = 2 - math.floor(math.log10(size))  # three digits of the interval's width
        rows.append([*cells, *(_rounded(each, decimals) for each in (row.value, row.low, row.high))])
    return columns(rows, left=())


def _setting(value: float | None) -> str:
    return short_number(value) if value is None or abs(value) < 1e3 else f"{value:.9g}"


def _rounded(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:.{max(decimals, 0)}f}" if -12 < decimals < 12 else f"{value:.6g}"


def _remarks(prediction: Prediction, forecast: Forecast) -> Iterator[str]:
    fit, request = forecast.fit, prediction.request
    used = fit.equation.factors
    yield from _free_factors(forecast)
    for count in (each for each in forecast.remarks if isinstance(each, MayBeCount)):
        yield f"If {count.subject} must be a whole number, add --discrete {shlex.quote(count.subject)}."
    chosen = max(len(set(used) - set(held)) for held in request.at or [{}])
    if request.target is not None and chosen > 1 and any(row.on_target for row in forecast.rows):
        yield "Other settings may give the target too."
    between = any(abs(row.point[place]) < 1 - 1e-9 for row in forecast.rows for place in used)
    if between and not fit.observed.table.centre_rows:
        yield "Between the levels the equation is straight, and there are no centre points to check that."
    if fit.plots and fit.plots.between_df:
        yield (
            "The intervals are for a run in a new whole plot. The plots differ with a standard deviation of "
            f"{fit.plots.plot_variance**0.5:.4g}, on {fit.plots.between_df} df."
        )
    if len(set(fit.observed.table.blocks or ())) > 1 and (fit.observed.table.plots or not fit.plots):
        yield "Predictions are for the average block, and the intervals leave out the differences between blocks."
    if fit.observed.transform:
        units = "the file's units" if forecast.response == "mean" else f"the units of {forecast.response}"
        yield f"Predictions are turned back to {units}, where they are medians, not means."
    if prediction.analysis and (examined := forecast.examined):
        if examined.better_scale:
            yield f"Another scale clearly fits better: try --transform {examined.better_scale}."
        for column in examined.variances.found if examined.variances else ():
            yield _quieter(prediction, forecast, column)


def _free_factors(forecast: Forecast) -> Iterator[str]:
    fit = forecast.fit
    if all(row.at_centre for row in forecast.rows):  # the centre points cannot say which factor bends
        return
    bound = {each.factor: each for each in forecast.remarks if isinstance(each, NotFree)}
    factors = enumerate(fit.observed.table.factors)
    if free := [each.name for place, each in factors if place not in fit.equation.factors and place not in bound]:
        yield f"Free: {listed(free, 31)} (not in the equation)."
    for each in bound.values():
        yield f"{each.subject} is free for {forecast.response} alone: it drives {listed(each.responses)}."


def _quieter(prediction: Prediction, forecast: Forecast, column: int) -> str:
    assert prediction.analysis and forecast.examined and forecast.examined.variances
    design, ratio = prediction.analysis.experiment.design, forecast.examined.variances.ratios[column]
    effect = design.effects[column]
    if column in prediction.analysis.experiment.block_contrasts:
        return f"The spread of {forecast.response} differs between the blocks, and the intervals use one variance."
    if not 0 < ratio < np.inf:
        return f"The spread of {forecast.response} depends on {effect}, but these runs cannot show its quieter level."
    level = 1 if ratio < 1 else -1
    factor = next((each for each in prediction.factors if each.name == effect), None)
    where = (
        f"at {effect} = {factor.high if level > 0 else factor.low}"
        if factor
        else f"where {effect}, coded, is {level:+d}"
    )
    return (
        f"{forecast.response} is quieter {where}: its variance is {ratio_text(max(ratio, 1 / ratio))} times smaller "
        "there. The intervals use one variance, so they are too wide there and too narrow at the other level."
    )


def _footnotes(prediction: Prediction) -> Iterator[str]:
    yield from (f"Read: {each}." for each in prediction.forecasts[0].fit.observed.table.readings)
    one = "one new run's mean" if prediction.forecasts[0].response == "mean" else "one new run"
    if prediction.request.terms is None:
        yield (
            f"Low and high bound {one} at 95%. Since the same data chose the terms, they are too narrow: in "
            f"simulations they held {_COVERAGE} of new runs. Confirm your settings with a few runs."
        )
    else:
        yield f"Low and high bound {one} at 95%, if the terms are right and were not chosen from these data."
