"""The factors of any table of two-level settings, whether or not it is an orthogonal design."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import compress, groupby

import numpy as np

from dispsim.datafile.options import ReadOptions, Spelling
from dispsim.datafile.roles.bookkeeping import counts_with_gaps
from dispsim.datafile.roles.design_search import DesignColumns, is_occasion
from dispsim.datafile.roles.groupings import check_labels, is_named_grouping
from dispsim.datafile.roles.layout import Layout, is_measured, is_setting
from dispsim.datafile.roles.named import NamedColumns, Table
from dispsim.datafile.roles.products import find_products
from dispsim.datafile.roles.response_search import GuessedResponse, choose_response, rounded_response
from dispsim.datafile.values.high_levels import CodedFactor, settle_highs
from dispsim.datafile.values.levels import SIGNS
from dispsim.datafile.values.profiles import Profile
from dispsim.datafile.vocabulary.column_names import Group
from dispsim.support.errors import InputError, listed
from dispsim.support.notices import counted


@dataclass(frozen=True, kw_only=True)
class LooseRoles:
    layout: Layout
    found: DesignColumns  # in the rows that have every factor at one of its two levels
    factors: list[CodedFactor]
    responses: list[str]
    guessed_response: GuessedResponse | None
    blocks: list[str]
    plots: list[str]
    misfits: list[Profile]  # unused, although they stand among the factors


def find_settings(table: Table, options: ReadOptions) -> LooseRoles:
    named = table.named
    guess_response = options.responses is not None and not named.responses
    blocks = [each for each in table.profiles if each.name in named.groups or _is_block(each, named.names)]
    for column in blocks:
        check_labels(column)
    free = [each for each in table.profiles if table.is_free(each) and each not in blocks]
    rounded = rounded_response([each for each in free if each.name not in named.factors]) if guess_response else None
    responses = [rounded.name] if rounded else named.responses
    stretch = _stretch_of_settings(free, responses)
    settings = [each for each in free if each.name in named.factors] or [
        each
        for each in free
        if each.name not in responses and is_setting(each) and (each in stretch or each.coding in SIGNS)
    ]
    corners = _at_corners(settings, table, options.spelling)
    if named.factors:
        found = DesignColumns(sorted(corners, key=lambda each: named.factors.index(each.name)), {}, {}, [])
    else:
        found = _without_copies(corners, {each.name: len(each.levels) for each in settings})
    factors = settle_highs(found.factors, found.twins, table.planned_highs, table.notation, options)

    taken = {*(each.name for each in (*found.explained, *blocks)), *named.responses}
    unused = [each for each in table.profiles if each.name not in taken]
    before, guessed = free[: free.index(settings[-1])], None
    if guess_response:
        numeric = [each for each in unused if each in free and each.numeric]
        candidates = [each for each in numeric if len(each.levels) > 2 or each is rounded]
        guessed = _response(candidates, unused, before, table.profiles[table.profiles.index(settings[-1]) + 1 :])
    responses = [guessed.column.name] if guessed else named.responses
    misfits = [
        each
        for each in unused
        if each.name not in responses
        and (each in stretch or each in before)
        and 1 < len(each.levels) <= len(each.codes) / 2
    ]
    plots = [each for each in blocks if _is_plots(each, named)]
    return LooseRoles(
        layout=Layout(corners, corners),
        found=found,
        factors=factors,
        responses=responses,
        guessed_response=guessed,
        blocks=[each.name for each in blocks if each not in plots],
        plots=[each.name for each in plots],
        misfits=[] if named.factors else misfits,
    )


def _response(
    candidates: list[Profile], unused: list[Profile], before: list[Profile], after: list[Profile]
) -> GuessedResponse:
    """`before` and `after` are the columns on either side of the last factor."""
    labels = [
        each for each in candidates if each in before and each.labelled and len(each.levels) <= len(each.codes) / 2
    ]
    # Where runs were lost, their numbers have gaps.
    counters = [each for each in candidates if counts_with_gaps(each.column.cells, len(each.codes) // 4 + 1)]
    if not (others := [each for each in candidates if each not in labels + counters]):
        return choose_response(candidates, unused, after)
    guessed = choose_response(others, unused, after)
    return replace(guessed, rivals=[*dict.fromkeys([*guessed.rivals, *counters])])


def _is_block(column: Profile, named: set[str]) -> bool:
    if column.name in named or not is_named_grouping(column):
        return False
    if column.group in (Group.BLOCK, Group.REPLICATE):
        return True
    return column.complete and ((len(column.levels) > 2 and not column.midway.any()) or is_occasion(column))


def _is_plots(column: Profile, named: NamedColumns) -> bool:
    return column.name == named.plots or (column.group is Group.WHOLE_PLOT and column.name != named.blocks)


def _stretch_of_settings(columns: list[Profile], responses: list[str]) -> list[Profile]:
    """Factors keep together, and a response parts them from other outcomes."""

    def divides(column: Profile) -> bool:
        return column.name in responses or (is_measured(column) and not is_setting(column))

    stretches = [list(stretch) for dividing, stretch in groupby(columns, divides) if not dividing]
    return max(stretches, key=lambda stretch: sum(map(is_setting, stretch)), default=[])


def _at_corners(settings: list[Profile], table: Table, spelling: Spelling) -> list[Profile]:
    if len(settings) < 2:
        raise InputError(f"found fewer than two columns with two levels; name the factors with {spelling.factors}")
    corners = np.all([np.isin(each.codes, each.usual) for each in settings], axis=0)
    midway = [each.midway for each in settings if each.midway.any()]
    centre = np.all(midway, axis=0) if midway else np.zeros_like(corners)
    if corners.sum() < 4 or corners.sum() <= (~centre).sum() / 2:
        names = [each.name for each in settings if len(each.levels) > 2]
        if not names:
            raise InputError(f"this experiment has {counted(len(corners), 'run')}, and needs at least four")
        raise InputError(
            f"too many rows have {listed(names)} at other than two levels, and dispsim takes two-level designs; "
            f"fit this one by regression, or name the factors with {spelling.factors}"
        )
    others = set(compress(settings[0].column.rows, ~corners))
    return [Profile.of(each.column.without(others), table.notation) for each in settings]


def _without_copies(columns: list[Profile], level_counts: dict[str, int]) -> DesignColumns:
    products = find_products(columns)
    families = defaultdict(list)
    for column in columns:
        if column not in products:
            families[column.pattern].append(column)
    # Of duplicates, the one with the most levels is the one that records a mis-set run.
    ranked = [sorted(family, key=lambda each: -level_counts[each.name]) for family in families.values()]
    return DesignColumns([first for first, *_ in ranked], {first.name: rest for first, *rest in ranked}, products, [])
