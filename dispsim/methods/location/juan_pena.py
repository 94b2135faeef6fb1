"""Juan and Peña (1992), in single-step form: the scale is an iterated median."""

import numpy as np

from dispsim.methods.base import ScaleMethod
from dispsim.methods.location.order_statistics import MARGIN, median, median_of_first
from dispsim.support.arrays import Floats


class JuanPena(ScaleMethod):
    name = "JP92"
    other_names = ("Juan-Pena", "Juan-Peña")

    def scale(self, ordered: Floats) -> Floats:
        middle = median(ordered)
        moving = np.arange(len(ordered))
        while moving.size:
            rows = ordered[moving]
            cutoffs = 3.5 * (1 + MARGIN) * middle[moving]
            updated = median_of_first(rows, np.count_nonzero(rows <= cutoffs[:, None], axis=1))
            changed = updated < middle[moving]
            middle[moving] = updated
            moving = moving[changed]
        return middle / 0.6578
