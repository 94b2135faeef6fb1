"""Warnings that a factor may have been left out, or that replicates may be none."""

from collections import Counter
from fractions import Fraction

import numpy as np

from dispsim.datafile.damage import is_mendable, splits_runs
from dispsim.datafile.layout import Layout
from dispsim.datafile.notes import Notes, in_rows
from dispsim.datafile.numbers import rough_value
from dispsim.datafile.options import Spelling
from dispsim.datafile.profiles import Profile
from dispsim.support.arrays import Integers
from dispsim.support.errors import listed, shown


def warn_of_ignored(
    unused: list[Profile], factors: list[Profile], runs: Integers, layout: Layout, spelling: Spelling, notes: Notes
) -> None:
    """Columns that might have been factors."""
    last = max(layout.columns.index(each) for each in factors)
    before, inner = set(layout.columns[:last]), set(layout.inner)
    doubtful, splitting = [], []
    replicated = runs.max() + 1 < len(runs)
    if replicated and (empty := [shown(each.name) for each in unused if each.empty and each in inner]):
        notes.warn(f"took rows for replicates, but {listed(empty)} is empty; if it is a factor, fill it in")
    for column in unused:
        if column.few_level and (column in inner or (column.two_level and is_mendable(column, factors))):
            doubtful.append(shown(column.name))
        elif replicated and (column in before or _halves_runs(column, runs)):
            splitting += [shown(column.name)] * (splits_runs(column, runs) and len(column.levels) > 1)
    if doubtful:
        notes.warn(
            f"ignored {listed(doubtful)}, which has few values but does not fit the design; if it is a factor, "
            f"check it for mistyped levels, and name the factors with {spelling.factors}"
        )
    if splitting:
        notes.warn(
            f"took rows for replicates although they differ in {listed(splitting)}; if that is a factor, give it "
            f"two levels, and name the factors with {spelling.factors}"
        )


def warn_of_false_replicates(runs: Integers, rows: list[int], responses: list[list[Fraction]], notes: Notes) -> None:
    copies = np.bincount(runs)
    usual = Counter(copies.tolist()).most_common(1)[0][0]
    if sorted(copies[copies != usual] - usual) == [-1, 1]:
        many, few = ([rows[i] for i in np.flatnonzero(runs == run)] for run in (copies.argmax(), copies.argmin()))
        notes.warn(
            f"the run in {in_rows(many)} has one replicate more than the others, and that in {in_rows(few)} one "
            "fewer; check for a mistyped level"
        )
    if len(copies) < len(runs) and responses and len(set(zip(runs.tolist(), *responses, strict=True))) == len(copies):
        same = [rows[i] for i in np.flatnonzero(runs == copies.argmax())]
        notes.warn(
            f"{in_rows(same)} have the same settings and the same response, and no replicates differ; "
            "if rows were copied by mistake, remove them"
        )


def _halves_runs(column: Profile, runs: Integers) -> bool:
    """Two tight clusters, with half of each run in either: a factor's settings as they were measured."""
    if not column.numeric:
        return False
    cells = column.column.cells
    values = np.array([float(rough_value(cell) or 0) for cell in cells])
    upper = values > (values.min() + values.max()) / 2
    if (2 * np.bincount(runs, upper) != np.bincount(runs)).any():
        return False
    return bool(values[upper].min() - values[~upper].max() > 0.7 * np.ptp(values))
