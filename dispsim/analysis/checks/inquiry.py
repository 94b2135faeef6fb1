"""What every check is given. A check is a function from an Inquiry to its remarks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from dispsim.analysis.findings import Examiner, Finding
from dispsim.analysis.remark import Kind, Remark, first_of
from dispsim.analysis.responses import Response
from dispsim.methods.dispersion.sequential import LocationModel
from dispsim.support import limits
from dispsim.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Disturbance(Remark):
    """A remark on something that shifts the rows, and that later checks must not take for anything else."""

    shifts: Floats | None  # by row; None where they are not to be taken out


@dataclass(frozen=True)
class Inquiry:
    examiner: Examiner
    response: Response
    findings: list[Finding]
    location: LocationModel  # for the tests of variances
    spread: Response | None  # the response's log variance
    remarks: tuple[Remark, ...] = ()  # of the earlier checks

    @property
    def is_complete(self) -> bool:
        """Whether it is a measured response with every run, in a design that is large enough for the methods.

        A log variance is too skewed for the checks, and is nobody's record.
        """
        return not (self.response.spread_of or self.response.lost) and self.examiner.design.runs >= limits.MIN_RUNS

    @property
    def steadied(self) -> Response:
        """The response without the shifts that earlier checks have found."""
        response = self.response
        for each in self.remarks:
            if isinstance(each, Disturbance) and each.shifts is not None:
                response = response.less_by_row(each.shifts)
        return response

    def found(self, kind: type[Kind]) -> Kind | None:
        return first_of(kind, self.remarks)


Check = Callable[[Inquiry], Iterable[Remark]]
