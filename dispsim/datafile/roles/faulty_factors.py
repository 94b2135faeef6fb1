"""Columns that were meant as factors and do not fit, so that an error can name the cause: a slip, or more levels."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import compress

import numpy as np

from dispsim.datafile.messages import in_rows, in_stretches
from dispsim.datafile.options import Spelling
from dispsim.datafile.roles.design_search import shared_coding, signs_of
from dispsim.datafile.roles.layout import Layout, is_setting
from dispsim.datafile.values.levels import SIGNS, VERDICTS
from dispsim.datafile.values.profiles import Profile
from dispsim.datafile.vocabulary.column_names import Group
from dispsim.datafile.vocabulary.level_words import MIDDLE
from dispsim.designs.regular import standard_order
from dispsim.designs.replicates import run_labels
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import InputError, listed

_MOST_ODD_CELLS = 6


class NoDesignError(InputError):
    """The rows form no two-level design. The message blames a slip, but added runs may be the cause."""


def is_faulty_factor(column: Profile, factors: list[Profile], runs: Integers, layout: Layout) -> bool:
    """`runs` is each row's run in the design of `factors`. Where it has replicates, a lost factor could be why."""
    if column.empty or len(column.levels) < 2 or column.group in (Group.OCCASION, Group.WHOLE_PLOT):
        return False
    if column.column.planned:
        return True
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


@contextmanager
def blaming_extra_levels(columns: list[Profile], centre: set[int], spelling: Spelling) -> Iterator[None]:
    """If no two-level design is found inside the block, and these columns were meant to have more levels, say so."""
    try:
        yield
    except InputError as error:
        if cause := _response_surface(columns) or (None if centre else _added_runs(columns, spelling)):
            raise InputError(cause) from None
        raise NoDesignError(str(error)) from None


def _response_surface(columns: list[Profile]) -> str | None:
    factors: dict[bytes, tuple[Profile, Floats]] = {}  # without duplicates in other units
    for column in columns:
        if (sides := _sides_of_middle(column)) is not None:
            factors.setdefault(column.pattern, (column, sides))
    if len(factors) < 2:
        return None
    profiles, settings = zip(*factors.values(), strict=True)
    names, signs = [each.name for each in profiles], np.column_stack(settings)
    off_middle = np.count_nonzero(signs, axis=1)
    partly = (off_middle > 0) & (off_middle < len(names))
    if not partly.any() or np.triu(signs.T @ signs, 1).any():
        return None
    three_by_three = len(names) == 2 and all(each.even for each in profiles)
    if off_middle.max() == len(names) and (off_middle[partly] == 1).all() and not three_by_three:
        axial = list(compress(columns[0].column.rows, partly))
        return (
            f"this is a central composite design in {listed(names)}, and dispsim takes two-level designs; "
            f"to use its factorial runs and centre points, remove the axial runs in {in_rows(axial, most=len(axial))}"
        )
    return (
        f"{listed(names)} each have three or more levels, as in a Box-Behnken or three-level design, and dispsim "
        "takes two-level designs; fit this one by regression"
    )


def _added_runs(columns: list[Profile], spelling: Spelling) -> str | None:
    """Rows that are neither corners nor centre points hide the centre points, which would then be blamed."""
    factors = list({each.pattern: each for each in reversed(columns) if is_setting(each) and not each.group}.values())
    factors.reverse()
    if len(halved := [each for each in factors if each.midway.any()]) < 2:
        return None
    usual = np.column_stack([np.isin(each.codes, each.usual) for each in factors])
    corners, centre = usual.all(axis=1), np.all([each.midway for each in halved], axis=0)
    if not (corners.any() and centre.any()) or (corners | centre).all():
        return None
    strays = list(compress(factors[0].column.rows, ~(corners | centre)))
    levels = np.column_stack([np.where(each.codes == each.usual[0], 1.0, -1.0) for each in factors])
    kind = (
        "is neither a factorial run nor a centre point"
        if len(strays) == 1
        else "are neither factorial runs nor centre points"
    )
    if (runs := run_labels(levels[corners])) is None:
        return f"{in_stretches(strays)} {kind}; check for a mistyped level"
    design = f"2^{len(factors)}" if runs.max() + 1 == 2 ** len(factors) else f"{runs.max() + 1}-run design"
    return (
        f"{in_stretches(strays)} {kind}, and the other rows are a {design} with centre points; check for a mistyped "
        f"level, or leave {'it' if len(strays) == 1 else 'them'} out"
        + f" with {spelling.drop} {','.join(map(str, strays))}"
        * bool(spelling.drop)
    )


def _sides_of_middle(column: Profile) -> Floats | None:
    """−1, 0 or 1 for each row, if the column has a middle level with as many rows below it as above."""
    numbers = [level for level in column.levels if isinstance(level, Fraction)]
    if column.group or not column.complete or len(numbers) not in (3, 5) or len(numbers) < len(column.levels):
        return None
    middle = sorted(numbers)[len(numbers) // 2]
    sides = np.array([(number > middle) - (number < middle) for number in numbers], np.float64)[column.codes]
    return None if sides.sum() else sides
