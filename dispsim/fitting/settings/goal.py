"""What a user asks for, and which settings a factor can take."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dispsim.datafile.run_table import Factor
from dispsim.support.arrays import Flags, Floats

Point = Mapping[int, float]  # coded settings, by factor
_LEVELS_ONLY = 2.0  # as a coded step


@dataclass(frozen=True, kw_only=True)
class Goal:
    """An aim for one response, limits on any, or both. With neither, it asks only for predictions."""

    response: str | None = None  # that of the aim
    sign: int = 0  # 1 to maximise it, and −1 to minimise it
    target: float | None = None
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # the least and most, perhaps infinite
    discrete: Collection[int] = ()

    @property
    def responses(self) -> list[str]:
        """Those that it asks something of."""
        return list(dict.fromkeys([*filter(None, [self.response]), *self.limits]))


@dataclass(frozen=True, eq=False)
class Region:
    """The settings that may be chosen. Each factor is held, or moves from −1 to +1 in steps; a step of 0 is none."""

    held: Point
    steps: Floats

    @classmethod
    def of(
        cls, factors: Sequence[Factor], held: Point, between: Collection[int], discrete: Collection[int]
    ) -> "Region":
        """Only the factors in `between` may leave their levels, and then only if those are numbers."""
        steps = np.full(len(factors), _LEVELS_ONLY)
        for place in between:
            if (values := factors[place].values) and place not in discrete:
                steps[place] = 0
            elif values and all(value.is_integer() for value in values):
                steps[place] = 2 / abs(values[1] - values[0])
        return cls(held, steps)

    @property
    def moves(self) -> Flags:
        return ~np.isin(np.arange(len(self.steps)), list(self.held))

    @property
    def goes_between(self) -> Flags:
        return self.moves & (self.steps < _LEVELS_ONLY)

    def snapped(self, points: Floats, rounding: np.ufunc = np.rint) -> Floats:
        """The nearest settings that are allowed or, with `np.floor` or `np.ceil`, the next below or above."""
        points, steps = np.clip(points, -1, 1), np.where(self.steps > 0, self.steps, 1)
        points = np.where(self.steps > 0, np.round(rounding(np.round((points + 1) / steps, 9)) * steps - 1, 14), points)
        points[..., list(self.held)] = list(self.held.values())
        return points
