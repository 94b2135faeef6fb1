"""One measurement that lies far from the other repeats of its run."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dispsim.analysis.checks.faults.suspect import Slip, Suspect, likeliest_slip
from dispsim.analysis.checks.inquiry import Inquiry
from dispsim.analysis.observed import Observed
from dispsim.analysis.remark import Remark
from dispsim.calibration.fault_check import LEVEL
from dispsim.designs.least_squares import t_p_values
from dispsim.support.arrays import Floats

_LEAST_DF = 3


@dataclass(frozen=True, kw_only=True)
class WildRepeat(Remark):
    code = "wild_repeat"
    row: int
    column: str
    value: float
    others: dict[str, float]  # the row's other repeats
    p_value: float  # allowing for the number of measurements
    slip: Slip | None


def check_repeats(inquiry: Inquiry) -> Iterator[WildRepeat]:
    if inquiry.response.spread_of or (wild := wild_repeat(inquiry.response)) is None:
        return
    suspect = inquiry.found(Suspect)
    if not (suspect and suspect.row == wild.row and suspect.slip):  # which already names the column
        yield wild


def wild_repeat(observed: Observed) -> WildRepeat | None:
    """The measurement that is farthest from the rest of its row, if Bonferroni's p-value is below the level."""
    recorded = observed.recorded
    if recorded.shape[1] < 2 or observed.table.is_centre.all():
        return None
    values = np.vectorize(observed.on_scale)(recorded)
    errors = (values - values.mean(axis=1, keepdims=True)) * values.shape[1] / (values.shape[1] - 1)
    # Two repeats disagree with each other equally: the one that is farther from the other runs is named.
    is_largest = np.abs(errors) >= np.abs(errors).max() * (1 - 1e-9)
    remoteness = np.where(is_largest, np.abs(values - np.median(values)), -1)
    place, repeat = divmod(int(remoteness.argmax()), values.shape[1])
    p_value, deviation = _test(observed, values, place, repeat, observed.record_variance)
    if p_value <= LEVEL and not observed.transform and recorded.min() > 0:
        # Where the spread grows with the mean, the largest run's repeats stand out, but not their logarithms.
        p_value = max(p_value, _test(observed, np.log(recorded), place, repeat, 0)[0])
    if p_value > LEVEL:
        return None
    column, count = observed.columns[repeat], len(observed.columns)
    slip = likeliest_slip(observed, place, errors[place, repeat] / count, deviation / count)
    cells = dict(zip(observed.columns, recorded[place].tolist(), strict=True))
    return WildRepeat(
        subject=str(row := observed.table.rows[place]),
        row=row,
        column=column,
        value=cells.pop(column),
        others=cells,
        p_value=p_value,
        slip=slip if slip and slip.column == column else None,
    )


def _test(observed: Observed, values: Floats, place: int, repeat: int, least: float) -> tuple[float, float]:
    """The p-value of one measurement against the rest of its row, and the standard deviation of that difference.

    Repeats are made to find dispersion effects, so the value must stand out among all the rows, and also among those
    that share its level of any one factor. No variance is taken to be below `least`.
    """
    count, rest = values.shape[1], np.delete(values[place], repeat)
    squares, df = values.var(axis=1) * count, np.full(len(values), count - 1)
    squares[place], df[place] = rest.var() * len(rest), count - 2
    halves = np.vstack([np.ones(len(values), bool), (observed.table.settings == observed.table.settings[place]).T])
    if not len(halves := halves[halves @ df >= _LEAST_DF]):
        return 1, np.inf
    variances = np.maximum(halves @ squares / (halves @ df), max(least, 1e-200)) * count / (count - 1)
    p_values = t_p_values((values[place, repeat] - rest.mean()) / np.sqrt(variances), halves @ df)
    return float(p_values.max()) * (values.size if count > 2 else len(values)), float(np.sqrt(variances[0]))
