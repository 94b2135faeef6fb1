"""The ways in: a user's data as a design to simulate, as an experiment, or as any table of runs."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from dispsim.datafile.added_runs import added_rows
from dispsim.datafile.assembly import experiment_of, run_table_of
from dispsim.datafile.experiment import Experiment
from dispsim.datafile.formats.memory import Source, path_of
from dispsim.datafile.formats.sheet import read_sheet
from dispsim.datafile.messages import Messages, in_stretches, logged_messages
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.roles import guesses
from dispsim.datafile.roles.faulty_factors import NoDesignError
from dispsim.datafile.roles.named import Table
from dispsim.datafile.roles.response_search import SeveralResponsesError
from dispsim.datafile.run_table import RunTable
from dispsim.datafile.table.columns import find_columns
from dispsim.datafile.values.notation import Notation
from dispsim.datafile.values.profiles import Profile
from dispsim.datafile.values.treatments import spelled_out
from dispsim.designs.design import Design
from dispsim.support import limits
from dispsim.support.errors import InputError, at, listed
from dispsim.support.notices import log

_LEAST_ROWS_TO_SCREEN = 6

Read = TypeVar("Read", bound=RunTable)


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


def load_experiment(source: Source, options: ReadOptions) -> Experiment:
    """An orthogonal design, perhaps with groups, replicates, centre points and one lost run."""
    with logged_messages(path := path_of(source)) as messages:
        table, settled = _read_table(source, options, messages)
        try:
            return _built(experiment_of, table, settled, messages)
        except InputError as error:
            raise InputError(
                f"{path}: {_refusal(error, table, settled, replace(options, plots=settled.plots), path)}"
            ) from None


def load_runs(source: Source, options: ReadOptions, *, as_design: bool = False) -> RunTable:
    """Any table of two-level settings. With `as_design` it is an Experiment wherever the rows form one."""
    with logged_messages(path := path_of(source)) as messages:
        table, options = _read_table(source, options, messages)
        if as_design:
            trial = Messages(path, [*messages.readings], [*messages.warnings])
            try:
                experiment = _built(experiment_of, table, options, trial)
            except InputError:
                pass  # the looser reading below may still take these rows
            else:
                messages.warnings = trial.warnings
                return experiment
        with at(path):
            return _built(run_table_of, table, options, messages)


def _built(
    build: Callable[[Table, ReadOptions, Messages], Read], table: Table, options: ReadOptions, messages: Messages
) -> Read:
    said = len(messages.readings), len(messages.warnings)
    try:
        return build(table, options, messages)
    except SeveralResponsesError as several:
        if not options.every_response:
            raise
        del messages.readings[said[0] :], messages.warnings[said[1] :]  # the second reading says them again
        return build(replace(table, named=replace(table.named, responses=several.names)), options, messages)


def _read_table(source: Source, options: ReadOptions, messages: Messages) -> tuple[Table, ReadOptions]:
    """The steps before the roles. In the options, a column of treatment labels gives way to its factors."""
    sheet, path = read_sheet(source, options, messages), messages.path
    columns = find_columns(sheet, options.drop, messages)
    if not options.hidden:
        hidden = sorted(sheet.hidden_rows.intersection(columns[0].rows) - options.drop)
        guesses.about_hidden_rows(hidden, options.spelling, messages)
    cells = (cell for column in columns for cell in column.without(options.drop).cells)
    notation = Notation.of(cells, sheet.delimiter, options.decimal)
    with at(path):
        profiles = [Profile.of(column, notation) for column in columns]
        if labels := spelled_out(profiles, options.drop):
            name, letters = labels
            position = [each.name for each in profiles].index(name)
            profiles[position : position + 1] = [Profile.of(column, notation) for column in letters]
            messages.readings.append(f"The factors are the letters of the treatment labels in {name}")
            if [each.casefold() for each in options.factors] == [name.casefold()]:
                options = replace(options, factors=[each.name for each in letters])
        if guesses.names_plots(options.plots_or_folder, profiles, messages):
            options = replace(options, plots=options.plots_or_folder)
        return Table.of(profiles, notation, options, messages), options


def _refusal(error: InputError, table: Table, options: ReadOptions, typed: ReadOptions, path: Path) -> str:
    """The true cause, and the commands that take the table as it is. `typed` are the options as the user gave them."""
    is_vast = sum(each.two_level for each in table.profiles) > 2 * limits.MAX_RUNS
    if isinstance(error, SeveralResponsesError) or options.responses is None or is_vast:
        return str(error)
    try:
        runs = _built(run_table_of, table, replace(options, every_response=True), Messages(path))
    except InputError:
        return str(error)
    if any(len(runs.of(name).rows) < _LEAST_ROWS_TO_SCREEN for name in runs.responses):
        return str(error)
    if isinstance(error, NoDesignError) and (added := added_rows(runs)):
        return (
            f"{in_stretches(added)} {'was' if len(added) == 1 else 'were'} added to a whole design, as confirmation or "
            f"follow-up runs are, and these methods need an orthogonal one. To use every row, run: "
            f"{typed.command('fit', path)}"
        )
    return (
        f"{error}. `{typed.command('fit', path)}` takes the table as it is. To find only the active factors, run: "
        f"{typed.command('screen', path)}"
    )
