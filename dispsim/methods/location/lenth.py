"""Lenth (1989): each estimate against a pseudo standard error."""

from dispsim.methods.base import DataSets, ScaleMethod
from dispsim.methods.location.order_statistics import MOST_RANKED, count_below, median, median_of_first
from dispsim.support.arrays import Flags, Floats


def pseudo_standard_error(ordered: Floats, effects: int) -> Floats:
    """Of the `effects` smallest |b| in each row."""
    smallest = ordered[:, :effects]
    initial = 1.5 * median(smallest)
    return 1.5 * median_of_first(ordered, count_below(smallest, 2.5 * initial))


class Lenth(ScaleMethod):
    """The cut-off is strict. unrepx keeps a value that lies exactly on it, so on rounded data the two can differ."""

    name = "LEN89"
    other_names = ("Lenth",)

    def scale(self, ordered: Floats) -> Floats:
        return pseudo_standard_error(ordered, ordered.shape[1])

    def decide(self, data: DataSets, threshold: float) -> Flags:
        if not data.compiled or data.estimates.shape[1] > MOST_RANKED or type(self) is not Lenth:
            return super().decide(data, threshold)
        from dispsim.methods.location.compiled_sizes import ratios_above  # numba is slow to import

        return ratios_above(data, self.scale, threshold)
