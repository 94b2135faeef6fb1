"""Dong (1993), in single-step form: the scale is a trimmed root mean square."""

import numpy as np

from dispsim.methods.base import ScaleMethod
from dispsim.methods.location.order_statistics import MARGIN, median
from dispsim.support.arrays import Floats


class Dong(ScaleMethod):
    name = "DONG93"
    other_names = ("Dong",)

    def scale(self, ordered: Floats) -> Floats:
        kept = (ordered <= (3.75 * (1 + MARGIN) * median(ordered))[:, None]).astype(np.float64)
        counts = kept @ np.ones(ordered.shape[1])
        kept *= ordered
        mean_square: Floats = np.einsum("ij,ij->i", kept, kept) / counts
        return np.sqrt(mean_square)
