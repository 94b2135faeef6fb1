"""The columns, with their roles, become an Experiment or a RunTable."""

import math
from contextlib import suppress
from fractions import Fraction
from itertools import compress

import numpy as np

from dispsim.datafile.experiment import Experiment
from dispsim.datafile.lost_runs import about_dropped, about_missing, tables_to_try, with_lost_runs
from dispsim.datafile.messages import Messages, in_stretches
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.roles import guesses
from dispsim.datafile.roles.assign import FactorialRows, Roles, assign_roles
from dispsim.datafile.roles.groupings import block_names, marks_of, plot_names
from dispsim.datafile.roles.named import Table
from dispsim.datafile.roles.settings_search import LooseRoles, find_settings
from dispsim.datafile.run_table import RunTable
from dispsim.datafile.tabulation import GroupColumns, tabulated
from dispsim.datafile.values.factors import centre_settings, coded_settings
from dispsim.datafile.values.levels import VERDICTS
from dispsim.datafile.values.responses import read_responses
from dispsim.designs.design import Design
from dispsim.designs.replicates import setting_labels
from dispsim.support.arrays import Integers
from dispsim.support.errors import InputError


def experiment_of(table: Table, options: ReadOptions, messages: Messages) -> Experiment:
    """The table as an orthogonal design. It raises InputError if the rows form none."""
    rows, roles = _fullest_design(tables_to_try(table, options.drop), options, messages)
    table, centre, design, notation = rows.whole, rows.centre.rows, roles.design, table.notation
    factors, columns, groupings = [each.factor for each in roles.factors], table.columns, roles.groupings
    measured = read_responses([columns[name] for name in roles.responses], centre, notation, options, messages)
    settings = np.column_stack([coded_settings(each, columns[each.name], notation, centre) for each in factors])
    runs_table = tabulated(table, roles, _group_columns(roles), settings, centre, measured, messages)

    is_corner, blocks = ~runs_table.is_centre, runs_table.blocks
    corner_rows = list(compress(runs_table.rows, is_corner))
    values = [list(compress(own, is_corner)) for own in runs_table.responses.values()]
    runs = _in_order_of_value(roles.runs, design, blocks and list(compress(blocks, is_corner)), values)
    run_of = np.full(len(is_corner), -1)
    run_of[is_corner] = runs
    settings[is_corner] = design.levels[runs]
    levels = [centre_settings(each, columns[each.name], centre, notation) for each in factors]
    experiment = Experiment(
        **vars(runs_table),
        design=design,
        groupings=groupings,
        marks=marks_of(groupings),
        lost={},
        run_of=run_of,
        centre_settings=[tuple(filter(None, row)) for row in zip(*levels, strict=True)],
    )
    experiment = with_lost_runs(experiment, options.drop, messages)

    guesses.about_replicates(runs, corner_rows, values, options.drop, messages)
    for grouping in groupings:
        guesses.about_grouping(grouping, design, options.spelling, messages)
    used = [*design.factors, *(each.name for each in groupings), *measured]
    guesses.about_used_columns([columns[name] for name in used], table.named, options, messages)
    about_dropped(table, used, options.drop, messages)
    at_centre = experiment.settings[experiment.is_centre]
    guesses.about_odd_settings(factors, at_centre, experiment.centre_rows, messages, centre=True)
    return experiment


def run_table_of(table: Table, options: ReadOptions, messages: Messages) -> RunTable:
    """The table with every row as it was set, whether or not the rows form a design."""
    notation, columns, rows, dropped = table.notation, table.columns, table.rows, options.drop
    roles, groups, centre = _any_settings(table.without(dropped), options, messages)
    factors = [each.factor for each in roles.factors]
    settings = np.column_stack(
        [coded_settings(each, columns[each.name], notation, centre, dropped) for each in factors]
    )
    live = np.array([row not in dropped for row in rows])
    halved = (settings[live] == 0).any(axis=0)
    if halved.sum() > 1 or (halved.any() and sum(each.values is not None for each in factors) <= 1):
        centre = centre | set(compress(rows, live & (settings[:, halved] == 0).all(axis=1)))
    measured = read_responses([columns[name] for name in roles.responses], centre, notation, options, messages)

    about_missing({name: set(rows) - own.keys() for name, own in measured.items()}, dropped, messages)
    if dropped:
        messages.warn(f"left out {in_stretches(dropped)}, as --drop asks")
    guesses.about_blocks(groups.blocks, table.named, options.spelling, messages)
    used = [*(each.name for each in factors), *groups.blocks, *groups.plots, *measured]
    guesses.about_used_columns([columns[name] for name in used], table.named, options, messages)
    about_dropped(table, used, options.drop, messages)
    for at_centre in (False, True):
        own = live & (np.array([row in centre for row in rows]) == at_centre)
        guesses.about_odd_settings(factors, settings[own], list(compress(rows, own)), messages, centre=at_centre)
    return tabulated(table, roles, groups, settings, centre, measured, messages)


def _group_columns(roles: Roles) -> GroupColumns:
    return GroupColumns(block_names(roles.groupings), plot_names(roles.groupings))


def _fullest_design(tables: list[Table], options: ReadOptions, messages: Messages) -> tuple[FactorialRows, Roles]:
    """Of these readings of a file, the one with the most runs and factors, and then the fewest warnings."""
    found: list[tuple[tuple[int, int, int], FactorialRows, Roles, Messages]] = []
    for table in tables:
        own = Messages(messages.path)
        try:
            rows = FactorialRows.of(table)
            guesses.about_centre_points(rows.centre, options.spelling, own)
            roles = assign_roles(rows, options)
        except InputError:
            if table is tables[-1] and not found:
                messages.extend(own)
                raise
        else:
            guesses.about_columns(roles, options, own)
            found.append(((roles.design.runs, len(roles.factors), -len(own.warnings)), rows, roles, own))
    _, rows, roles, own = max(found, key=lambda each: each[0])
    messages.extend(own)
    return rows, roles


def _any_settings(
    table: Table, options: ReadOptions, messages: Messages
) -> tuple[Roles | LooseRoles, GroupColumns, set[int]]:
    """The roles, the columns of groups and the centre points. A design is read just as `analyze` reads it."""
    with suppress(InputError):
        rows, roles = _fullest_design([table], options, own := Messages(messages.path))
        # A factor that is not orthogonal to the others may have been passed over, or taken for a grouping.
        passed_over = [each for each in roles.layout.inner if each not in roles.found.explained and not each.group]
        if options.factors or not any(each.two_level and each.coding not in VERDICTS for each in passed_over):
            messages.extend(own)
            for grouping in roles.groupings:
                if grouping.whole_plot:
                    guesses.about_grouping(grouping, roles.design, options.spelling, messages)
            return roles, _group_columns(roles), rows.centre.rows
    loose = find_settings(table, options)
    guesses.about_loose_columns(loose, options, messages)
    return loose, GroupColumns(loose.blocks, loose.plots), set()


def _in_order_of_value(
    runs: Integers, design: Design, blocks: list[str] | None, responses: list[list[Fraction | None]]
) -> Integers:
    """Separate runs with the same settings take their rows by value, so that the file's order does not matter."""
    if design.regular or len(runs) > design.runs:
        return runs
    settings = setting_labels(design.levels)

    def place(row: int) -> tuple[int, str, list[Fraction | float]]:
        values = [math.inf if (value := y[row]) is None else value for y in responses]
        return settings[runs[row]], blocks[row] if blocks else "", values

    return np.argsort(sorted(range(len(runs)), key=place))
