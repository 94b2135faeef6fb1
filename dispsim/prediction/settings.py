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


def predictions(fit: Fit, request: Request) -> list[Predicted]:
    points = [each for held in request.at or [{}] for each in _points(fit, request, held)]
    factors = range(len(fit.observed.table.factors))
    settings = np.array([[point.get(place, 0) for place in factors] for point, _ in points])
    rows = []
    for (point, reached), centre, margin in zip(points, fit.equation.at(settings), fit.margins(settings), strict=True):
        ends = map(fit.observed.undone, (centre, centre - _direction(fit) * margin, centre + _direction(fit) * margin))
        value, low, high = (each if math.isfinite(each) else None for each in ends)
        rows.append(Predicted(point, value, low, high, reached))
    return rows


def _direction(fit: Fit) -> int:
    """−1 on a scale that reverses the order of the values, and otherwise 1."""
    return -1 if fit.observed.transform and fit.observed.transform.power < 0 else 1


def _points(fit: Fit, request: Request, held: Point) -> list[tuple[Point, bool]]:
    rest, factors = fit.equation.holding(held), fit.observed.table.factors
    if request.target is not None:
        in_words = [place for place, each in enumerate(factors) if not each.values]
        point, reached = on_target(rest, _target_on_scale(fit, request.target), in_words)
        return [(dict.fromkeys(fit.equation.factors, -1.0) | held | point, reached)]
    if request.sign:
        best = rest.best_corner(request.sign * _direction(fit))
        return [(dict.fromkeys(fit.equation.factors, -1.0) | held | best, True)]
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
