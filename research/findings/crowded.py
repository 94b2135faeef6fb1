"""Few or many effects on random columns, and how far each method falls short of the best published one."""

import math
from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from dispsim.designs.regular import full_factorial
from dispsim.methods.registry import EQUAL_VARIANCE_METHODS
from dispsim.report.study.rows import Row
from research.measured import Measured, Value

PUBLISHED = [kind.name for kind in EQUAL_VARIANCE_METHODS]
COUNTS = {8: (1, 2, 3), 16: (1, 3, 4, 6), 32: (2, 6, 8, 12)}  # of active effects, by runs
SIZES = (3, 5, 8)  # in standard errors
FAULT = 10  # in σ
DRAWS, REPLICATES = 32, 512  # of the columns and signs, and of the data sets for each
MOST_IER = 0.075  # a method that passes this in a cell has bought its power there, and sets no standard


def crowded_study(runs: int) -> dict[str, object]:
    """The scenario file's keys. Columns matter to LN97 and to our methods, so each count gets many random sets."""
    rng, effects = np.random.default_rng(runs), full_factorial(runs.bit_length() - 1).effects
    locations = [
        [str(rng.choice(["", "-"])) + effects[column] for column in rng.choice(len(effects), count, replace=False)]
        for count in COUNTS[runs]
        for _ in range(DRAWS)
    ]
    sizes = {"beta": [size / runs**0.5 for size in SIZES], "faulty": [0, FAULT]}
    return {
        "design": f"2^{runs.bit_length() - 1}",
        "methods": [*PUBLISHED, "JBM", "RBM", "RBMC"],
        "replicates": REPLICATES,
        "scenarios": [{"location": location, **sizes} for location in locations],
    }


class Setting(NamedTuple):
    runs: int
    effects: int
    size: int  # in standard errors
    faulty: bool

    @property
    def crowded(self) -> bool:
        return self.effects > (self.runs - 1) / 4


class Rates(NamedTuple):
    power: Value
    ier: float


Cell = dict[str, Rates]  # by method


def pooled(studies: dict[int, Measured]) -> dict[Setting, Cell]:
    """The means over the random columns, from a study for each number of runs. The errors cover that choice too."""
    rows: dict[Setting, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for runs, study in studies.items():
        for row in study.rows_with():
            setting = Setting(runs, len(row["location"].split()), round(row["beta"] * runs**0.5), bool(row["faulty"]))
            rows[setting][row["method"]].append(row)

    def mean_rates(own: list[Row]) -> Rates:
        powers = [row["ap"] for row in own]
        return Rates(Value(fmean(powers), stdev(powers) / len(own) ** 0.5), fmean(row["ier"] for row in own))

    return {setting: {name: mean_rates(own) for name, own in cell.items()} for setting, cell in rows.items()}


def dispersed_cells(*studies: Measured) -> list[Cell]:
    """The cells with both kinds of effect, from studies that apply different methods to the same cells."""
    cells: dict[tuple[object, ...], Cell] = defaultdict(dict)
    for study in studies:
        for row in study.rows_with():
            if row["dispersion"] != "{}" and row["location"] != "{}":
                cell = cells[tuple(row[name] for name in study.rows.cell_columns)]
                cell[row["method"]] = Rates(Value(row["ap"], row["ap_se"]), row["ier"])
    return list(cells.values())


def best_published(cell: Cell) -> str:
    return max((name for name in PUBLISHED if cell[name].ier <= MOST_IER), key=lambda name: cell[name].power)


def worst_shortfall(method: str, cells: Iterable[Cell]) -> Value:
    """The most by which the best published method's power exceeds this one's. It is negative if it never does."""
    return max(cell[best_published(cell)].power - cell[method].power for cell in cells)


def cells_where(cells: dict[Setting, Cell], **wanted: object) -> list[Cell]:
    return [cell for each, cell in cells.items() if all(getattr(each, name) == own for name, own in wanted.items())]


def highest_ier(method: str, cells: dict[Setting, Cell], *studies: Measured) -> float:
    """In those cells and in all of the studies', including the ones with no location effect."""
    rates = [row["ier"] for study in studies for row in study.rows_with(method=method)]
    return float(max(*rates, *(cell[method].ier for cell in cells.values())))


def largest_error(cells: dict[Setting, Cell]) -> str:
    """A bound on the standard error of any difference between two methods' powers, rounded up."""
    most = max(rates.power.se for cell in cells.values() for rates in cell.values())
    return f"{math.ceil(100 * math.sqrt(2) * most) / 100:.2f}"
