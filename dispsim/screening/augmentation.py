"""The next runs of an experiment: a fold-over, or those that best tell its likely models apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dispsim.datafile.run_table import RunTable
from dispsim.planning.sheet_files import Sheet
from dispsim.screening.extended_sheet import NewRuns
from dispsim.screening.fold_over import FoldOver, folded
from dispsim.screening.follow_up import best_runs
from dispsim.screening.result import Screening
from dispsim.support import limits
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


def by_discrimination(screening: Screening, count: int, rng: np.random.Generator) -> tuple[NewRuns, Discrimination]:
    (found,) = screening.posteriors.values()
    best = best_runs(found, count, rng)
    return NewRuns(rng.permutation(best.levels), [0] * count, [None] * count), Discrimination(screening, best.md)


def by_folding(table: RunTable, reversed: Sequence[int], rng: np.random.Generator) -> tuple[NewRuns, FoldOver]:
    """Every row is mirrored, centre points too, or a shift between the halves could pass for curvature.

    Each old block gets a new one, and a mis-set run is mirrored as it was planned.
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
    blocks = table.block_numbers(table.is_readable)
    order = rng.permutation(len(places))
    order = order[np.argsort(blocks[order], kind="stable")]
    return NewRuns(mirror[order], blocks[order].tolist(), [int(places[i]) if centre[i] else None for i in order]), fold
