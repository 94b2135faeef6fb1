"""A steady drift of the response over the order in which the runs were made."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dispsim.analysis.checks.contrast_fit import Declared, declared_after, fit_contrasts
from dispsim.analysis.checks.inquiry import Disturbance, Inquiry
from dispsim.analysis.checks.shift_odds import ShiftOdds

_ODDS = 3  # by which a drift must beat the alternatives
_FAULTY = 0.1  # the share of those alternatives that have a faulty run, which early or late can look like a drift


@dataclass(frozen=True, kw_only=True)
class Drift(Disturbance):
    code = "drift"
    slope: float  # for each run, on the scale that is analysed
    total: float  # from the first run to the last
    declared: Declared


def check_drift(inquiry: Inquiry) -> Iterator[Drift]:
    response = inquiry.response
    if response.spread_of or not response.table.is_order_known or not (odds := ShiftOdds(response)).is_possible:
        return
    times = np.array(response.table.run_order) - np.mean(response.table.run_order or 0)
    drift = odds.of_pattern(times)
    if not beats_the_alternatives(drift.log_odds, -np.inf):  # the odds of a fault cost more, and cannot help it
        return
    if not beats_the_alternatives(drift.log_odds, odds.log_odds_of_a_fault(odds.of_rows())):
        return
    declared = declared_after(inquiry.examiner, inquiry.steadied.less_by_row(drift.size * times))
    fit = fit_contrasts(response, declared.columns, times=times)
    slope = drift.size if fit.slope is None else fit.slope
    yield Drift(
        subject=str(response.table.order_column),
        shifts=slope * times,
        slope=slope,
        total=slope * float(np.ptp(times)),
        declared=declared.sized_by(fit),
    )


def beats_the_alternatives(log_odds: float, log_odds_of_a_fault: float) -> bool:
    return bool(log_odds - np.logaddexp(np.log(1 - _FAULTY), np.log(_FAULTY) + log_odds_of_a_fault) > np.log(_ODDS))
