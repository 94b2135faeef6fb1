"""A response of an orthogonal design, with the estimates of its effects."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dispsim.analysis.observed import Observed
from dispsim.analysis.pure_error import PureError, Replication
from dispsim.datafile.experiment import Experiment, LostRun
from dispsim.methods.location.lenth import pseudo_standard_error
from dispsim.support.arrays import Flags, Floats, Integers


@dataclass(frozen=True, kw_only=True, eq=False)
class Response(Observed):
    """A measured column on its chosen scale, or the log variance of one."""

    table: Experiment
    replication: Replication
    levelled: Floats  # `values`, less the differences between groups that replicates show
    runs: Integers  # each row's run, or −1 for a centre point
    run_means: Floats
    estimates: Floats  # the coefficient of each contrast
    within: Flags  # the contrasts that no whole plot's shift can move: all of them, unless this is a split plot
    resolution: float  # the rounding of floating point, at this response's size
    pure_error: PureError | None = None
    spread_of: str | None = None  # for a log variance, the response that it is of

    @property
    def lost(self) -> LostRun | None:
        return self.table.lost.get(self.columns[0])

    @property
    def is_corner(self) -> Flags:
        return np.asarray(self.runs >= 0)

    @property
    def is_by_run(self) -> bool:
        """Whether it has one value a run rather than one a row, as the log variance of replicates does."""
        return self.spread_of is not None and len(self.columns) == 1

    @property
    def is_well_replicated(self) -> bool:
        """Whether most runs are replicated, so that the replicates are a better judge than the smaller effects."""
        return bool(np.median(self.table.copies) > 1 and self.replication.df > 1)

    @property
    def is_split(self) -> bool:
        return not self.within.all()

    @property
    def between(self) -> Flags:
        """The contrasts that are constant in every whole plot."""
        return ~self.within & self.replication.is_between_plots

    @cached_property
    def rounding_variance(self) -> float:
        """What the rounding of the records adds to the variance of a run's mean."""
        if self.spread_of:
            return 0
        return float(self.record_variance * np.mean(1 / self._planned_copies) / len(self.columns))

    @property
    def deviation(self) -> float:
        """A rough standard deviation of one row, from Lenth's PSE."""
        sizes = np.sort(np.abs(self.estimates[self.within] if self.within.any() else self.estimates))
        error = np.nan_to_num(pseudo_standard_error(sizes[None], len(sizes))[0])
        return max(float(error * math.sqrt(self._planned_copies.sum())), math.sqrt(self.rounding_variance))

    @property
    def _planned_copies(self) -> Integers:
        return np.maximum(self.table.copies, 1)

    def stratum(self, columns: Flags) -> "Response":
        """The response with only these estimates, for a method that sees nothing else."""
        return replace(self, estimates=self.estimates[columns], within=np.ones(columns.sum(), bool))

    def less(self, place: int, error: float) -> "Response":
        """The response with that much taken from one row."""
        return self.less_by_row(error * (np.arange(len(self.runs)) == place))

    def less_by_row(self, change: Floats) -> "Response":
        """The response with these amounts taken from its rows."""
        levelled, runs = self.replication.levelling @ change, self.table.design.runs
        totals, counts = (np.bincount(self.runs + 1, each, runs + 1)[1:] for each in (levelled, None))
        moved = self.less_by_run(totals / np.maximum(counts, 1))
        return replace(moved, values=self.values - change, levelled=self.levelled - levelled)

    def less_by_run(self, change: Floats) -> "Response":
        """The response with these amounts taken from its runs' means. The rows stay as they are."""
        design = self.table.design
        estimates = self.estimates - change @ design.contrasts / design.runs
        return replace(self, estimates=estimates, run_means=self.run_means - change)
