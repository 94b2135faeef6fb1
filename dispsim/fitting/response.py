"""One response, fitted: its scale, its effects, and what it gives at any settings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dispsim.designs.regular import Word
from dispsim.fitting import model
from dispsim.fitting.effects import Chain, Estimate, Grade, chains_of, effects_of, estimates
from dispsim.fitting.measured import Measured
from dispsim.fitting.posterior import Posterior
from dispsim.fitting.scales import Scale
from dispsim.fitting.summing.total import add_up
from dispsim.fitting.surface import Surface
from dispsim.support.arrays import Flags, Floats

_LARGE_SUM = 0.25  # of the largest effect
_BETWEEN = 0.9  # a coded setting nearer to the centre than this lies between the levels


@dataclass(frozen=True, eq=False)
class FittedResponse:
    measured: Measured
    scale: Scale
    posterior: Posterior

    @classmethod
    def of(cls, measured: Measured) -> "FittedResponse":
        candidates = np.array([scale.comparable(measured.values) for scale in measured.scales])
        total = add_up(measured.layout, candidates / candidates[0].std(), f"Fitting {measured.name}")
        scale = measured.scales[total.scale]
        return cls(measured, scale, Posterior(total, scale.apply(measured.values)))

    @property
    def name(self) -> str:
        return self.measured.name

    @cached_property
    def surface(self) -> Surface:
        return Surface(self.posterior)

    @cached_property
    def effects(self) -> dict[Word, Estimate]:
        return effects_of(self.posterior)

    @cached_property
    def chains(self) -> list[Chain]:
        return chains_of(self.posterior, self.effects)

    @cached_property
    def doubts(self) -> list[Chain]:
        """The chains worth telling apart: the sum is surer than any part, and is either clear or large."""
        sizes = [abs(self.effects[word].value) for word in self.found]
        least = _LARGE_SUM * max(sizes, default=0)
        unsettled = (chain for chain in self.chains if not chain.is_settled)
        return [chain for chain in unsettled if chain.total.grade is Grade.CLEAR or abs(chain.total.value) >= least]

    @cached_property
    def found(self) -> list[Word]:
        """The effects that are clear, and then those that are likely, each from the largest."""
        effects = self.effects
        words = [word for word in effects if effects[word].grade]
        return sorted(words, key=lambda word: (-effects[word].grade, -abs(effects[word].value)))

    @cached_property
    def has_anything_clear(self) -> bool:
        measures = [*self.effects.values(), *(chain.total for chain in self.chains), self.curvature]
        return any(each and each.grade is Grade.CLEAR for each in measures)

    @cached_property
    def bends(self) -> Flags:
        """The factors that were also tried between their levels."""
        return np.asarray((np.abs(self.measured.layout.settings) < _BETWEEN).any(axis=0))

    @cached_property
    def curvature(self) -> Estimate | None:
        """The centre minus the average of the corners, if any run lies between the levels."""
        layout = self.measured.layout
        if not self.bends.any():
            return None
        is_between = (np.abs(layout.settings) < _BETWEEN).any(axis=1)
        return estimates(self.posterior.curvature(self.bends), layout, [np.asarray(is_between, np.float64)])[0]

    @property
    def is_curved(self) -> bool:
        return bool(self.curvature and self.curvature.grade)

    @cached_property
    def dispersion(self) -> Floats:
        """For each factor, the probability that the variance differs between its levels."""
        total = self.posterior.total
        return np.asarray(np.bincount(total.decomposer.cells.noisy_factor[1:], total.variance_probabilities[1:]))

    @cached_property
    def moved_by(self) -> set[int]:
        """The factors that have a likely effect, alone or with others, or that may hold a sum that is in doubt."""
        rivals = [word for chain in self.doubts for word in chain.rivals]
        return {factor for word in (*self.found, *rivals) for factor in word}

    @cached_property
    def depends_on(self) -> set[int]:
        """The factors that move it or change its variance. None of them is free."""
        return self.moved_by | set(np.flatnonzero(self.dispersion >= model.STATED).tolist())

    def predict(self, points: Floats) -> Floats:
        """The prediction and the 95% bounds of a new run at each point, as (points, 3), in the response's units."""
        runs = self.posterior.new_runs(points)
        return self.scale.undo(np.column_stack([runs.mean, *runs.bounds[:: self.scale.direction]]))

    def within(self, points: Floats, low: float, high: float, *, rough: bool = False) -> Floats:
        """The probability that a new run at each point lies between these two values."""
        runs = (self.posterior.rough if rough else self.posterior).new_runs(points)
        least, most = self.on_scale(low, high)
        return np.asarray(np.clip(runs.below(most) - runs.below(least), 0, 1))

    def on_scale(self, low: float, high: float) -> tuple[float, float]:
        """A range of the response as a range of the scale that was fitted. An end that nothing can pass is infinite."""
        scale, ends = self.scale, []
        floor, ceiling = max(scale.bounds[0], scale.domain[0]), min(scale.bounds[1], scale.domain[1])
        for value, is_under, is_over in ((low, low <= floor, low > ceiling), (high, high < floor, high >= ceiling)):
            beyond = scale.direction * (np.inf if is_over else -np.inf)
            ends.append(float(beyond if is_under or is_over else scale.apply(value)))
        least, most = ends[:: scale.direction]
        return least, most
