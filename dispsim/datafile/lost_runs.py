"""Rows that have no response, or that the user drops."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace

from dispsim.datafile.experiment import Experiment, LostRun
from dispsim.datafile.messages import Messages, in_rows, in_stretches
from dispsim.datafile.roles.assign import FactorialRows
from dispsim.datafile.roles.design_search import signs_of
from dispsim.datafile.roles.layout import Layout
from dispsim.datafile.roles.named import Table
from dispsim.designs.replicates import first_copies, setting_labels
from dispsim.support import limits
from dispsim.support.errors import InputError, listed, shown

_MOST_SHOWN = 6


def tables_to_try(table: Table, dropped: frozenset[int]) -> list[Table]:
    """A dropped row may be a sound run, or no run at all, or stand for a run whose settings it garbles."""
    if not dropped:
        return [table]
    without = table.without(dropped)
    constant = {each.name: each.spelled(0) for each in without.profiles if len(each.levels) == 1 and each.complete}
    table = _with_cells(table, dropped, constant)
    return [table, without, *filter(None, [_mended(table, without, dropped)])]


def _mended(table: Table, without: Table, dropped: frozenset[int]) -> Table | None:
    """With the run that the other rows lack in the dropped row that is most like it."""
    corners = FactorialRows.of(without)
    two_level = [each for each in Layout.of(corners.free, table.named.responses).inner if each.two_level]
    factors = corners.called(table.named.factors) or two_level
    if not factors:
        return None
    distinct = first_copies(setting_labels(signs_of(factors)))
    lacking = {}
    for column in corners.columns:
        *others, (rarest, count) = Counter(column.codes[distinct].tolist()).most_common()
        if all(other == count + 1 for _, other in others):
            lacking[column.name] = column.spelled(rarest)
    if not any(each.name in lacking for each in factors):
        return None

    def likeness(row: int) -> int:
        return sum(table.columns[name].cells[table.rows.index(row)] == cell for name, cell in lacking.items())

    chosen = max(sorted(dropped), key=likeness)
    return _with_cells(table, {chosen}, lacking).without(dropped - {chosen})


def _with_cells(table: Table, rows: Collection[int], cells: dict[str, str]) -> Table:
    """With these cells, by column, in each of these rows."""
    columns = []
    for name, column in table.columns.items():
        own = zip(column.rows, column.cells, strict=True)
        columns.append(replace(column, cells=[cells.get(name, cell) if row in rows else cell for row, cell in own]))
    return table.holding(columns)


def with_lost_runs(experiment: Experiment, dropped: frozenset[int], messages: Messages) -> Experiment:
    """The experiment with its lost runs named. A centre point or replicate without any response is left out."""
    run_of = dict(zip(experiment.rows, experiment.run_of.tolist(), strict=True))
    centre, runs, left_out = set(experiment.centre_rows), experiment.design.runs, set[int]()
    lost, gaps = {}, {}
    for name, values in experiment.responses.items():
        missing = {row for row, value in zip(experiment.rows, values, strict=True) if value is None}
        if lacking := (missing & centre) - left_out - dropped:
            messages.warn(f"left out the centre point in {in_rows(sorted(lacking))}, where {shown(name)} has no number")
        left_out |= missing & centre
        made = {run_of[row] for row in run_of.keys() - missing - centre}
        if gone := sorted(row for row in missing - centre if run_of[row] not in made):
            _check_lost(name, gone, runs - len(made), runs)
            lost[name] = LostRun(run_of[gone[0]], gone, not dropped.isdisjoint(gone))
        gaps[name] = missing - centre - set(gone)
    about_missing(gaps, dropped, messages)
    if rest := dropped - {row for each in lost.values() for row in each.rows}:
        messages.warn(f"left out {in_stretches(rest)}, as --drop asks")
    # A lost run keeps one row, which says what its settings were.
    unwanted = [own | set(lost[name].rows[1:] if name in lost else ()) for name, own in gaps.items()]
    return replace(experiment, lost=lost).without(left_out | (set.intersection(*unwanted) if unwanted else set()))


def about_dropped(table: Table, used: Collection[str], dropped: frozenset[int], messages: Messages) -> None:
    """Show what the dropped rows held, since a row's number is easily one out."""
    columns = [each.as_shown() for each in table.every_column if each.name in used]
    for row in sorted(dropped)[:_MOST_SHOWN]:
        cells = ((each.name, each.cells[each.rows.index(row)]) for each in columns if row in each.rows)
        held = ", ".join(f"{name} = {cell[:30]}" for name, cell in cells if cell)
        messages.readings.append(f"Dropped row {row}, which held {held or 'nothing'}")


def about_missing(missing: dict[str, set[int]], dropped: frozenset[int], messages: Messages) -> None:
    names = defaultdict(list)
    for name, rows in missing.items():
        if rows - dropped:
            names[in_stretches(rows - dropped)].append(shown(name))
    for place, own in names.items():
        messages.warn(f"left out {place}, where {listed(own)} has no value")


def _check_lost(name: str, rows: list[int], lost: int, runs: int) -> None:
    fault = f"{in_stretches(rows)}: the response {shown(name)} is missing or dropped"
    if lost > 1:
        raise InputError(
            f"{fault}, so {lost} of the {runs} runs are lost, and these methods can spare only one; make them again"
        )
    if runs < limits.MIN_RUNS:
        raise InputError(f"{fault}, and a design of {runs} runs can spare none; make that run again")
