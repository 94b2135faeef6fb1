"""McGrath and Lin (2001b), reconstructed: a contrast of the log variances in the cells of the location model."""

from dataclasses import replace

import numpy as np

from dispsim.designs.design import Design
from dispsim.designs.walsh import hadamard, pairs, walsh_form
from dispsim.methods.base import DataSets
from dispsim.methods.dispersion.log_f_sum import two_sided_p
from dispsim.methods.dispersion.residuals import Residuals, sums_of_squares
from dispsim.methods.dispersion.sequential import SequentialTest
from dispsim.support.arrays import Flags, Floats, Integers


class McGrathLin(SequentialTest):
    """With g cells, the null distribution is that of a sum of g/2 terms ln F(v, v), where v = n/g − 1.

    The p-value comes from a numerical convolution, which is good to four digits down to 10⁻¹².
    """

    name = "ML01"
    other_names = ("McGrath-Lin",)
    small_is_active = True
    is_probability = True
    has_floor = True

    def statistic(self, data: DataSets) -> Floats:
        form = walsh_form(data.contrasts)
        residuals = Residuals.of(data, form)
        codes, cell_counts = _recoded(~residuals.free)
        p_values = np.ones(codes.shape)
        # Once recoded, all the models with the same number of cells are one model.
        for cells in np.unique(cell_counts[cell_counts < len(codes)]):
            rows = np.flatnonzero(cell_counts == cells)
            chosen = codes[:, rows], rows
            group = replace(residuals.of_sets(rows), estimates=residuals.estimates[chosen])
            p_values[chosen] = np.concatenate([_p_values(tile, int(cells)) for tile in group.tiles()], axis=1)
        return form.by_effect(p_values)

    def testable(self, design: Design, model: Flags) -> Flags:
        settings = design.contrasts[:, model]
        counts = [len(np.unique(np.column_stack([settings, column]), axis=0)) for column in design.contrasts.T]
        return np.array(counts) < design.runs


def _recoded(fitted: Flags) -> tuple[Integers, Integers]:
    """For each data set, a new Walsh order of the codes that starts with the model's products, and their number."""
    runs, count = fitted.shape
    each = np.arange(count)
    codes, cells = np.zeros((1, count), np.int64), np.ones(count, np.int64)
    # The next basic code is one outside the span so far, and from the model while any is left.
    priority = (np.arange(runs) + runs * (1 + fitted.T)).T.astype(np.int16, order="C")
    while len(codes) < runs:
        priority[codes[len(codes) // 2 :], each] = 0
        best = priority.max(axis=0)
        cells <<= best >= 2 * runs
        codes = np.concatenate([codes, codes ^ (best & (runs - 1))])
    return codes, cells


def _p_values(residuals: Residuals, cells: int) -> Floats:
    """Where the first `cells` codes are the model's products."""
    size, signs = len(residuals.estimates) // cells, hadamard(cells)
    within = signs @ residuals.estimates.reshape(size, cells, -1)  # each cell is a small factorial of its own
    p_values = np.ones(within.shape)
    if cells > 1:  # a product of the model's columns contrasts whole cells
        logs = np.log(residuals.floored(sums_of_squares(within[None, 1:])[0], 1 - 1 / size))
        p_values[0] = two_sided_p(signs @ logs, cells // 2, size - 1)
    if size > 2:  # any other column halves each cell
        one, other = (within.take(members, axis=0) for members in pairs(size))
        high, low = (residuals.floored(sums_of_squares(half), 1 - 2 / size) for half in (one + other, one - other))
        p_values[1:] = two_sided_p(signs @ np.log(high / low), cells, size // 2 - 1)
    return p_values.reshape(size * cells, -1)
