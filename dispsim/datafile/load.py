"""From a data file to an Experiment."""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from dispsim.datafile.levels import Factor, as_factor
from dispsim.datafile.numbers import Notation, split_unit, value_of
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.roles import assign_roles
from dispsim.datafile.sheets import read_sheet
from dispsim.datafile.table import Column, find_columns
from dispsim.designs.design import Design, check_runs
from dispsim.designs.recognise import Wording, recognise
from dispsim.support import limits
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, at, listed, shown
from dispsim.support.notices import log

_MISSING = {"", "*", "-", ".", "na", "n/a", "#n/a", "nan", "null", "none", "missing"}


@dataclass(frozen=True)
class Experiment:
    path: Path
    design: Design
    factors: list[Factor]
    estimates: dict[str, Floats]  # by response
    blocked: dict[int, bool]  # the contrasts that are confounded with blocks, and whether wholly
    ignored: list[str]
    centre_rows: list[int]


def load_design(path: Path, options: ReadOptions) -> Design:
    experiment = load_experiment(path, options)
    design = experiment.design
    settings = ", ".join(f"{factor.name} (high: {factor.high})" for factor in experiment.factors)
    ignored = f"; ignored {listed(experiment.ignored)}" if experiment.ignored else ""
    centre = "; centre points set aside" if experiment.centre_rows else ""
    log.info(f"{path}: a {design.name} design in {settings}{ignored}{centre}.")
    return design


def load_experiment(path: Path, options: ReadOptions) -> Experiment:
    content = read_sheet(path, options)
    columns = find_columns(content, path)
    notation = Notation.of((cell for column in columns for cell in column.cells), content.delimiter, options.decimal)
    with at(path):
        roles = assign_roles(columns, notation, options)
        rows = roles.factors[0].rows
        if len(rows) > 8 * limits.MAX_RUNS or len(roles.factors) >= limits.MAX_RUNS:
            check_runs(max(len(rows), len(roles.factors) + 1), "this experiment")
        coded = [as_factor(column, notation, options.spelling) for column in roles.factors]
        values = {column.name: _measurements(column, notation) for column in roles.responses}

        def settings(run: Floats) -> str:
            return ", ".join(f"{f.name} = {f.high if sign > 0 else f.low}" for f, sign in zip(coded, run, strict=True))

        levels = np.column_stack([factor.coded for factor in coded])
        design, order = recognise(
            levels, tuple(factor.name for factor in coded), Wording(rows, settings, options.spelling.factors)
        )
    estimates = {name: _estimates(design, [each[row] for row in order]) for name, each in values.items()}
    blocks = [roles.blocks.cells[row].casefold() for row in order] if roles.blocks else []
    return Experiment(path, design, coded, estimates, _blocked(design, blocks), roles.ignored, roles.centre_rows)


def _measurements(column: Column, notation: Notation) -> list[Fraction]:
    name = shown(column.name)
    mark = notation.mark(column.cells)
    if mark is None:
        row, cell = next((r, c) for r, c in zip(column.rows, column.cells, strict=True) if "," in c or "." in c)
        raise InputError(
            f"row {row}: {shown(cell)} in column {name} could have a decimal mark or a thousands separator; "
            "say which mark is the decimal one with --decimal . or --decimal ,"
        )
    units = [parts[1] if (parts := split_unit(cell)) else "" for cell in column.cells]
    usual_unit = Counter(units).most_common(1)[0][0]
    values = []
    for row, cell, unit in zip(column.rows, column.cells, units, strict=True):
        if cell.casefold() in _MISSING:
            raise InputError(f"row {row}: the response {name} is missing; these methods need a value for every run")
        value = value_of(cell, mark)
        if value is None or unit != usual_unit:
            raise InputError(
                f"row {row}: the response {name} holds {shown(cell)}, which is not a number like the others; correct it"
            )
        values.append(value)
    if max(values) - min(values) <= 8 * _float_noise(values):
        raise InputError(
            f"the response {name} is constant ({column.cells[0]} in every run), so there is no effect to find"
        )
    return values


def _estimates(design: Design, values: list[Fraction]) -> Floats:
    """In exact arithmetic, so that effects which are equal or zero on paper are so here."""
    # Runs with the same settings have no order of their own, so their values give them one.
    by_settings: dict[bytes, list[int]] = {}
    for run, levels in enumerate(design.levels):
        by_settings.setdefault(levels.tobytes(), []).append(run)
    mean = sum(values) / len(values)
    centred = [value - mean for runs in by_settings.values() for value in sorted(values[run] for run in runs)]
    sums = (sum(Fraction(x) * y for x, y in zip(column, centred, strict=True)) for column in design.contrasts.T)
    estimates = np.array([float(total / design.runs) for total in sums])
    return np.where(np.abs(estimates) > _float_noise(values), estimates, 0)


def _float_noise(values: list[Fraction]) -> float:
    """A program that writes 0.3 as 0.30000000000000004 leaves effects this small where there are none."""
    return 4 * math.ulp(float(max(map(abs, values))))


def _blocked(design: Design, blocks: list[str]) -> dict[int, bool]:
    members = np.array([[block == name for block in blocks] for name in set(blocks)]).reshape(-1, design.runs)
    explained = ((members @ design.contrasts) ** 2 / members.sum(axis=1, keepdims=True)).sum(axis=0) / design.runs
    return {column: bool(share > 1 - 1e-9) for column, share in enumerate(explained) if share > 1e-9}
