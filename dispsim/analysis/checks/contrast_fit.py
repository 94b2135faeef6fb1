"""The effects that are found once something has been allowed for, and their sizes by least squares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dispsim.analysis import vote
from dispsim.analysis.findings import Examiner, Finding
from dispsim.analysis.pure_error import PureError
from dispsim.analysis.responses import Response
from dispsim.calibration.null_sample import Rate
from dispsim.designs.least_squares import LinearModel
from dispsim.methods.location.lenth import Lenth
from dispsim.support import limits
from dispsim.support.arrays import Floats


@dataclass(frozen=True)
class Declared:
    """The effects that one method finds."""

    method: str
    differences: dict[int, float]  # by contrast, from the largest
    rate: Rate
    level: float
    pure_error: PureError | None = None  # where that is what judged them

    @property
    def columns(self) -> list[int]:
        return list(self.differences)

    def sized_by(self, fit: "ContrastFit") -> "Declared":
        """The same effects, with that fit's differences wherever it has them."""
        return replace(self, differences=self.differences | fit.differences)


class ContrastFit(NamedTuple):
    differences: dict[int, float]  # of the contrasts that can be estimated beside the groups
    shifts: Floats  # each row's group, less the mean
    slope: float | None  # in time, where that was asked for and can be estimated


def declared_by(examiner: Examiner, finding: Finding, response: Response) -> Declared:
    differences = {column: 2 * float(response.estimates[column]) for column in vote.active_effects([finding], response)}
    return Declared(finding.name, differences, examiner.rate, examiner.level)


def declared_after(examiner: Examiner, mended: Response) -> Declared:
    """The effects in a response from which a fault or a drift has been taken: by its replicates, or else by LEN89."""
    if mended.pure_error and (mended.is_well_replicated or examiner.design.runs < limits.MIN_RUNS):
        mended = replace(mended, pure_error=mended.replication.pure_error([Fraction(each) for each in mended.values]))
        return declared_by(examiner, examiner.against_pure_error(mended), mended)
    return declared_by(examiner, examiner.finding(Lenth(), mended), mended)


def fit_contrasts(
    response: Response, columns: Sequence[int], *, without: int | None = None, times: Floats | None = None
) -> ContrastFit:
    """The fit of these contrasts and the groups to the factorial runs, perhaps without one row or with a drift."""
    groups, kept = response.replication.groups, response.is_corner & (np.arange(len(response.runs)) != without)
    contrasts = response.table.design.contrasts[response.runs][:, columns]
    model = LinearModel.of(*(each[kept] for each in (contrasts, groups, times) if each is not None))
    coefficients = model.fit(response.values[kept] - response.values[kept].mean()).coefficients
    return ContrastFit(
        {column: 2 * float(coefficients[i]) for i, column in enumerate(columns) if model.estimable[i]},
        groups @ coefficients[len(columns) :][: groups.shape[1]],
        float(coefficients[-1]) if times is not None and model.estimable[-1] else None,
    )
