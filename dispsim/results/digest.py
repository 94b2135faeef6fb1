"""Hundreds of paired differences in a few lines: each method's mean, best and worst case, wins and losses.

A difference has two kinds of Monte Carlo error. That of the cell's own data sets is independent from cell to cell.
That of the two calibrated thresholds is common to all the cells that use them, so it does not average out.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dispsim.calibration.carried_error import carried_error
from dispsim.results.reading import Results
from dispsim.results.tables import CELL_SCHEMA, schema_for
from dispsim.support.arrays import Floats, Integers

Row = dict[str, Any]
Cell = tuple[object, ...]  # its values in the tables' first columns

POWERS = ("ap", "jp")
_RISK = 0.05  # that any cell of one comparison lies outside its margin


class Extreme(NamedTuple):
    """The cell that looks best or worst. Its difference overstates; the best or worst true one is within the bounds."""

    cell: Row
    difference: float
    low: float
    high: float


@dataclass(frozen=True)
class Comparison:
    """One method's rate minus a baseline's, over the cells. To win is to have more power, or a lower error rate."""

    method: str
    against: str
    measure: str
    cells: int
    mean: float
    mean_se: float | None  # None if a cell has one replicate
    wins: int
    losses: int
    best: Extreme
    worst: Extreme
    highest_ier: float | None  # in cells with nothing to find too. None if no cell has an inactive effect
    against_highest_ier: float | None


def comparisons(results: Results, measures: Iterable[str] = ()) -> list[Comparison]:
    """One for each method, baseline and measure, over the cells that `results.differences` has rows for.

    The default measure is average power or, for a method with nothing to find, the study's error rate.
    """
    study = results.manifest.study
    cell_of = attrgetter(*schema_for(study, CELL_SCHEMA).names)
    nulls = {cell_of(cell): cell.null for cell in study.cells} if study.against else {}
    pairings = [_Pairing(results, *pair, nulls) for pair in study.compared]
    found = (pairing.compared(measure) for measure in tuple(measures) or (None,) for pairing in pairings)
    return [each for each in found if each]


class _Pairing:
    """The rows of one method's differences from one baseline, with the rates and thresholds behind them."""

    def __init__(self, results: Results, method: int, baseline: int, nulls: dict[Cell, int]) -> None:
        self._manifest, study = results.manifest, results.manifest.study
        self._labels = label, against = study.methods[method].label, study.methods[baseline].label
        self._rows = results.differences.filter((pc.field("method") == label) & (pc.field("against") == against))
        self._columns = schema_for(study, CELL_SCHEMA).names
        cells = self._cells_of(self._rows)

        own = results.summary.filter(pc.field("method") == label)
        places = {cell: place for place, cell in enumerate(self._cells_of(own))}
        self._own = own.take(pa.array([places.get(cell) for cell in cells], pa.int64()))

        first_rules = np.array([nulls[cell] for cell in cells], np.int64) * len(study.methods)
        self._rules = first_rules + method, first_rules + baseline

    def compared(self, measure: str | None) -> Comparison | None:
        """None if no cell has that measure."""
        measure = measure or ("ap" if self._rows["ap"].null_count < len(self._rows) else self._manifest.study.rate)
        used = np.flatnonzero(self._rows[measure].is_valid().to_numpy())
        if not used.size:
            return None
        rows = self._rows.take(used)
        differences, errors, replicates = (rows[name].to_numpy() for name in (measure, f"{measure}_se", "replicates"))
        carried, carried_by_sum = self._calibration_errors(measure, used)
        z = NormalDist().inv_cdf(1 - _RISK / (2 * len(rows)))
        # A few replicates can all agree, and then their own spread says nothing.
        margins = z * np.sqrt(np.nan_to_num(errors) ** 2 + (z / replicates) ** 2 + carried**2)
        lows, highs = np.maximum(differences - margins, -1), np.minimum(differences + margins, 1)

        def extreme(of: Any, place: int) -> Extreme:
            (cell,) = rows.select(self._columns).slice(place, 1).to_pylist()
            return Extreme(cell, float(differences[place]), float(of(lows)), float(of(highs)))

        ends = [
            (int((lows > 0).sum()), extreme(np.max, int(differences.argmax()))),
            (int((highs < 0).sum()), extreme(np.min, int(differences.argmin()))),
        ]
        (wins, best), (losses, worst) = ends if measure in POWERS else ends[::-1]
        mean, mean_se = float(differences.mean()), float(np.hypot(np.linalg.norm(errors), carried_by_sum) / len(rows))
        own_ier, against_ier = (_defined(np.fmax.reduce(rates)) for rates in self._rates("ier"))
        return Comparison(
            *self._labels, measure, len(rows), mean, _defined(mean_se), wins, losses, best, worst, own_ier, against_ier
        )

    def _rates(self, measure: str) -> tuple[Floats, Floats]:
        """The method's and the baseline's. The second is derived, since a filter may have removed its rows."""
        own = self._own[measure].to_numpy()
        return own, np.clip((own - self._rows[measure].to_numpy()).round(12), 0, 1)

    def _calibration_errors(self, measure: str, used: Integers) -> tuple[Floats, float]:
        """The standard errors that the thresholds give to each of these rows' differences, and to their sum.

        Two thresholds count as independent. Those found from the same null data sets err together, so this errs high.
        """
        study, thresholds = self._manifest.study, self._manifest.thresholds
        levels, level_errors = np.array([each.held_level(study.level) for each in thresholds]).T
        # A method that is listed twice has one threshold, and so has a dispersion method under every null.
        estimates = np.unique([each.key for each in thresholds], return_inverse=True)[1]
        own_rules, against_rules = (rules[used] for rules in self._rules)
        distinct = estimates[own_rules] != estimates[against_rules]
        variances, by_estimate = np.zeros(len(used)), np.zeros(len(thresholds))
        for rates, rules in zip(self._rates(measure), (own_rules, against_rules), strict=True):
            known = np.nan_to_num(rates[used], nan=0.5)  # an unfinished study may lack one; a half moves most
            errors = np.where(distinct, carried_error(measure, known, levels[rules], level_errors[rules]), 0)
            variances += errors**2
            np.add.at(by_estimate, estimates[rules], errors)
        return np.sqrt(variances), float(np.linalg.norm(by_estimate))

    def _cells_of(self, table: pa.Table) -> list[Cell]:
        return list(zip(*(table[name].to_pylist() for name in self._columns), strict=True))


def _defined(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
