"""The scales on which a response can be analysed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dispsim.support.errors import InputError, shown, suggestion


@dataclass(frozen=True)
class Transform:
    name: str
    pattern: str  # of the response's new name
    apply: Callable[[float], float]
    power: float  # Box and Cox's λ
    needs: str  # the values that it allows, in words
    allows: Callable[[Fraction | float], bool]

    def undo(self, value: float) -> float:
        """The value on the file's own scale. It is not finite where no value could give this one."""
        if self.power > 0:
            return float(np.maximum(value, 0.0) ** (1 / self.power))
        with np.errstate(over="ignore", divide="ignore"):
            return float(np.maximum(value, 0.0) ** self.power if self.power else np.exp(value))


TRANSFORMS = {
    "log": Transform("log", "log({})", math.log, 0, "above 0", lambda value: value > 0),
    "sqrt": Transform("sqrt", "sqrt({})", math.sqrt, 0.5, "of 0 or more", lambda value: value >= 0),
    "inverse": Transform("inverse", "1/{}", lambda value: 1 / value, -1, "above 0", lambda value: value > 0),
}


def transform_named(text: str | None) -> str | None:
    name = text and text.lower()
    if name not in (None, *TRANSFORMS):
        raise InputError(f"--transform: unknown scale {shown(name)}; {suggestion(str(name), TRANSFORMS)}")
    return name
