"""Splitting a design into whole plots, in each of which the factors that are hard to change stay fixed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispsim.designs.regular import base_factors, regular_design
from dispsim.planning.blocking import Blocking, Contrasts, parts_of, spans
from dispsim.planning.candidates import Candidate
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import InputError, listed
from dispsim.support.notices import counted


@dataclass(frozen=True)
class WholePlots:
    candidate: Candidate  # with the hard factors in the columns that suit the plots best
    hard: tuple[int, ...]  # their places among the factors
    plots: Integers  # each run's, from 0, through one replicate after another
    contrasts: Floats  # (runs, any): the columns that are constant within each plot

    @property
    def count(self) -> int:
        return int(self.plots.max()) + 1

    @property
    def kinds(self) -> int:
        """How many different sets of runs the plots hold."""
        return int(self.contrasts.shape[1]) + 1

    @property
    def copies(self) -> int:
        """How many plots hold each of those sets."""
        return self.count // self.kinds

    def error_df(self, blocks: int) -> int:
        """The degrees of freedom that repeated plots give for the noise between plots."""
        return self.count - self.kinds - (blocks - 1)

    def blocking(self, count: int) -> Blocking:
        """Each block holds every kind of plot equally often, so that the blocks confound nothing."""
        if self.copies % count:
            possible = [each for each in range(2, self.copies + 1) if self.copies % each == 0]
            raise InputError(
                f"a block of a split plot holds whole replicates, and these {self.count} plots do not make {count} "
                f"such blocks; {f'choose from {listed(possible)}, or ' if possible else ''}"
                f"take --replicates {count} --plots {count * self.kinds}"
            )
        return Blocking(self.plots * count // self.count, np.empty((self.candidate.design.runs, 0)))


def whole_plots(candidate: Candidate, hard: Sequence[int], count: int | None, replicates: int) -> WholePlots:
    """Return `count` equal plots that hold the hard factors fixed, and balance every other factor.

    A replicate is cut into as few parts as `count` allows, since repeated plots confound nothing and measure the
    noise between plots. Of the possible cuts, the one taken confounds the fewest two-factor interactions with the
    plots, then three-factor ones, and so on.
    """
    design, contrasts = candidate.design, Contrasts.of(candidate.design)
    sizes = [2**power for power in range(1, design.runs.bit_length() - 1)]
    for parts in sizes:
        if count in _counts(parts, replicates) and (span := _best_span(contrasts, hard, parts)):
            return _plots_of(candidate, contrasts, span, hard, count // parts, replicates)
    cuts = [parts for parts in sizes if _best_span(contrasts, hard, parts)]
    what = f"{design.runs * replicates} runs of {candidate.factors} factors ({design.name})"
    if not cuts:
        raise InputError(
            f"in {what}, holding any {len(hard)} factors fixed holds another fixed too; take more --runs, or "
            "name fewer factors with --hard"
        )
    cure = f"choose from {listed(sorted({each for parts in cuts for each in _counts(parts, replicates)}))}"
    if count is None:
        raise InputError(f"say how many whole plots to make of the {what}; {cure}")
    if count % cuts[0] == 0 and count > cuts[0]:
        cure += f", or take --replicates {count // cuts[0]}"
    raise InputError(
        f"{what} do not split into {counted(count, 'equal plot')} with the hard factors fixed in each, and the "
        f"others balanced; {cure}"
    )


def _counts(parts: int, replicates: int) -> list[int]:
    """The numbers of plots that cutting each replicate into these parts can give."""
    return [parts * copies for copies in range(1, replicates + 1) if replicates % copies == 0]


def _best_span(contrasts: Contrasts, hard: Sequence[int], parts: int) -> list[int] | None:
    """The contrasts between plots. Any factors' columns may be among them, if they are as many as the hard factors."""
    wanted, mains = {contrasts.of_factors[factor] for factor in hard}, set(contrasts.of_factors)
    every = spans([0], set(range(len(contrasts.columns))), parts)
    fitting = (span for span in every if len(mains.intersection(span)) == len(hard))
    return min(fitting, key=lambda span: (contrasts.aberration(span), len(wanted.difference(span))), default=None)


def _plots_of(
    candidate: Candidate, contrasts: Contrasts, span: list[int], hard: Sequence[int], copies: int, replicates: int
) -> WholePlots:
    """The hard factors take the columns that lie between plots, which only relabels the design."""
    between = np.isin(contrasts.of_factors, span)
    is_hard = np.isin(np.arange(candidate.factors), hard)
    levels = np.empty_like(candidate.design.levels)
    levels[:, is_hard], levels[:, ~is_hard] = candidate.design.levels[:, between], candidate.design.levels[:, ~between]
    standard = np.lexsort(levels[:, base_factors(levels)].T)
    relabelled = Candidate(regular_design(levels[standard], candidate.design.factors), candidate.factors)
    constant = contrasts.columns[standard][:, span[1:]]
    return WholePlots(relabelled, tuple(hard), parts_of(constant, copies, replicates), constant)
