"""The test of equal variances where each run has a variance of its own: LEN89 on their logarithms.

Unlike a response, they have a known noise, so Lenth's scale is never taken to be less than that. They are skewed, and
blocks correlate them, so that noise and the threshold are simulated for this experiment's own rows.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dispsim.analysis.pure_error import Replication
from dispsim.analysis.responses import Response
from dispsim.designs.least_squares import TINY
from dispsim.methods.location.lenth import pseudo_standard_error
from dispsim.support.arrays import Floats, Integers

_NULL_VALUES, _LEAST_NULL_SETS = 640_000, 4000  # 20,000 data sets of 32 rows
_LEAST_CONTRASTS = 3


class _Null(NamedTuple):
    columns: Integers  # those that can vary: in blocks of two, half cannot
    deviations: Floats  # of their estimates
    largest: Floats  # each data set's largest statistic


def dispersion_effects(spread: Response, estimates: Floats, level: float) -> list[int] | None:
    """The contrasts that stand out at that experimentwise level. None if the blocks leave too few contrasts to test."""
    if (null := _null(spread.replication, len(spread.columns))) is None:
        return None
    (statistics,) = _lenth(estimates[None, null.columns] / null.deviations)
    return [int(column) for column in null.columns[statistics > np.quantile(null.largest, 1 - level)]]


def without_run(mended: Response, run: int) -> Floats:
    """The effects on the log variances of replicates, with the others' mean for a run that had a faulty row.

    That row must be mended first, as through its block it would spread to other runs.
    """
    runs, design = mended.runs[mended.is_corner], mended.table.design
    squares = np.bincount(runs, (mended.levelled[mended.is_corner] - mended.run_means[runs]) ** 2)
    logs = np.log(np.maximum(squares / (np.bincount(runs) - 1), max(mended.rounding_variance, mended.resolution**2)))
    if run >= 0:
        logs[run] = np.delete(logs, run).mean()
    return np.asarray(logs @ design.contrasts / design.runs)


@lru_cache(maxsize=8)
def _null(replication: Replication, repeats: int) -> _Null | None:
    experiment, rng = replication.experiment, np.random.default_rng(1)
    runs, blocks = experiment.run_of, experiment.groups or [""] * len(experiment.rows)
    in_order = sorted(range(len(runs)), key=lambda row: (runs[row], blocks[row]))  # whatever the file's order
    size = len(runs), max(_NULL_VALUES // len(runs), _LEAST_NULL_SETS)
    if repeats > 1:
        estimates = replication.estimator[:, in_order] @ np.log(rng.chisquare(repeats - 1, size))
    else:
        squares = np.square(replication.residual_maker[:, in_order] @ rng.normal(size=size))
        variances = (runs == np.arange(experiment.design.runs)[:, None]) @ squares / (experiment.copies[:, None] - 1)
        estimates = experiment.design.contrasts.T @ np.log(variances) / experiment.design.runs
    if len(columns := np.flatnonzero(np.median(np.abs(estimates), axis=1) > TINY)) < _LEAST_CONTRASTS:
        return None
    deviations = np.sqrt(np.square(estimates[columns]).mean(axis=1))
    return _Null(columns, deviations, _lenth(estimates[columns].T / deviations).max(axis=1))


def _lenth(standardised: Floats) -> Floats:
    sizes = np.abs(standardised, order="C")
    return np.asarray(sizes / np.fmax(pseudo_standard_error(np.sort(sizes, axis=1), sizes.shape[1]), 1)[:, None])
