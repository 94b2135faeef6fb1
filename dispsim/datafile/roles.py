"""The design is found first, and then every other column is explained."""

from dataclasses import dataclass, replace

import numpy as np

from dispsim.datafile import groupings
from dispsim.datafile.choices import Choices
from dispsim.datafile.copies import tell_of_copies
from dispsim.datafile.damage import is_damaged_factor, splits_runs
from dispsim.datafile.doubts import warn_of_doubtful_factors
from dispsim.datafile.experiment import Factor
from dispsim.datafile.layout import Layout
from dispsim.datafile.leftovers import warn_of_ignored
from dispsim.datafile.levels import Coded, settle_highs, warn_of_guessed_highs
from dispsim.datafile.notes import Notes
from dispsim.datafile.numbers import Notation
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.profiles import Profile
from dispsim.datafile.responses import choose_response, rounded_response
from dispsim.datafile.search import Found, find_design, signs_of
from dispsim.datafile.surfaces import blaming_extra_levels
from dispsim.designs.design import Design
from dispsim.designs.recognise import Wording, recognise_runs
from dispsim.designs.replicates import run_labels
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import InputError, listed, shown


@dataclass(frozen=True)
class Corners:
    """The columns of a table, without its centre points."""

    columns: list[Profile]
    free: list[Profile]  # without the bookkeeping and the blocks that the user named
    with_centre: list[Profile]  # the possible factors, with all their rows
    choices: Choices
    notation: Notation

    def named(self, names: list[str]) -> list[Profile]:
        by_name = {each.name: each for each in self.columns}
        return [by_name[name] for name in names]


@dataclass(frozen=True)
class Roles:
    design: Design
    runs: Integers  # of each row
    factors: list[Factor]
    responses: list[str]
    groupings: list[Profile]


def assign_roles(table: Corners, options: ReadOptions, notes: Notes) -> Roles:
    choices, spelling = table.choices, options.spelling
    guess_response = options.responses is not None and not choices.responses
    unnamed = [each for each in table.free if each.name not in choices.factors]
    rounded = rounded_response(unnamed) if guess_response else None
    layout = Layout.of(table.free, [rounded.name] if rounded else choices.responses)
    with blaming_extra_levels(table.with_centre):
        found = Found(table.named(choices.factors), {}, {}, []) if choices.factors else _found(layout, options)
        coded = settle_highs(found.factors, found.twins, table.notation, options, notes)
        design, runs = _recognised(coded, found.factors[0].column.rows, options)

    rest = [each for each in table.columns if each not in found.explained and each.name not in choices.responses]
    grouped = _groupings(rest, table, layout, design, runs)
    unused = [each for each in rest if each not in grouped]
    free = set(table.free)
    unexplained = [each for each in unused if each in free and not groupings.labels_runs(each, design, runs)]
    responses = choices.responses
    if guess_response:
        candidates = [each for each in unexplained if each.numeric and (len(each.levels) > 2 or each is rounded)]
        labels = groupings.labels_among(candidates, design, runs)
        grouped, candidates = grouped + labels, [each for each in candidates if each not in labels]
        last = max(map(table.columns.index, found.factors))
        responses = [choose_response(candidates, unused, table.columns[last + 1 :], notes).name]

    grouped = groupings.believable(grouped, choices.blocks, spelling, notes)
    unexplained = [each for each in unexplained if each.name not in responses and each not in grouped]
    if not choices.factors:
        tell_of_copies(found, spelling, notes)
        warn_of_doubtful_factors(found, layout, spelling, notes)
        warn_of_ignored(unexplained, found.factors, runs, layout, spelling, notes)
    elif lost := [each.name for each in unexplained if each.two_level and splits_runs(each, runs)]:
        notes.readings.append(f"Rows that differ only in {listed(lost)} count as replicates")
    warn_of_guessed_highs(coded, spelling, notes)
    return Roles(design, runs, [each.factor for each in coded], responses, grouped)


def _found(layout: Layout, options: ReadOptions) -> Found:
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
    damaged = [
        each
        for each in layout.columns
        if each not in found.explained and is_damaged_factor(each, found.factors, runs, layout)
    ]
    # Duplicates of a damaged factor would hide its fault behind their own.
    damaged = list({each.pattern: each for each in reversed(damaged)}.values())
    factors = set(found.factors + damaged)
    return replace(found, factors=[each for each in layout.columns if each in factors])


def _recognised(coded: list[Coded], rows: list[int], options: ReadOptions) -> tuple[Design, Integers]:
    factors = [each.factor for each in coded]

    def settings(run: Floats) -> str:
        return ", ".join(f"{f.name} = {f.high if sign > 0 else f.low}" for f, sign in zip(factors, run, strict=True))

    levels = np.column_stack([each.column for each in coded])
    names = tuple(factor.name for factor in factors)
    return recognise_runs(levels, names, Wording(rows, settings, options.spelling.factors))


def _groupings(rest: list[Profile], table: Corners, layout: Layout, design: Design, runs: Integers) -> list[Profile]:
    free, inner, choices = set(table.free), set(layout.inner), table.choices

    def is_grouping(column: Profile) -> bool:
        if column.name == choices.blocks:
            if not column.complete:
                row = column.column.rows[int(column.codes.argmin())]
                raise InputError(f"row {row}: column {shown(column.name)} names no block; fill it in")
            return True
        if groupings.is_named_grouping(column):
            return not (groupings.labels_runs(column, design, runs) and design.runs < len(runs))
        if len(column.levels) > 2 and groupings.numbers_replicates(column, runs):
            return True
        # A two-level column that the user left out of the factors is simply not wanted.
        if column not in free or (choices.factors and len(column.levels) == 2):
            return False
        return groupings.is_grouping_by_structure(column, design, runs, among_factors=column in inner)

    return list(filter(is_grouping, rest))
