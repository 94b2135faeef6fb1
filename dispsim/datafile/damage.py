"""Whether a column outside the design is a factor with a fault, rather than a grouping or an outcome."""

import numpy as np

from dispsim.datafile.headings import Group
from dispsim.datafile.layout import Layout
from dispsim.datafile.levels import SIGNS, VERDICTS
from dispsim.datafile.profiles import Profile
from dispsim.datafile.search import shared_coding, signs_of
from dispsim.datafile.words import MIDDLE
from dispsim.designs.regular import standard_order
from dispsim.designs.replicates import run_labels
from dispsim.support.arrays import Integers

_MOST_ODD_CELLS = 6


def is_damaged_factor(column: Profile, factors: list[Profile], runs: Integers, layout: Layout) -> bool:
    """`runs` is each row's run in the design of `factors`. Where it has replicates, a lost factor could be why."""
    if column.empty or len(column.levels) < 2 or column.group in (Group.OCCASION, Group.WHOLE_PLOT):
        return False
    inner, splits = column in layout.inner, splits_runs(column, runs)
    if column.even and len(column.levels) > 2:
        # A factor with more levels, unless they are labels, such as those of replicates.
        return inner and splits and not column.group and not _are_labels(column)
    if not column.few_level:
        return False
    if column.coding in SIGNS and any(each.coding in SIGNS for each in factors):
        return True
    if not inner:
        counts = column.consecutive and not column.two_level
        return splits and not (counts or column.coding in VERDICTS) and is_mendable(column, factors)
    alike = any(column.coding == each.coding for each in factors)
    foreign = not alike and shared_coding(factors) is not None
    if column.group or foreign:
        # In few runs, most outcomes are within a slip or two of some contrast.
        chance = len(runs) < 16 or splits or np.count_nonzero(column.signs == 0) > 1
        could_be_outcome = (column.two_level and column.coding in VERDICTS) or (
            column.integers and not column.two_level
        )
        return not (chance and foreign and could_be_outcome) and is_mendable(column, factors)
    return splits or alike or is_mendable(column, factors)


def splits_runs(column: Profile, runs: Integers) -> bool:
    """Whether it differs between copies of a run."""
    return len(set(zip(runs.tolist(), column.codes.tolist(), strict=True))) > int(runs.max()) + 1


def is_mendable(column: Profile, factors: list[Profile]) -> bool:
    """Whether correcting its odd cells, or else one level, would make it a further factor or a duplicate."""
    levels, odd = signs_of(factors), np.flatnonzero(column.signs == 0)
    if len(odd) > _MOST_ODD_CELLS:
        return False
    if len(odd):
        mended = np.tile(column.signs, (2 ** len(odd), 1))
        mended[:, odd] = standard_order(len(odd))
    else:
        mended = column.signs * (1 - 2 * np.eye(len(levels)))
    if len(odd) <= 1 and (np.abs(mended @ levels) == len(levels)).any():
        return True
    balanced = mended[(mended.sum(axis=1) == 0) & ~(mended @ levels).any(axis=1)]
    return any(run_labels(np.column_stack([levels, each])) is not None for each in balanced)


def _are_labels(column: Profile) -> bool:
    return column.labelled and column.integers != [-1, 0, 1] and not any(level in MIDDLE for level in column.levels)
