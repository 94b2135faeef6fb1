"""A factor that one response's equation leaves out is not free if it moves another response of the file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dispsim.analysis.remark import Remark
from dispsim.datafile.run_table import RunTable
from dispsim.designs.least_squares import LinearModel, independent, indicators
from dispsim.prediction.equation import products
from dispsim.prediction.fitting import Fit
from dispsim.support.arrays import Floats

_LEVEL = 0.01  # of each t test, in a column that nobody asked to analyse
_LEAST_DF = 2


@dataclass(frozen=True, kw_only=True)
class NotFree(Remark):
    code = "not_free"
    factor: int
    responses: list[str]


def driven_columns(table: RunTable, fits: Sequence[Fit]) -> dict[str, set[int]]:
    """The factors that move each response: by its equation if it has one, and otherwise by t tests."""
    own = {each.observed.source: set(each.equation.factors) for each in fits}
    return own | {name: _drivers(table, values) for name, values in table.measured.items()}


def not_free(fit: Fit, drivers: Mapping[str, set[int]]) -> Iterator[NotFree]:
    for place, factor in enumerate(fit.observed.table.factors):
        if place not in fit.equation.factors and (names := [name for name, own in drivers.items() if place in own]):
            yield NotFree(subject=factor.name, factor=place, responses=names)


def _drivers(table: RunTable, values: Floats) -> set[int]:
    """The main effects are fitted, and the two-factor interactions too where that leaves room to test them."""
    kept, count = np.isfinite(values) & table.is_readable, len(table.factors)
    blocks, found = indicators(table.blocks or [""] * len(values))[kept], set[int]()
    for order in (1, 2):
        words = [word for length in range(1, order + 1) for word in combinations(range(count), length)]
        if len(words) + _LEAST_DF >= kept.sum():
            break
        columns = np.column_stack([blocks, products(table.settings[kept], words)])
        used = independent(columns)
        p_values = np.ones(len(used))
        fitted = LinearModel(columns[:, used]).fit(centred := values[kept] - values[kept].mean())
        p_values[used] = np.where(np.abs(fitted.coefficients) > 1e-9 * np.abs(centred).max(), fitted.p_values, 1)
        found.update(
            factor for word, p in zip(words, p_values[blocks.shape[1] :], strict=True) if p <= _LEVEL for factor in word
        )
    return found
