"""Mixtures of t distributions, which is the form of every result of the model."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import stdtr, stdtrit

from dispsim.support.arrays import Floats, Integers, Singles

_STEPS = 4096
_TAIL = 0.025


@lru_cache(maxsize=8)
def _table(freedom: int) -> tuple[Singles, Singles]:
    """The distribution function at even steps of t / (1 + |t|), and its rise over each step.

    Reading it is twenty times as fast as calling `stdtr`, and right to about 1e-6.
    """
    squeezed = np.linspace(-1, 1, _STEPS + 1)[1:-1]
    values = np.concatenate([[0], stdtr(freedom, squeezed / (1 - np.abs(squeezed))), [1, 1]])
    return values[:-1].astype(np.float32), np.diff(values).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Mixture:
    """The distributions of several quantities, which share their weights."""

    weights: Floats  # (components,)
    centres: Floats  # (quantities, components)
    scales: Floats
    freedom: int

    @cached_property
    def mean(self) -> Floats:
        return self.centres @ self.weights

    @cached_property
    def spread(self) -> Floats:
        """The standard deviation that the mixture would have if its components were normal."""
        return np.asarray(np.sqrt((self.scales**2 + (self.centres - self.mean[:, None]) ** 2) @ self.weights))

    @cached_property
    def sign_probability(self) -> Floats:
        """The probability of the likelier sign."""
        below = self.below(0)
        return np.asarray(np.clip(np.maximum(below, 1 - below), 0, 1))

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The 2.5% and 97.5% points."""
        return self.quantile(_TAIL), self.quantile(1 - _TAIL)

    def below(self, values: Floats | float) -> Floats:
        """The probability that each quantity is below its value."""
        if np.isinf(values).all():
            return np.broadcast_to(np.greater(values, 0), len(self.centres)).astype(np.float64)
        return self._below_and_density(np.broadcast_to(values, len(self.centres)), slice(None))[0]

    def quantile(self, share: float) -> Floats:
        """By Newton's method, kept within a bracket that halves whenever a step would leave it."""
        point = float(stdtrit(self.freedom, share))
        own = self.centres + point * self.scales
        low, high = own.min(axis=1), own.max(axis=1)
        values = np.clip(self.mean + point * self.spread, low, high)
        unsettled = np.arange(len(values))
        for _ in range(100):
            at = values[unsettled]
            below, density = self._below_and_density(at, unsettled)
            low[unsettled] = np.where(below < share, at, low[unsettled])
            high[unsettled] = np.where(below < share, high[unsettled], at)
            step = at - (below - share) / np.maximum(density, 1e-30 / self.spread[unsettled])
            is_inside = (step >= low[unsettled]) & (step <= high[unsettled])
            values[unsettled] = np.where(is_inside, step, (low[unsettled] + high[unsettled]) / 2)
            # Newton's error is squared at each step, so the step after this near a miss is right to about 1e-5.
            is_settled = np.where(
                is_inside, np.abs(below - share) < 2e-4, np.abs(values[unsettled] - at) < 1e-6 * self.spread[unsettled]
            )
            if not len(unsettled := unsettled[~is_settled]):
                break
        return np.asarray(values)

    @cached_property
    def _standardised(self) -> tuple[Singles, Singles, Singles]:
        """The weights, centres and scales in single precision, which does once each quantity is standardised."""
        centres = (self.centres - self.mean[:, None]) / self.spread[:, None]
        scales = np.maximum(self.scales / self.spread[:, None], 1e-12)
        return self.weights.astype(np.float32), centres.astype(np.float32), scales.astype(np.float32)

    def _below_and_density(self, values: Floats, quantities: slice | Integers) -> tuple[Floats, Floats]:
        (heights, rises), (weights, centres, scales) = _table(self.freedom), self._standardised
        spread, scales = self.spread[quantities], scales[quantities]
        standardised = np.clip((values - self.mean[quantities]) / spread, -1e12, 1e12).astype(np.float32)
        places = standardised[:, None] - centres[quantities]
        squeeze = np.abs(places)
        squeeze += scales
        places /= squeeze
        places += 1
        places *= _STEPS / 2
        steps = np.floor(places)
        places -= steps
        indices = steps.astype(np.intp)
        rise = rises.take(indices, mode="clip")
        places *= rise
        places += heights.take(indices, mode="clip")
        rise *= scales
        rise /= np.square(squeeze, out=squeeze)
        return (places @ weights).astype(np.float64), (rise @ weights) * (_STEPS / 2) / spread
