"""The grid on which the Bayesian methods integrate over the error's scale, τ."""

import math
from functools import cache

import numpy as np

from dispsim.support.arrays import Floats


@cache
def log_scale_nodes(effects: int, lowest: float, highest: float, error: float, octaves: bool = False) -> Floats:
    """Values of log τ for the trapezoid rule.

    Each model adds one bump, exp(−m(v + e^(−2v)/2)) in v = log τ − centre, with its centre between `lowest` and
    `highest`. A grid that integrates such a bump wherever it lies integrates their sum. With `octaves`, a whole
    number of steps doubles τ.
    """
    tolerance = math.log(error)
    offsets = np.linspace(-3, 5, 8001)
    inside = offsets[_log_bump(effects, offsets) > tolerance + 1]
    # The rule's relative error at spacing h is 2|Γ(a + iπ/h)| / Γ(a), with a = m/2; this is Stirling's form.
    shape, spacings = effects / 2, np.linspace(0.01, 0.5, 491)
    ratios = np.pi / spacings / shape
    log_errors = math.log(2) + (shape - 0.5) / 2 * np.log1p(ratios**2) - shape * ratios * np.arctan(ratios)
    spacing = spacings[log_errors < tolerance].max()
    if octaves:
        spacing = math.log(2) / math.ceil(math.log(2) / spacing)
    return np.arange(inside[0] + lowest + spacing / 2, inside[-1] + highest + spacing / 2, spacing)


@cache
def odds_error(effects: int, lowest: float, highest: float, error: float) -> float:
    """The most by which that grid can multiply or divide any posterior odds.

    The odds are a ratio of two sums of bumps, so it is the greatest of a bump's integrals over the least.
    """
    centres = np.linspace(lowest, highest, 2001)[:, None]
    offsets = log_scale_nodes(effects, lowest, highest, error) - centres
    integrals = np.exp(_log_bump(effects, offsets)).sum(axis=1)
    return float(integrals.max() / integrals.min())


def _log_bump(effects: int, offsets: Floats) -> Floats:
    """Relative to its peak."""
    return np.asarray(-effects * (offsets + (np.exp(-2 * offsets) - 1) / 2))
