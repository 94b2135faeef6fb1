"""Predictions on the response's own scale, and their table."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dispsim.analysis.responses import TRANSFORMS
from dispsim.analysis.result import Analysis, Examined
from dispsim.datafile.run_table import Factor
from dispsim.prediction.cautions import check_estimable
from dispsim.prediction.equation import corners_of
from dispsim.prediction.fitting import Fit, Observed, fit, fit_active, is_curved
from dispsim.prediction.request import Request
from dispsim.prediction.search import Point, on_target
from dispsim.support.errors import InputError, at, listed

_OWN_COLUMNS = {"response": pa.string(), **dict.fromkeys(("predicted", "low", "high"), pa.float64())}
_MOST_LISTED = 5  # factors, whose every corner is shown where nothing is asked


class Predicted(NamedTuple):
    point: Point
    value: float | None
    low: float | None
    high: float | None
    on_target: bool  # False only where a target is out of reach


@dataclass(frozen=True)
class Forecast:
    """All that is predicted of one response."""

    response: str
    fit: Fit
    examined: Examined | None  # None where `analyze` cannot take the design
    rows: list[Predicted]

    @classmethod
    def of(cls, response: str, observed: Observed, examined: Examined | None, request: Request) -> "Forecast":
        if request.terms is None:
            assert examined
            fitted = fit_active(examined)
        else:
            with at("--terms"):
                check_estimable(observed, request.terms)
            fitted = fit(observed, request.terms, curved=is_curved(observed, request.terms, examined))
        return cls(response, fitted, examined, _predictions(fitted, request))


@dataclass(frozen=True)
class Prediction:
    request: Request
    analysis: Analysis | None
    forecasts: list[Forecast]

    @property
    def factors(self) -> list[Factor]:
        return self.forecasts[0].fit.observed.factors

    def table(self) -> pa.Table:
        names = [f"{each.name} (factor)" if each.name in _OWN_COLUMNS else each.name for each in self.factors]
        kinds = {
            name: pa.float64() if each.values else pa.string() for name, each in zip(names, self.factors, strict=True)
        }
        rows = [
            [*self.settings(row.point), each.response, row.value, row.low, row.high]
            for each in self.forecasts
            for row in each.rows
        ]
        schema = pa.schema(kinds | _OWN_COLUMNS)
        return pa.Table.from_pylist([dict(zip(schema.names, row, strict=True)) for row in rows], schema)

    def settings(self, point: Point) -> list[float | str | None]:
        """In real units, without the noise that coding leaves in the last digits. None for a free factor."""
        found = (each.setting(point[place]) if place in point else None for place, each in enumerate(self.factors))
        return [float(f"{each:.13g}") if isinstance(each, float) else each for each in found]


def _predictions(fit: Fit, request: Request) -> list[Predicted]:
    points = [each for held in request.at or [{}] for each in _points(fit, request, held)]
    settings = np.array([[point.get(place, 0) for place in range(len(fit.observed.factors))] for point, _ in points])
    rows = []
    for (point, reached), value, margin in zip(points, fit.equation.at(settings), fit.margins(settings), strict=True):
        ends = value - margin * math.copysign(1, request.power), value + margin * math.copysign(1, request.power)
        value, low, high = (
            float(each) if math.isfinite(each) else None for each in map(request.undone, (value, *ends))
        )
        rows.append(Predicted(point, value, low, high, reached))
    return rows


def _points(fit: Fit, request: Request, held: Point) -> list[tuple[Point, bool]]:
    rest, factors = fit.equation.holding(held), fit.observed.factors
    if request.target is not None:
        target = TRANSFORMS[request.transform].apply(request.target) if request.transform else request.target
        point, reached = on_target(rest, target, [place for place, each in enumerate(factors) if not each.values])
        return [(dict.fromkeys(fit.equation.factors, -1.0) | held | point, reached)]
    if request.sign:
        best = rest.best_corner(request.sign if request.power >= 0 else -request.sign)
        return [(dict.fromkeys(fit.equation.factors, -1.0) | held | best, True)]
    unset = [factor for factor in fit.equation.factors if factor not in held]
    if request.at and unset:
        raise InputError(
            f"--at: the equation for {fit.observed.name} also needs {listed(factors[each].name for each in unset)}; "
            "set each, or let --maximize, --minimize or --target choose them"
        )
    if len(unset) > _MOST_LISTED:
        return [(rest.best_corner(sign), True) for sign in (-1, 1)]
    return [(held | dict(zip(unset, corner, strict=True)), True) for corner in corners_of(unset).tolist()]
