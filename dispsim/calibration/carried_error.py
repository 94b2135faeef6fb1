"""How far the Monte Carlo error of a calibrated threshold can move the rates that a study measures with it.

A threshold that is a little too low raises the null error rate, and with it every rate in every cell. The first rise
is known from the calibration. The others follow from it as they would for a normal statistic, whose rates all move by
the same distance on the probit scale. The EER is the chance of any among many rare events, so it moves on the
complementary log-log scale instead.
"""

from statistics import NormalDist

import numpy as np

from dispsim.support.arrays import Floats

# Real statistics are not normal. The built-in methods' rates move about as far as is assumed here on average, and
# seldom twice as far. `python -m research.calibration_error` measures the confidence that results.
STEEPNESS_ALLOWANCE = 2.0


def carried_error(measure: str, rates: Floats, levels: Floats, level_errors: Floats) -> Floats:
    """The standard error that each rate takes from its threshold. It errs high.

    Each threshold was calibrated to hold one of `levels`, which it misses with the standard error in `level_errors`.
    """
    slope = _any_event_slope if measure == "eer" else _normal_slope
    movable = (rates > 0) & (rates < 1)
    slopes = np.where(movable, slope(np.where(movable, rates, 0.5)), 0)
    return STEEPNESS_ALLOWANCE * level_errors * slopes / slope(levels)


def _normal_slope(rates: Floats) -> Floats:
    probits = np.fromiter(map(NormalDist().inv_cdf, rates), np.float64)  # importing scipy would take longer
    return np.exp(-(probits**2) / 2)


def _any_event_slope(rates: Floats) -> Floats:
    return -(1 - rates) * np.log1p(-rates)
