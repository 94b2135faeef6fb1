"""Runs that were added to a whole design, such as confirmation runs, so that a refusal can name them."""

import numpy as np

from dispsim.datafile.run_table import RunTable
from dispsim.designs.replicates import is_orthogonal, run_labels
from dispsim.support.arrays import Floats

_LEAST_RUNS = 8


def added_rows(table: RunTable) -> list[int]:
    """The rows that follow a whole design, by block, by run order or by their place in the file. Empty if none do."""
    kept = ~table.is_centre & table.is_readable
    settings, rows = table.settings[kept], np.array(table.rows)[kept]
    if (np.abs(settings) == 1).all() and _is_one_slip_from_a_design(settings):
        return []
    orders = [np.arange(len(rows)), table.block_numbers(kept)]
    if table.run_order:
        orders.insert(0, np.array(table.run_order)[kept])
    for order in (np.argsort(each, kind="stable") for each in orders):
        # An orthogonal design has a multiple of four runs, and is more than half of the table.
        for count in range((len(rows) - 1) // 4 * 4, max(len(rows) // 2, _LEAST_RUNS - 1), -4):
            first = settings[order[:count]]
            if (np.abs(first) == 1).all() and is_orthogonal(first) and run_labels(first) is not None:
                return sorted(rows[order[count:]].tolist())
    return []


def _is_one_slip_from_a_design(levels: Floats) -> bool:
    """Whether one more run, or one row set otherwise, would make the whole table orthogonal."""
    totals = levels.sum(axis=0)
    if is_orthogonal(np.vstack([levels, -totals])):
        return True
    suspects = np.flatnonzero((np.abs(levels - totals) == 1).all(axis=1))
    return any(is_orthogonal(np.vstack([np.delete(levels, row, axis=0), levels[row] - totals])) for row in suspects)
