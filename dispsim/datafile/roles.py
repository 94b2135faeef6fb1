"""Which columns are factors, responses and bookkeeping, and which rows are centre points."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from dispsim.datafile.levels import Level, is_centre, levels_of
from dispsim.datafile.numbers import Notation, looks_numeric
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.table import Column, column_named
from dispsim.support.errors import InputError, at, listed, shown
from dispsim.support.names import folded

_POINT_TYPE = {"centerpt", "centrept", "pttype"}
_BLOCKS = {"block", "blocks", "blk"}
_ORDERS = {"order", "stdorder", "runorder", "standardorder", "std", "pattern"}
_COUNTERS = {*_ORDERS, "run", "runno", "runnumber", "id", "index", "no", "row", "obs", "trial", "unnamed0", ""}
_REPLICATES = {"rep", "reps", "replicate", "replicates", "replication", "repeat"}  # two of them are not a factor
_REMARKS = {"date", "timestamp", "note", "notes", "comment", "comments", "remark", "remarks"}


@dataclass(frozen=True)
class Roles:
    factors: list[Column]
    responses: list[Column]
    blocks: Column | None
    ignored: list[str]
    centre_rows: list[int]


def assign_roles(columns: list[Column], notation: Notation, options: ReadOptions) -> Roles:
    factors, responses = options.factors, options.responses
    with at(options.spelling.factors):
        chosen_factors = [column_named(name, columns).name for name in factors]
    with at("--response"):
        chosen_responses = list(dict.fromkeys(column_named(name, columns).name for name in responses or ()))
    for name, count in Counter([*chosen_factors, *chosen_responses]).items():
        if count > 1:
            raise InputError(f"column {shown(name)} is named twice as a factor or response; name it once")
    free = [each for each in columns if each.name not in {*chosen_factors, *chosen_responses}]
    free = [each for each in free if not _is_bookkeeping(each, levels_of(each, notation))]
    candidates = [each for each in columns if each.name in chosen_factors] or free
    centre = _centre_rows(columns, candidates, notation)
    if len(centre) == len(columns[0].rows):
        raise InputError("every row is marked as a centre point; mark the factorial runs with CenterPt = 1")
    by_name = {column.name: column.without(centre) for column in columns}
    levels = {column.name: levels_of(by_name[column.name], notation) for column in free}

    two_level = [name for name in levels if _is_factor_like(levels[name])]
    if responses is not None and not chosen_responses:
        chosen_responses = [_response([by_name[name] for name in levels], levels, two_level)]
    chosen_factors = chosen_factors or [name for name in two_level if name not in chosen_responses]
    if not chosen_factors:
        raise InputError(f"found no column with two levels; name the factors with {options.spelling.factors}")
    used = {*chosen_factors, *chosen_responses}
    blocks = next((each for name, each in by_name.items() if folded(name) in _BLOCKS and name not in used), None)
    return Roles(
        [by_name[name] for name in chosen_factors],
        [by_name[name] for name in chosen_responses],
        blocks,
        [name for name in by_name if name not in used],
        sorted(centre),
    )


def _is_bookkeeping(column: Column, levels: list[Level]) -> bool:
    name = folded(column.name)
    scattered_text = len(levels) / 2 < levels.count("") < len(levels) and not any(map(looks_numeric, column.cells))
    if name in _POINT_TYPE | _BLOCKS | _REPLICATES | _REMARKS or scattered_text:
        return True
    # A real factor may be called Order or Pattern.
    return (name in _COUNTERS or not column.named) and len(set(levels)) > 3


def _centre_rows(columns: list[Column], candidates: list[Column], notation: Notation) -> set[int]:
    for column in columns:
        if folded(column.name) in _POINT_TYPE:
            return {row for row, level in zip(column.rows, levels_of(column, notation), strict=True) if level == 0}
    # Unmarked, they are the rows in which every factor that has a midpoint is at it.
    at_midpoint = Counter[frozenset[int]]()
    for column in candidates:
        levels = levels_of(column, notation)
        for level in set(levels) if len(set(levels)) == 3 else ():
            if is_centre(level, levels):
                at_midpoint[frozenset(row for row, each in zip(column.rows, levels, strict=True) if each == level)] += 1
    centre = set(next((rows for rows, count in at_midpoint.most_common(1) if count > 1), ()))
    for column in candidates if centre else ():
        usual = set(levels_of(column.without(centre), notation))
        unusual = set(levels_of(column, notation)) - usual
        if len(usual) == 2 and not all(is_centre(level, [*usual, level]) for level in unusual):
            return set()  # such as the axial runs of a composite design
    return centre


def _is_factor_like(levels: list[Level]) -> bool:
    """Two levels, or so nearly that a slip is likelier than a measurement. A slip is reported, not ignored."""
    counts = [count for _, count in Counter(level for level in levels if level != "").most_common()]
    return len(counts) in (2, 3) or (len(counts) > 3 and sum(counts[2:]) <= len(levels) / 8 + 1 and counts[1] > 1)


def _response(columns: list[Column], levels: dict[str, list[Level]], two_level: list[str]) -> str:
    def is_numeric(column: Column) -> bool:
        return sum(map(looks_numeric, column.cells)) > sum(map(bool, column.cells)) / 2

    def is_count_of_rows(column: Column) -> bool:
        return set(levels[column.name]) == set(map(Fraction, range(1, len(column.cells) + 1)))

    numeric = [column for column in columns if is_numeric(column)]
    varied = [each for each in numeric if each.name not in two_level and len(set(levels[each.name])) > 1]
    measured = [each for each in varied if not is_count_of_rows(each)]
    measured = measured or [each for each in varied if each is columns[-1]]
    if len(measured) > 1:
        raise InputError(
            f"several columns could be the response ({listed(each.name for each in measured)}); "
            "choose one or more with --response"
        )
    if measured:
        return measured[0].name
    # A constant, empty or heavily rounded response can only be told by its place, and by not being balanced.
    if columns and (last := columns[-1]) and (is_numeric(last) or last.name not in two_level):
        counts = sorted(Counter(levels[last.name]).values())
        if len(counts) != 2 or counts[1] - counts[0] > 2:
            return last.name
    raise InputError("found no column that looks like a response; name it with --response")
