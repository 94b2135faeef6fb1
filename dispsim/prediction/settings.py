"""The settings that a request asks for, and what an equation predicts at them."""

import math
from typing import NamedTuple

import numpy as np

from dispsim.prediction.equation import corners_of
from dispsim.prediction.fitting import Fit
from dispsim.prediction.request import Request
from dispsim.prediction.search import Point, on_target
from dispsim.support.errors import InputError, listed

_MOST_LISTED = 5  # factors, whose every corner is shown where nothing is asked


class Predicted(NamedTuple):
    """A prediction on the file's own scale, with the bounds of one new run. None where that scale has no such value."""

    point: Point
    value: float | None
    low: float | None
    high: float | None
    on_target: bool  # False only where a target is out of reach
    at_centre: bool  # whether it is that of the centre points, which the equation does not fit


def predictions(fit: Fit, request: Request) -> list[Predicted]:
    points = [each for held in request.at or [{}] for each in _points(fit, request, held)]
    settings = np.array([_settings(fit, point) for point, _ in points])
    at_centre = np.array([point in _centres(fit) for point, _ in points])
    centres, margins = fit.at(settings, at_centre), _direction(fit) * fit.margins(settings, at_centre)
    rows = []
    for (point, reached), centre, margin, is_centre in zip(points, centres, margins, at_centre.tolist(), strict=True):
        ends = map(fit.observed.undone, (centre, centre - margin, centre + margin))
        value, low, high = (each if math.isfinite(each) else None for each in ends)
        rows.append(Predicted(point, value, low, high, reached, is_centre))
    return rows


def _settings(fit: Fit, point: Point) -> list[float]:
    return [point.get(place, 0) for place in range(len(fit.observed.table.factors))]


def _centres(fit: Fit) -> list[Point]:
    """The settings of the centre points, where the response is curved and so they have a mean of their own."""
    table = fit.observed.table
    own = [] if fit.bend is None else np.unique(table.settings[table.is_centre], axis=0).tolist()
    return [dict(enumerate(each)) for each in own]


def _best(fit: Fit, request: Request, held: Point) -> Point:
    """The best corner, unless the centre points were seen to be better."""
    sign = request.sign * _direction(fit)
    corner = dict.fromkeys(fit.equation.factors, -1.0) | held | fit.equation.holding(held).best_corner(sign)

    def is_allowed(centre: Point) -> bool:
        is_whole = all(np.isclose(own, centre[place]).any() for place, own in request.discrete.items())
        return is_whole and held.items() <= centre.items()

    points = [corner, *filter(is_allowed, _centres(fit))]
    values = fit.at(np.array([_settings(fit, each) for each in points]), np.arange(len(points)) > 0)
    return points[int(np.argmax(sign * values))]


def _direction(fit: Fit) -> int:
    """−1 on a scale that reverses the order of the values, and otherwise 1."""
    return -1 if fit.observed.transform and fit.observed.transform.power < 0 else 1


def _points(fit: Fit, request: Request, held: Point) -> list[tuple[Point, bool]]:
    rest, factors = fit.equation.holding(held), fit.observed.table.factors
    if request.target is not None:
        in_words = {place: (-1.0, 1.0) for place, each in enumerate(factors) if not each.values}
        point, reached = on_target(rest, _target_on_scale(fit, request.target), {**in_words, **request.discrete})
        return [(dict.fromkeys(fit.equation.factors, -1.0) | held | point, reached)]
    if request.sign:
        return [(_best(fit, request, held), True)]
    unset = [factor for factor in fit.equation.factors if factor not in held]
    if request.at and unset:
        raise InputError(
            f"--at: the equation for {fit.observed.label} also needs {listed(factors[each].name for each in unset)}; "
            "set each, or let --maximize, --minimize or --target choose them"
        )
    if len(unset) > _MOST_LISTED:
        return [(rest.best_corner(sign), True) for sign in (-1, 1)]
    return [(held | dict(zip(unset, corner, strict=True)), True) for corner in corners_of(unset).tolist()]


def _target_on_scale(fit: Fit, target: float) -> float:
    if (scale := fit.observed.transform) and not scale.allows(target):
        raise InputError(f"--target: --transform {scale.name} takes only values {scale.needs}; aim for one of those")
    return fit.observed.on_scale(target)
