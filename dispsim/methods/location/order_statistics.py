"""Medians and counts on rows that are already in increasing order."""

import numpy as np

from dispsim.support.arrays import Floats, Integers

# Rounded data can put a value exactly on a cut-off. This margin keeps float error from deciding its side.
MARGIN = 1e-12
MOST_RANKED = 31  # effects. With more, numpy's sort is quicker than the compiled loop's ranks


def median(ordered: Floats) -> Floats:
    count = ordered.shape[1]
    return (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2


def median_of_first(ordered: Floats, counts: Integers) -> Floats:
    """The median of the first `counts[i]` values of row i."""
    rows, columns = ordered.shape
    # Taking from the values as they lie in memory is twice as quick as indexing by row and column.
    if ordered.strides[0] < ordered.strides[1]:
        values, starts, step = ordered.ravel("F"), np.arange(rows), rows
    else:
        values, starts, step = ordered.ravel(), np.arange(0, ordered.size, columns), 1
    lower, upper = starts + step * ((counts - 1) >> 1), starts + step * (counts >> 1)
    return np.asarray((values.take(lower) + values.take(upper)) / 2)


def count_below(ordered: Floats, cutoffs: Floats) -> Integers:
    """How many values of each row lie under its cut-off, which must be above the row's lower half."""
    cutoffs = cutoffs * (1 - MARGIN)
    count = ordered.shape[1]
    above = np.zeros(len(ordered), np.int8)
    # Few values lie so far out, so working down from the largest ends early.
    for column in range(count - 1, (count - 1) // 2, -1):
        outside = ordered[:, column] >= cutoffs
        if not outside.any():
            break
        above += outside
    below: Integers = count - above.astype(np.int64)
    return below


def rank_of_one_sigma(effects: int) -> int:
    """The rank at which a null |b| is nearest its standard error."""
    return int(0.683 * effects + 0.5)
