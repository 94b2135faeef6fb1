"""Daniel (1959), in single-step form: the scale is the |b| nearest the 68.3% point."""

from dispsim.methods.base import ScaleMethod
from dispsim.methods.location.order_statistics import rank_of_one_sigma
from dispsim.support.arrays import Floats


class Daniel(ScaleMethod):
    name = "DAN59"
    other_names = ("Daniel",)

    def scale(self, ordered: Floats) -> Floats:
        return ordered[:, rank_of_one_sigma(ordered.shape[1]) - 1]
