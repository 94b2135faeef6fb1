"""The design is found first, and then every other column is explained."""

from dataclasses import dataclass, replace

import numpy as np

from dispsim.datafile.options import ReadOptions
from dispsim.datafile.roles.bookkeeping import is_counter
from dispsim.datafile.roles.centre_points import CentrePoints, find_centre_points
from dispsim.datafile.roles.design_search import DesignColumns, find_design, signs_of
from dispsim.datafile.roles.faulty_factors import blaming_extra_levels, is_faulty_factor
from dispsim.datafile.roles.groupings import (
    Grouping,
    block_labels,
    block_names,
    check_labels,
    groupings_of,
    is_grouping_by_structure,
    is_named_grouping,
    labels_among,
    labels_runs,
    numbers_replicates,
    sets_centre_apart,
    unbelievable,
)
from dispsim.datafile.roles.layout import Layout
from dispsim.datafile.roles.named import Table
from dispsim.datafile.roles.response_search import GuessedResponse, choose_response, rounded_response
from dispsim.datafile.values.high_levels import CodedFactor, settle_highs
from dispsim.datafile.values.profiles import Profile
from dispsim.designs.design import Design
from dispsim.designs.recognise import Wording, recognise_runs, with_blocks
from dispsim.designs.replicates import run_labels
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import InputError, shown


@dataclass(frozen=True)
class FactorialRows:
    """The columns of a table, without its centre points."""

    columns: list[Profile]
    free: list[Profile]  # without the bookkeeping and the blocks that the user named
    with_centre: list[Profile]  # the possible factors, with all their rows
    centre: CentrePoints
    whole: Table

    @classmethod
    def of(cls, table: Table) -> "FactorialRows":
        named = table.named
        free = [
            each for each in table.profiles if (each.name in named.factors if named.factors else table.is_free(each))
        ]
        layout = Layout.of(free, named.responses)
        centre = find_centre_points(table.profiles, layout)
        columns = table.without(centre.rows).profiles
        # A counter may include the centre points or leave them out.
        free = [
            own
            for own, whole in zip(columns, table.profiles, strict=True)
            if table.is_free(own) and (own.name in named.names or not is_counter(whole))
        ]
        return cls(columns, free, layout.columns, centre, table)

    def called(self, names: list[str]) -> list[Profile]:
        by_name = {each.name: each for each in self.columns}
        return [by_name[name] for name in names]


@dataclass(frozen=True, kw_only=True)
class Roles:
    design: Design
    runs: Integers  # of each row
    layout: Layout
    found: DesignColumns
    factors: list[CodedFactor]
    responses: list[str]
    guessed_response: GuessedResponse | None
    groupings: list[Grouping]
    too_many_groupings: list[Profile]
    unexplained: list[Profile]


def assign_roles(table: FactorialRows, options: ReadOptions) -> Roles:
    named = table.whole.named
    guess_response = options.responses is not None and not named.responses
    unnamed = [each for each in table.free if each.name not in named.factors]
    rounded = rounded_response(unnamed) if guess_response else None
    layout = Layout.of(table.free, [rounded.name] if rounded else named.responses)
    with blaming_extra_levels(table.with_centre, table.centre.rows, options.spelling):
        found = DesignColumns(table.called(named.factors), {}, {}, []) if named.factors else _found(layout, options)
        coded = settle_highs(found.factors, found.twins, table.whole.planned_highs, table.whole.notation, options)
        design, runs = _recognised(coded, found.factors[0].column.rows, len(table.centre.rows), options)

    rest = [each for each in table.columns if each not in found.explained and each.name not in named.responses]
    grouped = _groupings(rest, table, layout, design, runs)
    unused = [each for each in rest if each not in grouped]
    free = set(table.free)
    unexplained = [each for each in unused if each in free and not labels_runs(each, design, runs)]
    responses, guessed = named.responses, None
    if guess_response:
        candidates = [each for each in unexplained if each.numeric and (len(each.levels) > 2 or each is rounded)]
        labels = labels_among(candidates, design, runs)
        grouped, candidates = grouped + labels, [each for each in candidates if each not in labels]
        last = max(map(table.columns.index, found.factors))
        guessed = choose_response(candidates, unused, table.columns[last + 1 :])
        responses = [guessed.column.name]

    too_many = unbelievable(grouped, named.groups)
    grouped = [each for each in grouped if each not in too_many]
    apart = [each for each in table.whole.profiles if sets_centre_apart(each, table.centre.rows)]
    grouped += [each for each in unused if each.name in {own.name for own in apart} and each.name not in responses]
    groupings = groupings_of(grouped, named, design, runs, table.whole.notation)
    blocks = block_labels([each.column for each in table.called(block_names(groupings))], table.whole.notation)
    if blocks and not design.regular and options.responses is not None:  # a study simulates no blocks
        design, runs = with_blocks(design, runs, blocks)
        groupings = groupings_of(grouped, named, design, runs, table.whole.notation)
    return Roles(
        design=design,
        runs=runs,
        layout=layout,
        found=found,
        factors=coded,
        responses=responses,
        guessed_response=guessed,
        groupings=groupings,
        too_many_groupings=too_many,
        unexplained=[each for each in unexplained if each.name not in responses and each not in grouped],
    )


def _found(layout: Layout, options: ReadOptions) -> DesignColumns:
    """The design's columns, with any that should be among them, so that their faults are reported."""
    found = find_design(layout)
    if not found.factors:
        raise InputError(
            "found no column with two levels, and no treatment labels like (1), a, b, ab; "
            f"name the factors with {options.spelling.factors}"
        )
    if len(found.factors) == 1 and found.factors[0].two_level:
        raise InputError(
            f"only column {shown(found.factors[0].name)} has two levels, and a factorial needs more factors; "
            f"name them with {options.spelling.factors}"
        )
    runs = run_labels(signs_of(found.factors)) if all(each.two_level for each in found.factors) else None
    if runs is None:
        return found
    faulty = [
        each
        for each in layout.columns
        if each not in found.explained and is_faulty_factor(each, found.factors, runs, layout)
    ]
    # Duplicates of a faulty factor would hide its fault behind their own.
    faulty = list({each.pattern: each for each in reversed(faulty)}.values())
    factors = set(found.factors + faulty)
    return replace(found, factors=[each for each in layout.columns if each in factors])


def _recognised(
    coded: list[CodedFactor], rows: list[int], centre_points: int, options: ReadOptions
) -> tuple[Design, Integers]:
    factors = [each.factor for each in coded]

    def settings(run: Floats) -> str:
        return ", ".join(f"{f.name} = {f.high if sign > 0 else f.low}" for f, sign in zip(factors, run, strict=True))

    levels = np.column_stack([each.column for each in coded])
    names = tuple(factor.name for factor in factors)
    measured = options.responses is not None
    wording = Wording(rows, settings, options.spelling.factors, measured)
    return recognise_runs(
        levels, names, wording, error_elsewhere=measured and (centre_points > 1 or bool(options.repeats))
    )


def _groupings(
    rest: list[Profile], table: FactorialRows, layout: Layout, design: Design, runs: Integers
) -> list[Profile]:
    free, inner, named = set(table.free), set(layout.inner), table.whole.named

    def is_grouping(column: Profile) -> bool:
        if column.name in named.groups:
            check_labels(column)
            return True
        if is_named_grouping(column):
            return not (labels_runs(column, design, runs) and design.runs < len(runs))
        if len(column.levels) > 2 and numbers_replicates(column, runs):
            return True
        # A two-level column that the user left out of the factors is simply not wanted.
        if column not in free or (named.factors and len(column.levels) == 2):
            return False
        return is_grouping_by_structure(column, design, runs, among_factors=column in inner)

    return list(filter(is_grouping, rest))
