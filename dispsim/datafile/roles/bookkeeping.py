"""Columns that only keep the books: counters, labels and remarks."""

from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from dispsim.datafile.table.columns import Column
from dispsim.datafile.values.profiles import Profile
from dispsim.datafile.vocabulary.column_names import (
    Group,
    hints_at_counter,
    says_counter,
    says_point_type,
    says_remark,
    says_run_order,
    says_standard_order,
)
from dispsim.datafile.vocabulary.numbers import looks_numeric, rough_value
from dispsim.support.errors import InputError, shown


def is_counter(profile: Profile) -> bool:
    """Whether it numbers the rows, in any order and from any start."""
    if len(profile.levels) == len(profile.codes) > 3 and profile.consecutive:
        return True
    dropped = profile.column.dropped
    return bool(dropped) and counts_with_gaps(profile.column.without(dropped).cells, len(dropped))


def counts_with_gaps(cells: list[str], gaps: int) -> bool:
    numbers = {int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20}
    return len(numbers) == len(cells) > 3 and max(numbers) - min(numbers) < len(cells) + gaps


def is_nearly_counter(profile: Profile) -> bool:
    """Like 10, 20, 30, or run numbers with a few left out."""
    numbers = profile.integers
    if not numbers or len(numbers) < len(profile.codes):
        return False
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    return len(steps) == 1 or (numbers[0] in (0, 1, 2) and numbers[-1] <= 1.3 * len(numbers))


def is_bookkeeping(profile: Profile) -> bool:
    name, rows = profile.name, len(profile.codes)
    if profile.column.planned:
        return False
    if says_point_type(name) or profile.group in (Group.BLOCK, Group.REPLICATE) or says_remark(name):
        return True
    if 0 < sum(profile.counts) < rows / 2 and not any(map(looks_numeric, profile.column.cells)):
        return True  # scattered remarks
    # A real factor may be called Order or Pattern.
    if len(profile.levels) <= 3:
        return False
    hinted = hints_at_counter(name) and profile.integers is not None and not profile.repeats_a_measurement
    return says_counter(name) or hinted or not profile.column.named or is_counter(profile)


class RunOrder(NamedTuple):
    column: str
    places: list[int]  # each row's place in time, from 1; 0 if it is left out


def run_order(unused: list[Profile], left_out: set[int]) -> RunOrder | None:
    """The order of the rows in time, if exactly one is on record under a name that says so."""
    standard = any(says_standard_order(each.name) for each in unused)
    for beside_standard_order in (False, standard):
        orders: dict[tuple[int, ...], str] = {}
        for profile in unused:
            if says_run_order(profile.name, beside_standard_order) and profile.integers:
                cells = profile.column.without(left_out).cells
                times = [rough_value(cell) or 0 for cell in cells]
                if all(cells) and len(set(times)) == len(cells):
                    orders.setdefault(tuple(_places(profile.column.rows, times, left_out)), profile.name)
        if orders:
            places, name = orders.popitem()
            return None if orders else RunOrder(name, list(places))
    return None


def named_run_order(column: Column, left_out: set[int]) -> RunOrder:
    """The order of the numbers, or of the dates like 2024-03-01 14:30, in the column that the user named."""
    kept, times = column.without(left_out), list[Fraction | int]()
    for row, cell in zip(kept.rows, kept.cells, strict=True):
        if (time := _time(cell)) is None:
            fault = f"holds {shown(cell)}" if cell else "is empty"
            raise InputError(
                f"row {row}: the run order {shown(column.name)} {fault}; give each run a number, or a date and time "
                "like 2024-03-01 14:30"
            )
        times.append(time)
    if len(set(times)) < 3:
        raise InputError(
            f"--run-order: {shown(column.name)} has under three values, so it orders nothing; use --blocks"
        )
    return RunOrder(column.name, _places(column.rows, times, left_out))


def _time(cell: str) -> Fraction | int | None:
    if (number := rough_value(cell)) is not None:
        return number
    try:
        return (datetime.fromisoformat(cell).replace(tzinfo=None) - datetime.min) // timedelta(microseconds=1)
    except ValueError:
        return None


def _places(rows: list[int], times: list[Fraction | int], left_out: set[int]) -> list[int]:
    """`times` are those of the rows that are not left out."""
    ranks, known = {time: rank for rank, time in enumerate(sorted(set(times)), start=1)}, iter(times)
    return [0 if row in left_out else ranks[next(known)] for row in rows]
