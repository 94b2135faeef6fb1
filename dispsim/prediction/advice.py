"""What could make the settings that were found, or a prediction at them, mislead."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dispsim.analysis.remark import Remark
from dispsim.designs.least_squares import independent, indicators
from dispsim.prediction.fitting import Fit
from dispsim.prediction.request import Request
from dispsim.prediction.settings import Predicted

_EDGE = 1e-9  # coded
_SMALL_COUNT = 12  # levels that are whole numbers up to this may well be counts


@dataclass(frozen=True, kw_only=True)
class Extrapolation(Remark):
    code = "extrapolation"
    factor: int
    settings: list[float]  # coded


@dataclass(frozen=True, kw_only=True)
class OutOfReach(Remark):
    code = "target_out_of_reach"


@dataclass(frozen=True, kw_only=True)
class NoSuchValue(Remark):
    """A prediction on the scale that was fitted cannot be turned back."""

    code = "no_such_value"


@dataclass(frozen=True, kw_only=True)
class Impossible(Remark):
    """A prediction or a bound lies beyond what a share of a whole can be, or below zero where no run did."""

    code = "impossible_value"
    value: float
    whole: int | None


@dataclass(frozen=True, kw_only=True)
class MayBeCount(Remark):
    """A factor whose levels are small whole numbers was set between two whole numbers."""

    code = "may_be_count"


@dataclass(frozen=True, kw_only=True)
class CentreIsBest(Remark):
    code = "centre_is_best"
    centre: float  # the mean of the centre points, on the file's scale
    beats_every_run: bool


@dataclass(frozen=True, kw_only=True)
class CentreApart(Remark):
    """The centre points share no group with a corner, so the equation could not learn from them."""

    code = "centre_apart"
    count: int
    centre: float  # their mean, on the file's scale
    predicted: float  # what the equation gives there


def of_predictions(fit: Fit, rows: Sequence[Predicted], request: Request) -> Iterator[Remark]:
    name = fit.observed.source
    for place, factor in enumerate(fit.observed.table.factors):
        if beyond := [row.point[place] for row in rows if abs(row.point.get(place, 0)) > 1 + _EDGE]:
            yield Extrapolation(subject=factor.name, factor=place, settings=beyond)
    if not all(row.on_target for row in rows):
        yield OutOfReach(subject=name)
    if any(row.value is None for row in rows):
        yield NoSuchValue(subject=name)
    yield from _impossible(fit, rows, request)
    yield from _counts(fit, rows, request)
    yield from _centre(fit, rows, request)


def _impossible(fit: Fit, rows: Sequence[Predicted], request: Request) -> Iterator[Impossible]:
    observed = fit.observed
    values = [each for row in rows for each in (row.value, row.low, row.high) if each is not None]
    whole = observed.table.percentages.get(observed.columns[0])
    if whole and (beyond := [each for each in values if not 0 <= each <= whole]):
        yield Impossible(
            subject=observed.source, value=max(beyond, key=lambda each: abs(each - whole / 2)), whole=whole
        )
    elif (request.sign or request.at) and observed.recorded.min() > 0 > min(values, default=0):
        yield Impossible(subject=observed.source, value=min(values), whole=None)


def _counts(fit: Fit, rows: Sequence[Predicted], request: Request) -> Iterator[MayBeCount]:
    held = {place for each in request.at for place in each}
    for place, factor in enumerate(fit.observed.table.factors):
        if place in held or not factor.values or factor.unit:
            continue
        if all(level.is_integer() and 0 <= level <= _SMALL_COUNT for level in map(float, factor.values)):
            chosen = [
                float(factor.setting(row.point[place])) for row in rows if place in row.point and not row.at_centre
            ]
            if not np.allclose(chosen, np.round(chosen)):
                yield MayBeCount(subject=factor.name)


def _centre(fit: Fit, rows: Sequence[Predicted], request: Request) -> Iterator[Remark]:
    observed, table = fit.observed, fit.observed.table
    if not table.centre_rows:
        return
    at_centre, name = table.is_centre, observed.source
    if request.sign and (best := next((row for row in rows if row.at_centre), None)):
        alike = at_centre & (table.settings == list(best.point.values())).all(axis=1)
        centre = observed.undone(float(observed.values[alike].mean()))
        corners = [observed.undone(each) for each in observed.values[~at_centre]]
        yield CentreIsBest(
            subject=name, centre=centre, beats_every_run=all(request.sign * (centre - each) > 0 for each in corners)
        )
    is_inside = any(abs(setting) < 1 - _EDGE for row in rows for setting in row.point.values())
    is_apart = table.groups and not independent(np.column_stack([indicators(table.groups), at_centre]))[-1]
    if is_apart and fit.bend is None and (is_inside or request.sign):
        centre, predicted = observed.values[at_centre].mean(), fit.at(table.settings[at_centre]).mean()
        yield CentreApart(
            subject=name,
            count=int(at_centre.sum()),
            centre=observed.undone(centre),
            predicted=observed.undone(predicted),
        )
