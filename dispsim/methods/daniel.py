"""Daniel (1959), in single-step form: the scale is the |b| nearest the 68.3% point."""

from dispsim.arrays import Floats
from dispsim.methods.base import ScaleMethod
from dispsim.methods.order_statistics import rank_of_one_sigma


class Daniel(ScaleMethod):
    name = "DAN59"
    other_names = ("Daniel",)

    def scale(self, ordered: Floats) -> Floats:
        return ordered[:, rank_of_one_sigma(ordered.shape[1]) - 1]
