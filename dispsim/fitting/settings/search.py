"""The search for the settings that a `Merit` ranks first.

It starts from the corners, and keeps a few of the best points. From each, and from its neighbours, it moves one factor
at a time to wherever something happens: a level, a limit, the target or a turning point. Where a limit binds, two
factors may have to move together, and SLSQP does that.
"""

from typing import NamedTuple

import numpy as np

from dispsim.fitting.settings.goal import Region
from dispsim.fitting.settings.merit import MARGIN, Merit
from dispsim.support.arrays import Floats

_ALL_CORNERS = 10  # moving factors; with more, corners are drawn
_DRAWN_CORNERS, _FIRST_PARENTS, _KEPT, _MOST_ROUNDS, _POLISHED = 256, 256, 8, 40, 4
_NUDGES = np.array([-0.5, -0.15, -0.04, -0.01, 0.01, 0.04, 0.15, 0.5])[:, None, None]
_LEAST_GAIN = 1e-4  # in any fault, for another round to be tried
_TRIFLE = 0.04  # of σ: a gain too small to be worth a setting between the levels


class _Ranked(NamedTuple):
    """Points from the best, with their predictions and faults."""

    points: Floats
    predictions: Floats
    faults: Floats


def best_point(merit: Merit, region: Region) -> Floats:
    starts = _starts(merit, region)
    ranked = _ranked(merit, starts, merit.predictions(starts), _FIRST_PARENTS)
    ranked = _improved(merit, region, ranked, ranked.points if region.goes_between.any() else ranked.points[:_KEPT])
    may_gain = merit.sign or (merit.target is not None and ranked.faults[0, :2].any())
    if may_gain and merit.goal.limits and region.goes_between.sum() > 1:
        polished = np.array([_polished(merit, region, point) for point in ranked.points[:_POLISHED]])
        ranked = _improved(merit, region, ranked, region.snapped(polished))
    faults = merit.faults(ranked.points, ranked.predictions, rough=False)
    best = ranked.points[np.lexsort(faults.T[::-1])[0]]
    return _tidied(merit, region, best) if merit.sign else np.asarray(best)


def _starts(merit: Merit, region: Region) -> Floats:
    """The corners, or some of them, and the settings of the runs."""
    moves, runs = region.moves, merit.responses[0].measured.layout.settings
    count = int(moves.sum())
    if count <= _ALL_CORNERS:
        signs = (np.arange(2**count)[:, None] >> np.arange(count) & 1) * 2 - 1
    else:
        signs = np.random.default_rng(0).choice([-1, 1], (_DRAWN_CORNERS, count))
    corners = np.zeros((len(signs), len(moves)))
    corners[:, moves] = signs
    return np.unique(region.snapped(np.vstack([corners, runs])), axis=0)


def _ranked(merit: Merit, points: Floats, predictions: Floats, most: int) -> _Ranked:
    _, distinct = np.unique(np.round(points, 9) + 0.0, axis=0, return_index=True)
    points, predictions = points[distinct], predictions[distinct]
    faults = merit.faults(points, predictions)
    order = np.lexsort(faults.T[::-1])[:most]
    return _Ranked(points[order], predictions[order], faults[order])


def _improved(merit: Merit, region: Region, ranked: _Ranked, parents: Floats) -> _Ranked:
    for turn in range(_MOST_ROUNDS):
        points, predictions = _moves(merit, region, parents)
        before = ranked.faults[0]
        ranked = _ranked(merit, np.vstack([ranked.points, points]), np.vstack([ranked.predictions, predictions]), _KEPT)
        gain = before - ranked.faults[0] if np.isfinite(before).all() else np.ones(3)
        if turn and (np.abs(gain) < _LEAST_GAIN).all():
            break
        parents = np.vstack([ranked.points, *(_neighbours(region, point) for point in ranked.points[:2])])
        if merit.target is not None:  # the narrowest bounds may lie where two factors are between their levels
            nudged = ranked.points[0] + _NUDGES * np.eye(len(region.steps))[region.goes_between]
            parents = np.unique(np.vstack([parents, *region.snapped(nudged)]), axis=0)
    return ranked


def _neighbours(region: Region, point: Floats) -> Floats:
    """The point with one factor a step away, or at a level. Another factor may then make up for it."""
    steps = np.diag(np.where(region.steps > 0, region.steps, 2))
    return np.unique(region.snapped(point + np.vstack([steps, -steps])), axis=0)


def _moves(merit: Merit, region: Region, parents: Floats) -> tuple[Floats, Floats]:
    """The points that differ from a parent in one factor, and their predictions."""
    lines = [each.surface.lines(parents) for each in merit.responses]
    tries = np.array([np.full_like(parents, -1), np.full_like(parents, 1), parents])
    if region.goes_between.any():
        marks = [own.reaching(mark) for place, own in enumerate(lines) for mark in merit.marks(place)]
        nudged = [] if merit.goal.response else [parents + _NUDGES]
        wanted = np.concatenate([*marks, *nudged, [own.turning() for own in lines]])
        wanted = np.where(np.isfinite(wanted), wanted, parents)
        tries = np.concatenate([tries, region.snapped(wanted, np.floor), region.snapped(wanted, np.ceil)])
    tries = np.sort(region.snapped(tries), axis=0)
    is_new = np.diff(tries, axis=0, prepend=-np.inf) > 0
    is_new[:, :, 1:] &= (tries != parents)[:, :, 1:]  # the parent itself is kept once
    _, parent, factor = np.nonzero(is_new)
    points = parents[parent]
    points[np.arange(len(points)), factor] = tries[is_new]
    return points, np.column_stack([own.at(tries)[is_new] for own in lines])


def _polished(merit: Merit, region: Region, start: Floats) -> Floats:
    """The nearby optimum, as if whole numbers were not needed."""
    from scipy.optimize import minimize  # slow to import, and seldom needed

    varies, known = region.goes_between, dict[bytes, tuple[Floats, Floats]]()

    def whole(values: Floats) -> Floats:
        point = start.copy()
        point[varies] = values
        return point

    def measures(values: Floats) -> tuple[Floats, Floats]:
        """The predictions in σ, and their gradients."""
        if values.tobytes() not in known:
            point = whole(values)
            lines = [each.surface.lines(point[None]) for each in merit.responses]
            heights = np.array([own.at(point)[0, 0] for own in lines])
            gradients = np.array([(own.slope - 2 * own.bend * point)[0, varies] for own in lines])
            known[values.tobytes()] = heights / merit.units, gradients / merit.units[:, None]
        return known[values.tobytes()]

    at_start = measures(start[varies])[0][0]

    def loss(values: Floats) -> tuple[float, Floats]:
        heights, gradients = measures(values)
        if merit.target is None:
            return -merit.sign * (heights[0] - at_start), -merit.sign * gradients[0]
        gap = heights[0] - merit.target / merit.units[0]
        return gap**2, 2 * gap * gradients[0]

    ends = np.concatenate([merit.least / merit.units, -merit.most / merit.units])
    signs = np.vstack([np.eye(len(merit.units)), -np.eye(len(merit.units))])[np.isfinite(ends)]
    floors = ends[np.isfinite(ends)] + 10 * MARGIN
    result = minimize(  # type: ignore[call-overload]
        loss,
        start[varies],
        jac=True,
        method="SLSQP",
        bounds=[(-1, 1)] * int(varies.sum()),
        constraints={
            "type": "ineq",
            "fun": lambda x: signs @ measures(x)[0] - floors,
            "jac": lambda x: signs @ measures(x)[1],
        },
        options={"ftol": 1e-12, "maxiter": 60},
    )
    values = np.where(np.isfinite(result.x), result.x, start[varies])
    return whole(np.where(np.abs(values) > 1 - 1e-7, np.sign(values), values))


def _tidied(merit: Merit, region: Region, point: Floats) -> Floats:
    """With each factor at a level or the centre, where that costs a trifle and makes no limit harder to meet."""
    (best,) = merit.faults(point[None], merit.predictions(point[None]))
    for factor in np.flatnonzero(region.goes_between & (np.abs(point) < 1)):
        tries = np.tile(point, (3, 1))
        tries[:, factor] = [-1, 1, 0 if merit.responses[0].is_curved else 1]
        tries = region.snapped(tries)
        faults = merit.faults(tries, merit.predictions(tries))
        chances = merit.chance(np.vstack([tries, point]), rough=True)
        is_fine = (faults[:, 0] <= best[0]) & (faults[:, 2] <= best[2] + _TRIFLE) & (chances[:3] >= chances[3] - 0.01)
        if is_fine.any():
            point = tries[np.lexsort([faults[:, 2], ~is_fine])[0]]
    return point
