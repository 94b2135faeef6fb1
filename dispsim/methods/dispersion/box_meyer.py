"""Box and Meyer (1986b), reconstructed: the log ratio of the residuals' variances in a column's two halves."""

import numpy as np

from dispsim.designs.design import Design
from dispsim.methods.base import DataSets
from dispsim.methods.dispersion.residuals import Residuals
from dispsim.methods.dispersion.sequential import SequentialTest
from dispsim.support.arrays import Flags, Floats


class BoxMeyerDispersion(SequentialTest):
    name = "BM86b"
    other_names = ("Box-Meyer-dispersion",)

    def statistic(self, data: DataSets) -> Floats:
        return np.abs(np.log(variance_ratios(data)))

    def check(self, design: Design) -> None:
        self._check_location(design)

    def testable(self, design: Design, model: Flags) -> Flags:
        return _testable(~model)


def variance_ratios(data: DataSets) -> Floats:
    """High over low, each about its half's own mean."""
    residuals = Residuals.of(data)
    by_run = data.contrasts @ residuals.estimates
    ratios = np.ones(residuals.free.shape)
    for ratio, column in zip(ratios, data.contrasts.T, strict=True):
        halves = by_run[column > 1e-9], by_run[column < -1e-9]
        if min(map(len, halves)) > 1:  # as it is, unless an error contrast is not ±1
            high, low = (residuals.positive(half.var(axis=0, ddof=1)) for half in halves)
            ratio[:] = high / low
    return np.where(_testable(residuals.free), ratios, 1).T


def _testable(free: Flags) -> Flags:
    """The halves' own means use up the column itself, so some other must be left."""
    return np.asarray(free.sum(axis=0) > free)
