"""The next runs of an experiment: a fold-over, or those that best tell its likely models apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from dispsim.datafile.run_table import RunTable
from dispsim.planning.run_sheet import in_turn, random_order
from dispsim.planning.sheet_files import Sheet
from dispsim.screening.extended_sheet import NewRuns
from dispsim.screening.fold_over import FoldOver, folded
from dispsim.screening.follow_up import best_runs
from dispsim.screening.result import Screening
from dispsim.support import limits
from dispsim.support.arrays import Integers
from dispsim.support.errors import InputError, listed


@dataclass(frozen=True)
class Discrimination:
    screening: Screening
    md: float


@dataclass(frozen=True)
class Augmentation:
    old: RunTable
    new: NewRuns
    reason: FoldOver | Discrimination
    sheet: Sheet

    def table(self) -> pa.Table:
        return self.sheet.table()


def hard_factors(table: RunTable) -> list[int]:
    """The places of the factors that never change within a whole plot."""
    if (plots := _plot_numbers(table)) is None:
        return []
    signs = np.sign(table.settings[table.is_readable])
    return np.flatnonzero(np.all([np.ptp(signs[plots == plot], axis=0) == 0 for plot in set(plots)], axis=0)).tolist()


def _plot_numbers(table: RunTable) -> Integers | None:
    """The whole plot of each row that can be read, counted from 0."""
    return np.unique(np.array(table.plots)[table.is_readable], return_inverse=True)[1] if table.plots else None


def by_discrimination(screening: Screening, count: int, rng: np.random.Generator) -> tuple[NewRuns, Discrimination]:
    """In a split plot, the new runs that agree in the hard factors share a plot."""
    (found,) = screening.posteriors.values()
    best = best_runs(found, count, rng)
    new = NewRuns(rng.permutation(best.levels), [0] * count, [None] * count)
    if screening.runs.plots:
        plots = np.unique(new.settings[:, hard_factors(screening.runs)], axis=0, return_inverse=True)[1].ravel()
        order = random_order(np.zeros(count, np.int64), plots, rng)
        new = replace(new, settings=new.settings[order], plots=in_turn(plots[order]).tolist())
    return new, Discrimination(screening, best.md)


def by_folding(table: RunTable, reversed: Sequence[int], rng: np.random.Generator) -> tuple[NewRuns, FoldOver]:
    """Every row is mirrored, centre points too, or a shift between the halves could pass for curvature.

    Each old block and whole plot gets a new one, and a mis-set run is mirrored as it was planned.
    """
    places = np.flatnonzero(table.is_readable)
    settings, centre = table.settings[places], table.is_centre[places]
    corners = np.where(settings > 0, 1.0, -1.0)
    fold = FoldOver.of(corners[~centre], reversed)
    if not fold.new_runs:
        useful = [each.name for i, each in enumerate(table.factors) if FoldOver.of(corners[~centre], [i]).new_runs]
        cure = f"reverse one factor alone, such as {listed(useful, 3)}" if useful else "a full factorial has none"
        raise InputError(f"this fold-over would only repeat the runs of {table.path}, and break no alias; {cure}")
    runs = len(np.unique(corners[~centre], axis=0)) + fold.new_runs
    if runs > limits.MAX_RUNS or 2 * len(places) > limits.MAX_SHEET_ROWS:
        raise InputError(
            f"this fold-over would make {runs} distinct runs in {2 * len(places):,} rows, and the limit is "
            f"{limits.MAX_RUNS} in {limits.MAX_SHEET_ROWS:,}; add a few with --runs instead"
        )
    between = centre[:, None] & ~np.isclose(np.abs(settings), 1)
    mirror = np.where(between, settings, folded(corners, reversed))
    blocks, plots = table.block_numbers(table.is_readable), _plot_numbers(table)
    order = random_order(blocks, plots, rng)
    mirrored = [int(places[i]) if centre[i] else None for i in order]
    new_plots = None if plots is None else in_turn(plots[order]).tolist()
    return NewRuns(mirror[order], blocks[order].tolist(), mirrored, new_plots), fold
