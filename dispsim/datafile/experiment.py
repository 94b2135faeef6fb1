"""A table of runs whose rows form an orthogonal design."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from dispsim.datafile.roles.groupings import Grouping
from dispsim.datafile.run_table import RunTable
from dispsim.datafile.vocabulary.numbers import float_noise
from dispsim.designs.design import Design
from dispsim.support.arrays import Floats, Integers

__all__ = ["Experiment", "Grouping", "LostRun", "float_noise"]


@dataclass(frozen=True)
class LostRun:
    """A run of the design for which a response has no value."""

    run: int
    rows: list[int]
    dropped: bool  # by the user


@dataclass(frozen=True, kw_only=True, eq=False)
class Experiment(RunTable):
    """The view of a table that `analyze` needs: each row is a run of one design, or a centre point."""

    design: Design  # of the distinct factorial runs
    groupings: list[Grouping]
    marks: dict[int, list[str]]  # what goes first in a contrast's aliases
    lost: dict[str, LostRun]  # by response

    run_of: Integers  # each row's run in the design, or −1 for a centre point
    centre_settings: list[tuple[str, ...]]  # each centre point's levels of the factors that are not at a midpoint

    def without(self, rows: Collection[int]) -> Self:
        kept = [row not in rows for row in self.rows]
        return replace(
            super().without(rows), run_of=self.run_of[kept], centre_settings=list(compress(self.centre_settings, kept))
        )

    def of(self, *responses: str) -> Self:
        return replace(super().of(*responses), lost={name: self.lost[name] for name in responses if name in self.lost})

    @cached_property
    def block_contrasts(self) -> list[int]:
        """The contrasts that measure a shift between blocks, and so are never findings."""
        return [column for column, marks in self.marks.items() if "Blocks" in marks]

    @cached_property
    def estimates(self) -> dict[str, Floats]:
        """Each response's coefficients, as the file has it."""
        return {name: self.of(name).estimates_of(self.values_of(name)) for name in self.responses}

    @cached_property
    def copies(self) -> Integers:
        """How many rows each run has."""
        return np.bincount(self.run_of[self.run_of >= 0], minlength=self.design.runs)

    def run_means(self, values: Sequence[Fraction]) -> list[Fraction]:
        """Each run's mean, from one value for each row. A lost run is level with the rest, and so shows nothing."""
        means = {run: sum(own, Fraction()) / len(own) for run, own in enumerate(self.run_values(values)) if own}
        level = sum(means.values(), Fraction()) / len(means)
        return [means.get(run, level) for run in range(self.design.runs)]

    def run_values(self, values: Sequence[Fraction]) -> list[list[Fraction]]:
        """Each run's values, in rising order, from one value for each row."""
        by_run: list[list[Fraction]] = [[] for _ in range(self.design.runs)]
        for run, value in zip(self.run_of, values, strict=True):
            if run >= 0:
                by_run[run].append(value)
        for runs in self._interchangeable:
            for run, own in zip(runs, sorted(sorted(by_run[run]) for run in runs), strict=True):
                by_run[run] = own
        return by_run

    @cached_property
    def _interchangeable(self) -> list[list[int]]:
        """Runs with the same settings, in one block, have no order of their own, so their values give them one."""
        block_of = dict(zip(self.run_of.tolist(), self.blocks or (), strict=False))
        lost, alike = {each.run for each in self.lost.values()}, defaultdict(list)
        for run, levels in enumerate(self.design.levels):
            alike[run if run in lost else (levels.tobytes(), block_of.get(run))].append(run)
        return list(alike.values())

    def estimates_of(self, values: Sequence[Fraction]) -> Floats:
        """The coefficients, in exact arithmetic so that effects which are equal or zero on paper are so here."""
        means = self.run_means(values)
        mean = sum(means, Fraction()) / len(means)
        centred = [each - mean for each in means]
        scale = math.lcm(*(each.denominator for each in centred))  # whole numbers add much faster than fractions
        whole = [int(each * scale) for each in centred]
        sums = (
            sum(y if x == 1 else -y if x == -1 else Fraction(x) * y for x, y in zip(each, whole, strict=True))
            for each in self.design.contrasts.T.tolist()
        )
        estimates = np.array([float(Fraction(total, scale * self.design.runs)) for total in sums])
        return np.where(np.abs(estimates) > float_noise(list(compress(values, self.run_of >= 0))), estimates, 0)
