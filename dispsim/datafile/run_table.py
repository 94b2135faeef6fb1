"""One experiment as a table of rows. Every command that takes a data file starts from this."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np

from dispsim.datafile.formats.rows import Stored
from dispsim.datafile.values.factors import Factor
from dispsim.support.arrays import Flags, Floats, Integers

__all__ = ["Factor", "RunTable"]


@dataclass(frozen=True, kw_only=True, eq=False)
class RunTable:
    """Any table of two-level settings, whether or not it is an orthogonal design."""

    path: Path
    factors: list[Factor]
    duplicates: dict[str, list[str]]  # the columns that restate each factor
    block_columns: list[str]
    plot_columns: list[str]
    order_column: str | None
    ignored: list[str]  # the columns that are no factor, response, group or covariate
    percentages: dict[str, int]  # the responses that are shares of a whole, and the value of that whole: 100 or 1
    centre_rows: list[int]
    decimal: str  # the file's mark
    stored: dict[str, dict[str, Stored]]  # by column, what a workbook holds for each text in `cells`
    readings: list[str]
    warnings: list[str]

    rows: list[int]  # each data row's number in the file; the fields below have one entry for each
    settings: Floats  # (rows, factors), coded; NaN where a dropped row cannot be read
    responses: dict[str, list[Fraction | None]]  # None where the value is missing or the row is dropped
    blocks: list[str] | None
    plots: list[str] | None  # whole plots; no two plots share a label, even where the file's labels restart
    run_order: list[int] | None  # the row's place in time, from 1; 0 in a row that is left out
    covariates: dict[str, Floats]  # those that the user named; NaN only in a row without any response
    measured: dict[str, Floats]  # the ignored columns that hold measurements; NaN where one is missing
    cells: dict[str, list[str]]  # every column, as text

    @property
    def is_centre(self) -> Flags:
        return np.isin(self.rows, self.centre_rows)

    @property
    def is_readable(self) -> Flags:
        return np.asarray(~np.isnan(self.settings).any(axis=1))

    @cached_property
    def groups(self) -> list[str] | None:
        """Each row's finest group: its block and its whole plot together."""
        if self.blocks and self.plots:
            return [f"{block} / {plot}" for block, plot in zip(self.blocks, self.plots, strict=True)]
        return self.blocks or self.plots

    @cached_property
    def is_order_known(self) -> bool:
        """Whether the rows have an order in time. One that only repeats the standard order says nothing of time."""
        if self.run_order is None:
            return False
        in_order = self.settings[np.argsort(self.run_order, kind="stable")]
        return not _is_standard_order(in_order[(np.abs(in_order) == 1).all(axis=1)])

    def block_numbers(self, kept: Flags) -> Integers:
        """The block of each row that is kept, counted from 0."""
        return np.unique(np.array(self.blocks or [""] * len(self.rows))[kept], return_inverse=True)[1]

    def values_of(self, response: str) -> list[Fraction]:
        """The values that are not missing: one for each row of `of(response)`."""
        return [value for value in self.responses[response] if value is not None]

    def without(self, rows: Collection[int]) -> Self:
        """The table without the rows that have these numbers in the file."""
        kept = [row not in rows for row in self.rows]
        return replace(
            self,
            centre_rows=[row for row in self.centre_rows if row not in rows],
            rows=list(compress(self.rows, kept)),
            settings=self.settings[kept],
            responses={name: list(compress(values, kept)) for name, values in self.responses.items()},
            blocks=self.blocks and list(compress(self.blocks, kept)),
            plots=self.plots and list(compress(self.plots, kept)),
            run_order=self.run_order and list(compress(self.run_order, kept)),
            covariates={name: values[kept] for name, values in self.covariates.items()},
            measured={name: values[kept] for name, values in self.measured.items()},
            cells={name: list(compress(cells, kept)) for name, cells in self.cells.items()},
        )

    def of(self, *responses: str) -> Self:
        """The table of these responses alone, without the rows that lack any of them."""
        own = {name: self.responses[name] for name in responses}
        lacking = {
            row for values in own.values() for row, value in zip(self.rows, values, strict=True) if value is None
        }
        return replace(self, responses=own).without(lacking)


def _is_standard_order(corners: Floats) -> bool:
    """Whether one factor changes at every run, another at every second, and another at every fourth.

    Replicates that stand together count as one run, and one run may be absent.
    """
    changes = corners[1:] != corners[:-1]
    changes = changes[changes.any(axis=1)]
    if len(changes) < 6:
        return False
    for absent in range(len(changes) + 2):
        places = np.delete(np.arange(len(changes) + 2), absent)
        patterns = (np.diff(places // period % 2) != 0 for period in (1, 2, 4))
        if all((changes == pattern[:, None]).all(axis=0).any() for pattern in patterns):
            return True
    return False
