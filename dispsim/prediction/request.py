"""What a user asks of an equation: its terms, the settings to predict at, and the aim."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dispsim.datafile.formats.rows import tidy_text
from dispsim.datafile.run_table import Factor
from dispsim.designs.design import factor_named, parse_word
from dispsim.designs.regular import Word
from dispsim.prediction.search import Point
from dispsim.support import limits
from dispsim.support.errors import InputError, at, listed, shown

Settings = str | Mapping[str, object]  # like Temp=170,Gas=Air

_FARTHEST = 1e6  # coded
_LONGEST_TERM = 8
_MOST_WHOLE_NUMBERS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Request:
    terms: Sequence[Word] | None = None  # None for the active effects
    at: Sequence[Point] = ()  # with an aim, the factors to hold
    sign: int = 0  # 1 to maximise, and −1 to minimise
    target: float | None = None
    discrete: Mapping[int, Sequence[float]] = field(default_factory=dict)  # the coded settings that each may take


def terms_of(texts: Sequence[str], factors: Sequence[Factor]) -> list[Word]:
    names, terms = [factor.name for factor in factors], []
    if not 0 < len(texts) <= limits.MAX_RUNS:
        raise InputError(f"--terms: name from 1 to {limits.MAX_RUNS} terms, like A,B,AB or Temp,Time,Temp:Time")
    for text in texts:
        if not (word := parse_word(tidy_text(text), names)):
            raise InputError(f"--terms: {shown(text)} is no factor, nor a product of some; use {listed(names, 31)}")
        if len(set(word)) < len(word):
            raise InputError(
                f"--terms: {shown(text)} names a factor twice, and two levels show no square; leave it out"
            )
        if len(word) > _LONGEST_TERM:
            raise InputError(f"--terms: {shown(text)} has more than the limit of {_LONGEST_TERM} factors; leave it out")
        terms.append(tuple(sorted(word)))
    return list(dict.fromkeys(terms))


def discrete_of(names: Sequence[str], factors: Sequence[Factor], held: Sequence[Point]) -> dict[int, Sequence[float]]:
    """The whole numbers from each factor's one level to its other, coded. Levels that are not whole stand alone."""
    found: dict[int, Sequence[float]] = {}
    with at("--discrete"):
        for place in (factor_named(tidy_text(name), [each.name for each in factors]) for name in names):
            factor = factors[place]
            low, high = map(float, factor.values or (0, 1))
            is_whole = low.is_integer() and high.is_integer()
            if is_whole and abs(high - low) > _MOST_WHOLE_NUMBERS:
                raise InputError(f"{factor.name} spans over {_MOST_WHOLE_NUMBERS:,} whole numbers; round it yourself")
            found[place] = np.linspace(-1, 1, int(abs(high - low)) + 1 if is_whole else 2).tolist()
            for coded in (point[place] for point in held if place in point and factor.values):
                value = float(factor.setting(coded))
                if not (abs(value - round(value)) < 1e-6 if is_whole else abs(coded) == 1):
                    allowed = "whole numbers" if is_whole else f"{factor.low} or {factor.high}"
                    raise InputError(
                        f"{factor.name} takes only {allowed}, and --at sets it to {value:.12g}; change either"
                    )
    return found


def points_of(given: Settings | Iterable[Settings], factors: Sequence[Factor]) -> list[Point]:
    with at("--at"):
        return [_point(each, factors) for each in ([given] if isinstance(given, str | Mapping) else given)]


def _point(settings: Settings, factors: Sequence[Factor]) -> Point:
    names, point = [factor.name for factor in factors], Point()
    for name, value in _pairs(tidy_text(settings), names) if isinstance(settings, str) else settings.items():
        if (place := factor_named(str(name), names)) in point:
            raise InputError(f"{shown(name)} is set twice; give each point an --at of its own")
        point[place] = (factor := factors[place]).coded(str(value).strip())
        if not factor.values and abs(point[place]) != 1:
            raise InputError(f"{name} has levels in words, with none between; use {factor.low} or {factor.high}")
        if not abs(point[place]) <= _FARTHEST:
            raise InputError(
                f"{shown(value)} is far from {name}'s levels, {factor.low} and {factor.high}; check its units"
            )
    return point


def _pairs(text: str, names: Sequence[str]) -> list[tuple[str, str]]:
    """A factor's name may hold a comma or an equals sign, and its setting a comma."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    before, *pieces = re.split(rf"(?:^|,)\s*({known}|[^,=]+?)\s*=", text)
    if before or not pieces:
        raise InputError(f"cannot read {shown(text)}; write it like --at Temp=170,Gas=Air")
    return list(zip(pieces[::2], pieces[1::2], strict=True))
