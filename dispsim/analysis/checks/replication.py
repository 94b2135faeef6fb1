"""What the replicates and centre points of a response allow, and what they show."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from dispsim.analysis.checks.faults.suspect import Suspect
from dispsim.analysis.checks.inquiry import Inquiry
from dispsim.analysis.pure_error import PURE, Curvature, PureError
from dispsim.analysis.remark import Remark


@dataclass(frozen=True, kw_only=True)
class Lost(Remark):
    """A run has no response."""

    code = "lost_run"
    rows: list[int]
    is_dropped: bool  # by the user
    suggested: float  # by the other runs, on the scale that is analysed


@dataclass(frozen=True, kw_only=True)
class UnequalReplicates(Remark):
    """The runs' means differ in precision, which only the test against pure error allows for."""

    code = "unequal_replicates"
    least: int
    most: int


@dataclass(frozen=True, kw_only=True)
class Noise(Remark):
    """The error that the effects were tested against."""

    code = "pure_error"
    error: PureError


@dataclass(frozen=True, kw_only=True)
class Bend(Remark):
    """How the centre points compare with the corners."""

    code = "curvature"
    curvature: Curvature | None  # None where nothing measures the error
    rests_on_suspect: bool = False  # the verdict would change if the suspect row had what the others suggest


def check_replication(inquiry: Inquiry) -> Iterator[Remark]:
    response, names = inquiry.response, [each.name for each in inquiry.findings]
    copies = response.table.copies
    if lost := response.lost:
        suggested = float(response.run_means[lost.run])
        yield Lost(subject=str(lost.rows[0]), rows=lost.rows, is_dropped=lost.dropped, suggested=suggested)
    elif copies.min() < copies.max() and set(names) - {PURE.name} and not response.spread_of:
        yield UnequalReplicates(subject=response.name, least=int(copies.min()), most=int(copies.max()))
    if response.pure_error and PURE.name in names:
        yield Noise(subject=response.name, error=response.pure_error)


def check_curvature(inquiry: Inquiry) -> Iterator[Bend]:
    response, suspect = inquiry.response, inquiry.found(Suspect)
    if response.pure_error is None:
        if response.table.centre_rows and not response.spread_of:
            yield Bend(subject=response.name, curvature=None)
    elif curvature := response.pure_error.curvature:
        is_clear_if_mended = curvature.is_clear
        if suspect:
            values = response.less(suspect.place, suspect.error).values
            mended = response.replication.pure_error([Fraction(each) for each in values.tolist()])
            is_clear_if_mended = bool(mended and mended.curvature and mended.curvature.is_clear)
        yield Bend(
            subject=response.name, curvature=curvature, rests_on_suspect=is_clear_if_mended != curvature.is_clear
        )
