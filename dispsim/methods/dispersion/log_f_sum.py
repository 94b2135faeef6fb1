"""The distribution of a sum of independent ln F(v, v)."""

import math
from functools import cache

import numpy as np

from dispsim.support.arrays import Floats

_STEPS_PER_DEVIATION = 160


def two_sided_p(sums: Floats, terms: int, df: int) -> Floats:
    """`terms` is a power of two. Good to about four digits down to 1e-12, and level not far beyond."""
    step, logs = _log_tail(terms, df)
    position = np.minimum(np.abs(sums) / step, len(logs) - 2)
    below = np.fmax(position, 0).astype(np.intp)  # NaN stays in `position`
    at_below = logs.take(below)
    p_values: Floats = np.exp(at_below + (position - below) * (logs.take(below + 1) - at_below))
    return p_values


@cache
def _log_tail(terms: int, df: int) -> tuple[float, Floats]:
    """Direct convolution adds only positive numbers, so unlike a Fourier inversion it keeps its digits in the tail."""
    deviation = 2 / math.sqrt(df)  # of one term, roughly
    step = deviation / _STEPS_PER_DEVIATION
    reach = int((12 * deviation * math.sqrt(terms) + 80 / df) / step)
    density = np.cosh(step * np.arange(-reach, reach + 1) / 2) ** -df
    for _ in range(terms.bit_length() - 1):
        density = np.convolve(density / density.sum(), density / density.sum(), "same")
    upper = density[reach:]
    tail = np.cumsum(upper[::-1])[::-1] - upper / 2
    return step, np.log(tail / tail[0])[: int(0.8 * reach)]
