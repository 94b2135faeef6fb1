"""The settings that answer a goal, and what each response should give there."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dispsim.datafile.run_table import Factor
from dispsim.fitting.response import FittedResponse
from dispsim.fitting.settings.goal import Goal, Point, Region
from dispsim.fitting.settings.merit import Merit
from dispsim.fitting.settings.search import best_point
from dispsim.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Choice:
    """One set of settings."""

    point: Floats  # coded
    held: Collection[int]  # the factors that the user set
    predictions: Mapping[str, Floats]  # by response: the prediction, and the 95% bounds of one new run
    chance: float | None = None  # that one new run meets every limit
    meets_limits: bool = True
    reaches_target: bool = True


def predicted(fitted: Mapping[str, FittedResponse], factors: Sequence[Factor], points: Sequence[Point]) -> list[Choice]:
    """At these settings. A factor that is not set takes its smaller number, or the first of its words in order."""
    firsts = [-1.0 if (low < high) else 1.0 for low, high in (_sortable_levels(factor) for factor in factors)]
    filled = np.array([[point.get(place, first) for place, first in enumerate(firsts)] for point in points])
    figures = {name: each.predict(filled) for name, each in fitted.items()}
    return [
        Choice(filled[row], set(point), {name: own[row] for name, own in figures.items()})
        for row, point in enumerate(points)
    ]


def _sortable_levels(factor: Factor) -> tuple[tuple[float, str], tuple[float, str]]:
    low, high = factor.values or (0, 0)
    return (low, factor.low), (high, factor.high)


def chosen(fitted: Mapping[str, FittedResponse], factors: Sequence[Factor], goal: Goal, held: Point) -> Choice:
    """The best settings within the levels that were tried or, if none meet the limits, those with the best chance."""
    merit = Merit(goal, fitted)
    point = _searched(merit, factors, held)
    predictions = merit.predictions(point[None])
    meets_limits, reaches_target = not merit.shortfall(predictions)[0], not merit.miss(predictions)[0]
    if not meets_limits and goal.response:
        point = _searched(Merit(replace(goal, response=None, sign=0, target=None), fitted), factors, held)
    figures = {name: each.predict(point[None])[0] for name, each in fitted.items()}
    chance = float(merit.chance(point[None])[0]) if goal.limits else None
    return Choice(point, set(held), figures, chance, meets_limits, reaches_target or not meets_limits)


def _searched(merit: Merit, factors: Sequence[Factor], held: Point) -> Floats:
    """A factor goes between its levels where a response bends, or to meet a limit or a target that it bears on.

    Only if that is not enough are the factors without a likely effect moved between their levels too.
    """
    goal, between = merit.goal, set[int]()
    is_constrained = bool(goal.limits) or goal.target is not None
    for each in merit.responses:
        between |= set(np.flatnonzero(each.bends).tolist()) if each.is_curved else set()
        between |= each.moved_by if is_constrained else set()
    point = best_point(merit, Region.of(factors, held, between, goal.discrete))
    predictions = merit.predictions(point[None])
    if len(between) < len(factors) and (merit.shortfall(predictions)[0] or merit.miss(predictions)[0]):
        return best_point(merit, Region.of(factors, held, range(len(factors)), goal.discrete))
    return point
