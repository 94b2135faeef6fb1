"""What the groups do to the verdicts: whole plots, and blocks that are partly confounded with effects."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from dispsim.analysis import vote
from dispsim.analysis.checks.contrast_fit import fit_contrasts
from dispsim.analysis.checks.faults.faulty_run import find_suspect
from dispsim.analysis.checks.inquiry import Disturbance, Inquiry
from dispsim.analysis.heredity import word_of
from dispsim.analysis.remark import Remark
from dispsim.analysis.responses import Response
from dispsim.support.arrays import Floats
from dispsim.support.errors import listed


@dataclass(frozen=True, kw_only=True)
class UnadjustedBlocks(Disturbance):
    code = "unadjusted_blocks"
    columns: list[int]  # the contrasts that hold a part of the blocks' differences
    differences: dict[int, float]  # of the active effects, by least squares with the blocks fitted


@dataclass(frozen=True, kw_only=True)
class Strata(Remark):
    """The effects of a split plot were judged against two errors."""

    code = "split_plot"
    plots: int
    between: list[int]  # the contrasts that have the plots' error
    unjudged: list[int]  # those whose stratum holds too little
    is_balanced: bool


def check_strata(inquiry: Inquiry) -> Iterator[Strata]:
    response, table = inquiry.response, inquiry.response.table
    if response.is_split and not response.spread_of:
        sizes = Counter(compress(table.plots or (), response.is_corner))
        is_even = len(set(sizes.values())) == 1 and np.ptp(table.copies) == 0
        yield Strata(
            subject=listed(table.plot_columns),
            plots=len(set(table.plots or ())),
            between=np.flatnonzero(~response.within).tolist(),
            unjudged=sorted(vote.unjudged(inquiry.findings, response)),
            is_balanced=bool(is_even and (response.within | response.between).all()),
        )


def check_blocks(inquiry: Inquiry) -> Iterator[UnadjustedBlocks]:
    response, design = inquiry.response, inquiry.examiner.design
    if response.spread_of or not (columns := _unadjusted(response)):
        return
    active = vote.active_effects(inquiry.findings, response)
    shown = active or [column for column in columns if len(word_of(design.effects[column], design)) == 1]
    yield UnadjustedBlocks(
        subject=listed(each.name for each in response.table.groupings if set(each.confounded) & set(columns)),
        columns=columns,
        differences=fit_contrasts(response, shown).differences,
        shifts=_shifts(inquiry, active) if inquiry.is_complete else None,
    )


def _unadjusted(response: Response) -> list[int]:
    groupings = [each for each in response.table.groupings if not each.whole_plot]
    partly, wholly = (
        {column for each in groupings for column, is_whole in each.confounded.items() if is_whole == whole}
        for whole in (False, True)
    )
    return sorted(column for column in partly - wholly if response.replication.holds_groups[column])


def _shifts(inquiry: Inquiry, active: Sequence[int]) -> Floats:
    """Each row's block, less the mean. A suspect run is left out of the fit, or it would move its whole block."""
    response, suspect = inquiry.response, find_suspect(inquiry.examiner, inquiry.response, inquiry.findings)
    columns = suspect.declared.columns if suspect and suspect.declared else active
    return np.asarray(fit_contrasts(response, columns, without=suspect.place if suspect else None).shifts)
