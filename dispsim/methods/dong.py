"""Dong (1993), in single-step form: the scale is a trimmed root mean square."""

import numpy as np

from dispsim.arrays import Floats
from dispsim.methods.base import ScaleMethod
from dispsim.methods.order_statistics import MARGIN, median


class Dong(ScaleMethod):
    name = "DONG93"
    other_names = ("Dong",)

    def scale(self, ordered: Floats) -> Floats:
        kept = (ordered <= (3.75 * (1 + MARGIN) * median(ordered))[:, None]).astype(np.float64)
        counts = kept @ np.ones(ordered.shape[1])
        kept *= ordered
        mean_square: Floats = np.einsum("ij,ij->i", kept, kept) / counts
        return np.sqrt(mean_square)
