"""The checks, in the order in which they are made."""

from dataclasses import replace

from dispsim.analysis.checks.blocks import check_blocks
from dispsim.analysis.checks.faulty_run import check_faulty_run
from dispsim.analysis.checks.inquiry import Check, Inquiry
from dispsim.analysis.checks.replication import check_curvature, check_replication
from dispsim.analysis.checks.scale import check_scale
from dispsim.analysis.checks.stray_value import check_stray_value
from dispsim.analysis.checks.variances import check_variances
from dispsim.analysis.remark import Remark

# Each check sees the remarks of those before it. What shifts many rows comes first, since it could pass for a faulty
# run. A faulty run could pass for the wrong scale or for unequal variances, and either of those may overrule it.
CHECKS: tuple[Check, ...] = (
    check_replication,
    check_blocks,
    check_faulty_run,
    check_scale,
    check_variances,
    check_curvature,
    check_stray_value,
)


def remarks_on(inquiry: Inquiry) -> list[Remark]:
    for check in CHECKS:
        new = list(check(inquiry))
        overruled = {each.overrules for each in new}
        inquiry = replace(inquiry, remarks=(*(each for each in inquiry.remarks if each.code not in overruled), *new))
    return list(inquiry.remarks)
