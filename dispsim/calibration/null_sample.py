"""The simulated null distribution of a statistic, as counts of rounded values."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dispsim.support.arrays import Floats, Integers

Rate = Literal["ier", "eer"]
EVERYTHING = (-np.inf, np.inf)


@dataclass(frozen=True)
class NullSample:
    """`counts[0]` statistics were at most `values[0]`, and `counts[i]` were rounded up to `values[i]`.

    The rest of the `total` were larger still. Rounding keeps the memory flat in the number of replicates,
    and lets samples add exactly in any order.
    """

    values: Floats
    counts: Integers
    total: int
    small_is_active: bool

    @classmethod
    def of(cls, statistics: Floats, bracket: tuple[float, float], digits: int, small_is_active: bool) -> "NullSample":
        low, high = bracket
        inside = statistics[(statistics > low) & (statistics <= high)]
        values, counts = np.unique(round_up(inside, digits), return_counts=True)
        below = np.count_nonzero(statistics <= low)
        return cls(np.append(low, values), np.append(below, counts), statistics.size, small_is_active)

    def __add__(self, other: "NullSample") -> "NullSample":
        values, places = np.unique(np.concatenate([self.values, other.values]), return_inverse=True)
        counts = np.bincount(places, np.concatenate([self.counts, other.counts])).astype(np.int64)
        return NullSample(values, counts, self.total + other.total, self.small_is_active)

    def rates(self) -> Floats:
        """The error rate with each of `values` as the threshold."""
        at_most = np.cumsum(self.counts)
        return (at_most if self.small_is_active else self.total - at_most) / self.total

    def holds(self, level: float) -> bool:
        """Whether the threshold for `level` lies among the values that were counted one by one."""
        ends = self.rates()[[0, -1]]
        return bool(ends.min() <= level < ends.max())

    def threshold(self, level: float) -> float:
        """The most liberal threshold whose rate does not exceed `level`, or the nearest that was counted."""
        within = int(np.count_nonzero(self.rates() <= level))
        value = float(self.values[max(within - 1, 0) if self.small_is_active else -max(within, 1)])
        if np.isfinite(value) or len(self.values) == 1:
            return value
        return 0.0 if self.values[1] > 0 else float(self.values[1]) - 1  # below every statistic

    def bracket(self, level: float, margin: float, outer: tuple[float, float]) -> tuple[float, float]:
        """Values whose rates lie at least `margin` to either side of `level`, or else the `outer` ones."""
        distance = (self.rates() - level) * (1 if self.small_is_active else -1)
        lows, highs = self.values[distance <= -margin], self.values[distance >= margin]
        return float(lows[-1]) if lows.size else outer[0], float(highs[0]) if highs.size else outer[1]

    def p_values(self, statistics: Floats, digits: int) -> Floats:
        """The share of null statistics at least as extreme as each of these, and never quite zero."""
        side: Literal["left", "right"] = "right" if self.small_is_active else "left"
        rates = self.rates()[np.searchsorted(self.values, round_up(statistics, digits), side) - 1]
        return np.maximum(rates, 1 / self.total)


def round_up(values: Floats, digits: int) -> Floats:
    """Up, so that comparing a statistic with a rounded threshold gives the same answer rounded or not."""
    scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.maximum(np.abs(values), 1e-200))))
    nearest = np.rint(values * scale)
    rounded: Floats = (nearest + (nearest / scale < values)) / scale
    return rounded
