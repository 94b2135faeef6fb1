"""From a data file to an Experiment."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from dispsim.datafile.centre import centre_rows, centre_settings
from dispsim.datafile.choices import Choices, check_formulas, tell_of_merged_cells
from dispsim.datafile.counters import is_bookkeeping, is_counter, run_order
from dispsim.datafile.experiment import Experiment
from dispsim.datafile.groupings import describe_groupings
from dispsim.datafile.layout import Layout
from dispsim.datafile.leftovers import warn_of_false_replicates
from dispsim.datafile.measurements import read_responses
from dispsim.datafile.notes import Notes
from dispsim.datafile.numbers import Notation
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.profiles import Profile
from dispsim.datafile.roles import Corners, assign_roles
from dispsim.datafile.sheets import read_sheet
from dispsim.datafile.table import Column, find_columns
from dispsim.datafile.treatments import spelled_out
from dispsim.designs.design import Design
from dispsim.designs.replicates import setting_labels
from dispsim.support.arrays import Integers
from dispsim.support.errors import InputError, at, listed
from dispsim.support.notices import log


def load_design(path: Path, options: ReadOptions) -> Design:
    experiment = load_experiment(path, replace(options, responses=None, repeats=()))
    design, runs, copies = experiment.design, experiment.run_of, experiment.copies
    if copies.max() > 1:
        rows = [row for row, run in zip(experiment.rows, runs, strict=True) if run == copies.argmax()]
        raise InputError(
            f"{path}: rows {listed(rows)} have the same settings of {listed(design.factors)}, and only unreplicated "
            f"designs are simulated; keep one row for each run or, if a factor was left out, name them all with "
            f"{options.spelling.factors}"
        )
    settings = ", ".join(f"{factor.name} (high: {factor.high})" for factor in experiment.factors)
    ignored = f"; ignored {listed(experiment.ignored)}" if experiment.ignored else ""
    centre = "; centre points set aside" if experiment.centre_rows else ""
    log.info(f"{path}: a {design.name} design in {settings}{ignored}{centre}.")
    return design


def load_experiment(path: Path, options: ReadOptions) -> Experiment:
    notes = Notes(path)
    sheet = read_sheet(path, options, notes)
    columns = find_columns(sheet, notes)
    notation = Notation.of((cell for column in columns for cell in column.cells), sheet.delimiter, options.decimal)
    with at(path):
        profiles = [Profile.of(column, notation) for column in columns]
        if labels := spelled_out(profiles):
            name, letters = labels
            position = [each.name for each in profiles].index(name)
            profiles[position : position + 1] = [Profile.of(column, notation) for column in letters]
            notes.readings.append(f"The factors are the letters of the treatment labels in {name}")
            if [each.casefold() for each in options.factors] == [name.casefold()]:
                options = replace(options, factors=[each.name for each in letters])
        return _experiment(profiles, notation, options, notes)


def _experiment(profiles: list[Profile], notation: Notation, options: ReadOptions, notes: Notes) -> Experiment:
    columns = {each.name: each.column for each in profiles}
    choices = Choices.of(options, list(columns.values()))
    check_formulas(list(columns.values()), choices, options, notes)
    table, centre = _corners(profiles, choices, notation, options, notes)
    roles = assign_roles(table, options, notes)
    design, factors = roles.design, [columns[factor.name] for factor in roles.factors]

    measured = [columns[name] for name in roles.responses]
    responses, left_out = read_responses(measured, centre, notation, notes, repeats=bool(options.repeats))
    rows, corner_rows = factors[0].without(left_out).rows, factors[0].without(centre).rows
    is_corner = np.array([row not in centre for row in rows])
    at_corners = [[value for value, kept in zip(each, is_corner, strict=True) if kept] for each in responses.values()]
    runs = _in_order_of_value(roles.runs, design, at_corners)
    run_of = np.full(len(rows), -1)
    run_of[is_corner] = runs

    warn_of_false_replicates(runs, corner_rows, at_corners, notes)
    groupings, marks = describe_groupings(roles.groupings, choices.blocks, design, runs, options.spelling, notes)
    tell_of_merged_cells([*factors, *(columns[each.name] for each in groupings)], notes)
    settings = [
        centre_settings(factor, column.without(left_out), centre, notation)
        for factor, column in zip(roles.factors, factors, strict=True)
    ]
    unused = [each for each in profiles if each.name not in {*design.factors, *responses}]
    return Experiment(
        path=notes.path,
        design=design,
        factors=roles.factors,
        ignored=[each.name for each in unused],
        centre_rows=sorted(centre - left_out),
        groupings=groupings,
        marks=marks,
        readings=notes.readings,
        warnings=notes.warnings,
        rows=rows,
        run_of=run_of,
        responses=responses,
        centre_settings=[tuple(filter(None, row)) for row in zip(*settings, strict=True)],
        blocks=_crossed([columns[each.name].without(left_out) for each in groupings if not each.whole_plot], notation),
        run_order=run_order(unused, left_out),
    )


def _corners(
    profiles: list[Profile], choices: Choices, notation: Notation, options: ReadOptions, notes: Notes
) -> tuple[Corners, set[int]]:
    """The table without its centre points, and their rows."""

    def is_free(column: Profile) -> bool:
        return column.name != choices.blocks and (column.name in choices.names or not is_bookkeeping(column))

    free = [each for each in profiles if (each.name in choices.factors if choices.factors else is_free(each))]
    layout = Layout.of(free, choices.responses)
    centre = centre_rows(profiles, layout, options.spelling, notes)
    corners = [Profile.of(each.column.without(centre), notation) for each in profiles] if centre else profiles
    # A counter may include the centre points or leave them out.
    free = [
        own
        for own, whole in zip(corners, profiles, strict=True)
        if is_free(own) and (own.name in choices.names or not is_counter(whole))
    ]
    return Corners(corners, free, layout.columns, choices, notation), centre


def _in_order_of_value(runs: Integers, design: Design, responses: list[list[Fraction]]) -> Integers:
    """Separate runs with the same settings take their rows by value, so that the file's order does not matter."""
    if design.regular or len(runs) > design.runs:
        return runs
    settings = setting_labels(design.levels)
    return np.argsort(sorted(range(len(runs)), key=lambda row: (settings[runs[row]], [y[row] for y in responses])))


def _crossed(columns: list[Column], notation: Notation) -> list[str] | None:
    labels = []
    for column in columns:
        profile = Profile.of(column, notation)
        labels.append([profile.spelled(code) for code in profile.codes])  # Mon and mon are one block
    return [" / ".join(row) for row in zip(*labels, strict=True)] or None
