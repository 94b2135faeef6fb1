"""The table of rows, filled in from columns whose roles are settled."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dispsim.datafile.formats.rows import Stored
from dispsim.datafile.messages import Messages
from dispsim.datafile.roles.assign import Roles
from dispsim.datafile.roles.bookkeeping import RunOrder, named_run_order, run_order
from dispsim.datafile.roles.groupings import block_labels
from dispsim.datafile.roles.layout import is_measured
from dispsim.datafile.roles.named import CODED, Table
from dispsim.datafile.roles.settings_search import LooseRoles
from dispsim.datafile.run_table import RunTable
from dispsim.datafile.table.columns import Column
from dispsim.datafile.values.notation import Notation
from dispsim.datafile.values.responses import Measurements, read_measurements, whole_of
from dispsim.datafile.vocabulary.column_names import Group, group_named
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, shown


class GroupColumns(NamedTuple):
    blocks: list[str]
    plots: list[str]


def tabulated(
    table: Table,
    roles: Roles | LooseRoles,
    groups: GroupColumns,
    settings: Floats,
    centre: set[int],
    responses: dict[str, Measurements],
    messages: Messages,
) -> RunTable:
    """The one place where a RunTable is made."""
    rows, notation, named = table.rows, table.notation, table.named
    factors = [each.factor for each in roles.factors]
    names = [each.name for each in factors]
    columns = {each.name: each.without(set(each.rows) - set(rows)) for each in table.every_column}
    used = {*names, *responses, *groups.blocks, *groups.plots, *named.covariates}
    unused = [each for each in table.profiles if each.name not in used]
    explained = {each.name for each in roles.found.explained}

    empty_rows = {row for row in rows if responses and all(row not in own for own in responses.values())}
    order: RunOrder | None
    if named.run_order:
        order = named_run_order(columns[named.run_order], empty_rows)
    else:
        order = run_order(unused, set()) or run_order(unused, empty_rows)
    measured = {}
    for each in unused:
        if table.is_free(each) and is_measured(each) and each.name not in explained:
            with suppress(InputError):  # a doubtful decimal mark in a column that nobody asked for
                measured[each.name] = read_measurements(each.column, notation)
    duplicates = {name: [each.name for each in roles.found.twins.get(name, ())] for name in names}
    for name in table.planned_highs.keys() & duplicates.keys():
        duplicates[name].append(name + CODED)
    as_text = {name: each.as_shown() if name in names else each for name, each in columns.items()}
    return RunTable(
        path=messages.path,
        factors=factors,
        duplicates=duplicates,
        block_columns=groups.blocks,
        plot_columns=groups.plots,
        order_column=order.column if order else None,
        ignored=[name for name in columns if name not in used],
        percentages={name: whole for name, own in responses.items() if (whole := whole_of(columns[name], own))},
        centre_rows=sorted(centre),
        decimal=notation.evident or ".",
        readings=messages.readings,
        warnings=messages.warnings,
        rows=rows,
        settings=settings,
        responses={name: [own.get(row) for row in rows] for name, own in responses.items()},
        blocks=block_labels([table.columns[name] for name in groups.blocks], notation),
        plots=_plot_labels(table, groups),
        run_order=order.places if order else None,
        covariates={name: _covariate(columns[name], empty_rows, notation) for name in named.covariates},
        measured=measured,
        cells={name: each.cells for name, each in as_text.items()},
        stored={name: _stored(each) for name, each in as_text.items()},
    )


def _stored(column: Column) -> dict[str, Stored]:
    pairs = zip(column.rows, column.cells, strict=True)
    return {cell: column.stored[row] for row, cell in pairs if row in column.stored}


def _plot_labels(table: Table, groups: GroupColumns) -> list[str] | None:
    """A whole plot lies in one block, so a label that recurs in another block is another plot.

    An operator or a machine may take over in the middle of a plot, so those do not divide it.
    """
    if not groups.plots:
        return None
    outer = [name for name in groups.blocks if name == table.named.blocks or group_named(name) is not Group.RESOURCE]
    return block_labels([table.columns[name] for name in (*outer, *groups.plots)], table.notation)


def _covariate(column: Column, empty_rows: set[int], notation: Notation) -> Floats:
    values = read_measurements(column, notation)
    for row, cell, value in zip(column.rows, column.cells, values, strict=True):
        if np.isnan(value) and row not in empty_rows:
            fault = f"holds {shown(cell)}, which is not a number like the others" if cell else "has no value"
            raise InputError(f"row {row}: the covariate {shown(column.name)} {fault}; mend it, or use --drop {row}")
    return values
