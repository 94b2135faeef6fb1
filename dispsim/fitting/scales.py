"""The scales on which a response may be fitted, and the way back from them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from dispsim.support.arrays import Flags, Floats

SCALES = ("none", "log", "logit", "sqrt", "inverse")
CANDIDATES = SCALES[:3]  # those that are tried unasked
UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True)
class Scale:
    """A transformation z(y), with the least and the most that the response can be."""

    name: str = "none"
    bounds: tuple[float, float] = UNBOUNDED

    @property
    def direction(self) -> int:
        """1 if z rises with y, and −1 if it falls."""
        return -1 if self.name == "inverse" else 1

    @property
    def domain(self) -> tuple[float, float]:
        return UNBOUNDED if self.name == "none" else self.bounds if self.name == "logit" else (0, math.inf)

    def allows(self, values: Floats) -> Flags:
        low, high = self.domain
        if self.name == "logit" and math.isinf(high - low):
            return np.zeros(len(values), np.bool_)
        return np.asarray((values >= low if self.name == "sqrt" else values > low) & (values < high))

    def apply(self, values: Floats | float) -> Floats:
        """z. A value beyond the domain counts as its end, where z may be infinite."""
        low, high = self.domain
        values = np.clip(np.asarray(values, np.float64), low, high)
        with np.errstate(divide="ignore"):
            match self.name:
                case "log":
                    return np.log(values)
                case "logit":
                    return np.log(values - low) - np.log(high - values)
                case "sqrt":
                    return np.sqrt(values)
                case "inverse":
                    return 1 / values
        return values

    def undo(self, values: Floats | float) -> Floats:
        """y, cut to the bounds. It is infinite where the scale has no way back."""
        low, high = self.bounds
        values = np.asarray(values, np.float64)
        with np.errstate(divide="ignore", over="ignore"):
            match self.name:
                case "log":
                    values = np.exp(values)
                case "logit":
                    values = low + (high - low) * expit(values)
                case "sqrt":
                    values = np.maximum(values, 0) ** 2
                case "inverse":
                    values = 1 / np.maximum(values, 0)
        return np.asarray(np.clip(values, low, high))

    def comparable(self, values: Floats) -> Floats:
        """z, centred and divided by the geometric mean of dz/dy, so that the evidences of two scales compare."""
        low, high = self.bounds
        slopes = np.ones(1)
        if self.name == "log":
            slopes = 1 / values
        elif self.name == "logit":
            slopes = 1 / (values - low) + 1 / (high - values)
        scaled = self.apply(values)
        return np.asarray((scaled - scaled.mean()) / np.exp(np.log(slopes).mean()))
