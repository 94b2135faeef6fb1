"""The best settings within the levels that were tried."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod

import numpy as np

from dispsim.prediction.equation import Equation, check_linked

Point = dict[int, float]  # coded settings, by factor

_BISECTIONS = 60
_MOST_COMBINATIONS = 4096


def on_target(equation: Equation, target: float, choices: Mapping[int, Sequence[float]]) -> tuple[Point, bool]:
    """Settings that give the target, or else the nearest, and whether they reach it.

    Many do. These lie on the line from the centre, where predictions are surest, to the highest or lowest corner.
    A factor in `choices` takes only those coded settings, which rise from −1 to 1.
    """
    tries: list[tuple[float, float, int, Point, Equation, Point, int]] = []
    for held in _combinations(equation, target, {each: choices[each] for each in equation.factors if each in choices}):
        rest = equation.holding(held)
        gap = target - rest.coefficients.get((), 0)
        corner = rest.best_corner(sign := 1 if gap > 0 else -1)
        tries.append((max(sign * (target - _value(rest, corner)), 0), abs(gap), len(tries), held, rest, corner, sign))
    missed, gap, _, held, rest, corner, sign = min(tries)
    near, far = 0.0, float(gap > 0)
    for _ in range(0 if missed else _BISECTIONS):
        middle = (near + far) / 2
        short = sign * (target - _value(rest, _scaled(corner, middle))) > 0
        near, far = (middle, far) if short else (near, middle)
    return held | _scaled(corner, far), missed <= 1e-9 * sum(map(abs, equation.coefficients.values()))


def _combinations(equation: Equation, target: float, choices: Mapping[int, Sequence[float]]) -> Iterator[Point]:
    """Every combination or, where those are too many, the ones next to the settings that would serve without them."""
    check_linked(len(choices))
    if prod(map(len, choices.values())) > _MOST_COMBINATIONS and max(map(len, choices.values())) > 2:
        ideal, _ = on_target(equation, target, {factor: own for factor, own in choices.items() if len(own) == 2})
        places = {factor: bisect_left(own, ideal.get(factor, -1)) for factor, own in choices.items()}
        choices = {factor: own[max(places[factor] - 1, 0) : places[factor] + 1] for factor, own in choices.items()}
    factors = list(choices)[::-1]  # so that the first factor changes fastest
    return (dict(zip(factors, each, strict=True)) for each in product(*(choices[factor] for factor in factors)))


def _scaled(corner: Point, share: float) -> Point:
    return {factor: share * level for factor, level in corner.items()}


def _value(equation: Equation, point: Point) -> float:
    return float(sum(value * np.prod([point[each] for each in word]) for word, value in equation.coefficients.items()))
