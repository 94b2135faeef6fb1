"""The checks, in the order in which they are made."""

from dataclasses import replace

from dispsim.analysis.checks.drift import check_drift
from dispsim.analysis.checks.faults.faulty_run import check_faulty_run
from dispsim.analysis.checks.faults.stray_value import check_stray_value, stray_value
from dispsim.analysis.checks.faults.wild_repeat import check_repeats, wild_repeat
from dispsim.analysis.checks.groups import check_blocks, check_strata
from dispsim.analysis.checks.inquiry import Check, Inquiry
from dispsim.analysis.checks.replication import check_curvature, check_replication
from dispsim.analysis.checks.scale import check_scale
from dispsim.analysis.checks.variances import check_variances
from dispsim.analysis.observed import Observed
from dispsim.analysis.remark import Remark

# Each check sees the remarks of those before it. What shifts many rows comes first, since it could pass for a faulty
# run. A faulty run could pass for the wrong scale or for unequal variances, and either of those may overrule it.
CHECKS: tuple[Check, ...] = (
    check_replication,
    check_strata,
    check_blocks,
    check_drift,
    check_faulty_run,
    check_repeats,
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


def wrong_values(observed: Observed) -> list[Remark]:
    """The remarks of the checks that need no design, and so serve any table."""
    return [each for each in (wild_repeat(observed), stray_value(observed)) if each]
