"""A value far from all the others: the coarse check for a faulty run, where RBM cannot look for one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dispsim.analysis.checks.faults.suspect import Suspect
from dispsim.analysis.checks.inquiry import Inquiry
from dispsim.analysis.observed import Observed
from dispsim.analysis.remark import Remark
from dispsim.designs.least_squares import TINY, LinearModel, indicators, t_p_values
from dispsim.support.arrays import Floats

_LEVEL = 0.001  # experimentwise. No effects are fitted, so real ones widen the others' spread


@dataclass(frozen=True, kw_only=True)
class StrayValue(Remark):
    code = "stray_value"
    response: str
    row: int


def check_stray_value(inquiry: Inquiry) -> Iterator[StrayValue]:
    """Beside a lost run, any row. Otherwise only a centre point, which may have too few replicates to judge it by."""
    response = inquiry.response
    if response.spread_of or inquiry.found(Suspect):
        return
    if (stray := stray_value(response)) and (response.lost or stray.row in response.table.centre_rows):
        yield stray


def stray_value(observed: Observed) -> StrayValue | None:
    """The row that lies far from the rest, in any table. The groups may differ, and the centre from the corners."""
    table, values = observed.table, observed.values
    if not table.rows:
        return None
    model = LinearModel.of(indicators(table.groups or [""] * len(values)), table.is_centre)
    if (place := _farthest(values, model)) is None:
        return None
    # Effects that multiply make the largest run stand out, but not its logarithm.
    if not observed.transform and values.min() > 0 and _farthest(np.log(values), model) != place:
        return None
    return StrayValue(subject=str(table.rows[place]), response=observed.name, row=table.rows[place])


def _farthest(values: Floats, model: LinearModel) -> int | None:
    """The largest residual, studentised without itself, if Bonferroni's p-value is below the level."""
    values = values - np.median(values)
    fit, df = model.fit(values), model.df - 1
    deletions = fit.deletions
    # Two centre points disagree with each other equally: the one that is farther from the corners is named.
    place = int(np.argmax(np.where(deletions >= deletions.max() * (1 - TINY), np.abs(values), -1)))
    if df < 2 or deletions[place] <= TINY**2 * (values @ values) or np.ptp(np.delete(values, place)) == 0:
        return None
    t = np.sqrt(df * deletions[place] / max(fit.squares - deletions[place], TINY * deletions[place]))
    return place if t_p_values(t, df) * len(values) < _LEVEL else None
