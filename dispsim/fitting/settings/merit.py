"""How good some settings are for a goal: the order in which the search ranks them."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from dispsim.fitting.response import FittedResponse
from dispsim.fitting.settings.goal import Goal
from dispsim.support.arrays import Floats

MARGIN = 1e-6  # of a response's σ: how far inside a limit to aim, and how near a target counts as on it
# A factor leaves its levels only to gain more than these shares of the bounds' width, or of the chance.
_WIDTH_A_FACTOR, _CHANCE_A_FACTOR = 0.015, 0.002
_MOST_JUDGED = 300  # points whose spread or chance is worked out at one time; the others are ranked by a guess


class Merit:
    """Ranks points by their predictions, which are always (points, responses) and on the scales that were fitted."""

    def __init__(self, goal: Goal, fitted: Mapping[str, FittedResponse]) -> None:
        self.goal, self.responses = goal, [fitted[name] for name in goal.responses]
        self.units = np.array([each.posterior.noise for each in self.responses])
        ranges = [each.on_scale(*goal.limits.get(each.name, (-math.inf, math.inf))) for each in self.responses]
        # A limit that lies beyond a response's bounds is infinitely far, and is brought near enough to compute with.
        centres = np.array([each.posterior.response.mean() for each in self.responses])
        self.least, self.most = np.array(ranges).T
        self.least = np.minimum(self.least, centres + 1e9 * self.units)
        self.most = np.maximum(self.most, centres - 1e9 * self.units)
        scale = self.responses[0].scale
        self.sign = goal.sign * scale.direction
        self.target = None if goal.target is None else float(scale.apply(goal.target))

    def predictions(self, points: Floats) -> Floats:
        return np.column_stack([each.surface.at(points) for each in self.responses])

    def marks(self, response: int) -> list[float]:
        """The predictions at which something changes: just inside each limit, and the target."""
        margin = MARGIN * self.units[response]
        marks = [self.least[response] + margin, self.most[response] - margin]
        marks += [self.target] if response == 0 and self.target is not None else []
        return [mark for mark in marks if math.isfinite(mark)]

    def shortfall(self, predictions: Floats) -> Floats:
        """How far the predictions are from meeting the limits, in σ."""
        excess = np.maximum(self.least - predictions, predictions - self.most)
        return np.asarray((np.maximum(excess, 0) / self.units).sum(axis=1))

    def miss(self, predictions: Floats) -> Floats:
        """How far they are from the target, in σ, or 0 without one."""
        if self.target is None:
            return np.zeros(len(predictions))
        gaps = np.abs(predictions[:, 0] - self.target) / self.units[0]
        return np.where(gaps > 10 * MARGIN, gaps, 0)

    def chance(self, points: Floats, *, rough: bool = False) -> Floats:
        """The probability that one new run at each point meets every limit."""
        limited = [each for each in self.responses if each.name in self.goal.limits]
        chances = [each.within(points, *self.goal.limits[each.name], rough=rough) for each in limited]
        return np.asarray(np.prod([np.ones(len(points)), *chances], axis=0))

    def faults(self, points: Floats, predictions: Floats, *, rough: bool = True) -> Floats:
        """Three figures for each point, as (points, 3). The lower is the better, and an earlier one counts first."""
        shortfall, miss = self.shortfall(predictions), self.miss(predictions)
        last, between = np.full(len(points), np.inf), (np.abs(points) < 1).sum(axis=1)
        if self.sign:
            last = -self.sign * predictions[:, 0] / self.units[0]
        elif self.target is not None:
            # Bounds widen away from the levels that were tried.
            reached = np.flatnonzero((shortfall == 0) & (miss == 0))
            judged = reached[np.argsort(-(points[reached] ** 2).sum(axis=1), kind="stable")][:_MOST_JUDGED]
            posterior = self.responses[0].posterior
            if rough:
                last[judged] = posterior.rough.new_runs(points[judged]).spread / self.units[0]
            else:
                last[judged] = np.ptp(posterior.new_runs(points[judged]).bounds, axis=0) / self.units[0]
            last *= 1 + _WIDTH_A_FACTOR * between
        else:
            spreads = 2 * self.units
            guess = (ndtr((self.most - predictions) / spreads) - ndtr((self.least - predictions) / spreads)).prod(
                axis=1
            )
            judged = np.lexsort([-guess, shortfall * (guess < 1e-9)])[:_MOST_JUDGED]
            last[judged] = -np.log(np.maximum(self.chance(points[judged], rough=rough), 1e-9))
            return np.column_stack([last + _CHANCE_A_FACTOR * between, shortfall, miss])
        return np.column_stack([shortfall, miss, last])
