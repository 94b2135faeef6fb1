"""The scales on which a response can be analysed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dispsim.support.errors import InputError, shown, suggestion


@dataclass(frozen=True)
class Transform:
    name: str
    pattern: str  # of the response's new name
    apply: Callable[[float], float]
    power: float  # Box and Cox's λ, which for the logit is that of the odds
    needs: str  # the values that it allows, in words
    allows: Callable[[Fraction | float], bool]
    whole: int | None = None  # for the logit, what the values are shares of

    def undo(self, value: float) -> float:
        """The value on the file's own scale. It is not finite where no value could give this one."""
        with np.errstate(over="ignore", divide="ignore"):
            if self.whole:
                return float(self.whole / (1 + np.exp(-value)))
            return float(np.maximum(value, 0.0) ** (1 / self.power) if self.power else np.exp(value))


POWERS = {
    "log": Transform("log", "log({})", math.log, 0, "above 0", lambda value: value > 0),
    "sqrt": Transform("sqrt", "sqrt({})", math.sqrt, 0.5, "of 0 or more", lambda value: value >= 0),
    "inverse": Transform("inverse", "1/{}", lambda value: 1 / value, -1, "above 0", lambda value: value > 0),
}
LOGIT = "logit"


def logit(whole: int) -> Transform:
    """The log of the odds, for shares of 100 or of 1."""
    return Transform(
        LOGIT,
        "logit({})",
        lambda value: math.log(value / (whole - value)),
        0,
        f"above 0 and below {whole}",
        lambda value: 0 < value < whole,
        whole,
    )


def transform_named(text: str | None, known: Sequence[str] = (*POWERS, LOGIT)) -> str | None:
    name = None if text is None else str(text).lower()
    if name not in (None, *known):
        raise InputError(f"--transform: unknown scale {shown(name)}; {suggestion(str(name), known)}")
    return name
