"""Loughin and Noble (1997): a step-up permutation test of the largest remaining effect."""

import math
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field

from dispsim.designs.catalogue import standard_design
from dispsim.designs.design import Design
from dispsim.methods.base import DataSets, Method
from dispsim.methods.location.loughin_noble.exceedances import Exceedances, count_exceedances
from dispsim.methods.location.loughin_noble.permutations import ENUMERATED_RUNS, Permutations
from dispsim.support.arrays import Flags, Floats, Integers

_TIE = 1e-9  # relative
_PERMUTATIONS_AT_ONCE = 2000


class LoughinNoble(Method):
    """A permuted sample that ties with the effect under test counts against it, and equal effects get one decision.

    At 8 runs the 30 distinct permutations are enumerated. `risk` 0 gives the decision of the full count. Where the
    runs' variances span more than about 10³⁰, its rates depend on what counts as a tie in floating point.
    """

    name = "LN97"
    other_names = ("Loughin-Noble",)
    small_is_active = True
    is_probability = True
    caution = "loses its error rate when the runs have unequal variances"

    permutations: int = Field(default=2000, ge=20, le=100_000)
    risk: float = Field(default=1e-3, ge=0, le=0.05)

    def statistic(self, data: DataSets) -> Floats:
        """The definition, one data set at a time and in float64, with ties as real data have them."""
        runs, effects = data.contrasts.shape
        steps = np.arange(step_count(runs))
        permutations = Permutations.draw(data, self.permutations)
        shuffled, total = permutations.shuffled(data.contrasts), len(permutations.shared)
        inverses = permutations.shared.argsort(axis=1)
        statistic = np.empty(data.estimates.shape)
        for i, estimates in enumerate(data.estimates):
            sizes = np.abs(estimates)
            order = np.argsort(-sizes, kind="stable")
            counts = np.zeros(len(steps), np.int64)
            for step in steps:
                residual = estimates[order[step:]] @ shuffled[permutations.shuffle_of[i], order[step:]]
                needed = runs * sizes[order[step]] * math.sqrt(1 - step / effects) * (1 - _TIE)
                for start in range(0, total, _PERMUTATIONS_AT_ONCE):
                    permuted = data.contrasts.T @ residual[inverses[start : start + _PERMUTATIONS_AT_ONCE]].T
                    counts[step] += np.count_nonzero(np.abs(permuted).max(axis=0) >= needed)
            by_rank = _step_up(_p_values(counts, steps, total, effects)[None], effects)[0]
            # Effects of equal size share the first of their ranks.
            statistic[i] = by_rank[np.count_nonzero(sizes * (1 - _TIE) > sizes[:, None], axis=1)]
        return statistic

    def statistic_near(self, data: DataSets, low: float, high: float) -> Floats:
        (ranks, counts, _), total = self._count(data, low, high)
        effects = ranks.shape[1]
        p_values = _p_values(counts, np.arange(counts.shape[1]), total, effects)
        return np.take_along_axis(_step_up(p_values, effects), ranks, axis=1)

    def decide(self, data: DataSets, threshold: float) -> Flags:
        (ranks, _, declared), _ = self._count(data, threshold, threshold)
        return ranks < declared.repeat(ranks.shape[1]).reshape(ranks.shape)  # twice as quick as broadcasting

    def _count(self, data: DataSets, low: float, high: float) -> tuple[Exceedances, int]:
        runs = len(data.contrasts)
        permutations = Permutations.draw(data, self.permutations)
        total = len(permutations.keys)
        cutoffs = _cutoffs(low, total, runs), _cutoffs(high, total, runs)
        return count_exceedances(data, permutations, cutoffs, 0 if runs == ENUMERATED_RUNS else self.risk), total

    def null_design(self, design: Design) -> Design:
        # Regular designs of one size differ only in the order of their runs, and so do all 12-run designs.
        return (standard_design(design.runs) if design.regular or design.runs == 12 else None) or design

    def null_replicates(self, runs: int) -> int:
        return 200_000 if runs <= 16 else 50_000 if runs <= 32 else 12_000 if runs <= 64 else 4000

    def curve_replicates(self, runs: int) -> int:
        return self.null_replicates(runs) // 4

    def for_one_experiment(self) -> Self:
        return self.model_copy(update={"permutations": 100_000})


def step_count(runs: int) -> int:
    return runs - math.ceil(math.log2(runs))


def _p_values(counts: Integers, steps: Integers, total: int, effects: int) -> Floats:
    # Rounded, so that 338 of 2000 at the first step is exactly the threshold that a user writes as 0.169.
    p_values: Floats = np.round(1 - (1 - counts / total) ** ((effects - steps) / effects), 12)
    return p_values


def _step_up(p_values: Floats, effects: int) -> Floats:
    """By rank: the least p-value at that step or a later one, and 1 past the last step."""
    by_rank = np.ones((len(p_values), effects))
    by_rank[:, : p_values.shape[1]] = np.minimum.accumulate(p_values[:, ::-1], axis=1)[:, ::-1]
    return by_rank


@lru_cache(maxsize=256)
def _cutoffs(threshold: float, total: int, runs: int) -> Integers:
    """For each step, the most exceedances that leave its p-value at or under the threshold (−1 if none)."""
    counts = np.arange(total + 1)
    p_values = (_p_values(counts, step, total, runs - 1) for step in np.arange(step_count(runs))[:, None])
    return np.array([np.count_nonzero(row <= threshold) - 1 for row in p_values])
