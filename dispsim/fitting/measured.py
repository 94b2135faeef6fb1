"""One response of a table as the model takes it, or the reason why it cannot."""

import math
from dataclasses import dataclass

import numpy as np

from dispsim.datafile.run_table import RunTable
from dispsim.designs.least_squares import LinearModel
from dispsim.fitting.model import Groups, Layout, standardised
from dispsim.fitting.scales import CANDIDATES, Scale
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, shown
from dispsim.support.notices import counted

MAX_FACTORS, MAX_ROWS = 31, 1024
_LEAST_FREEDOM = 3
_WIDEST_RANGE = 1e100  # so that squares stay within floating point


class NothingToFitError(InputError):
    """This response cannot be fitted, though another of the same table may be."""


@dataclass(frozen=True, eq=False)
class Measured:
    """A response, with the rows that have it."""

    name: str
    table: RunTable
    values: Floats
    layout: Layout
    scales: list[Scale]  # the candidates, or the one that the user chose


def check_size(table: RunTable) -> None:
    if len(table.factors) > MAX_FACTORS:
        raise InputError(
            f"{len(table.factors)} factors are more than the limit of {MAX_FACTORS} for fit; "
            "name those that may matter with --factors"
        )
    if len(table.rows) > MAX_ROWS:
        raise InputError(
            f"{len(table.rows):,} rows are more than the limit of {MAX_ROWS:,} for fit; "
            "give the mean of the rows that have the same settings"
        )


def measured(
    table: RunTable, name: str, values: Floats, bounds: tuple[float, float], transform: str | None, has_order: bool
) -> Measured:
    """`values` has one entry for each row of the table, which is NaN where the response is missing."""
    is_kept = ~np.isnan(values) & table.is_readable
    table, values = (
        table.without({row for row, kept in zip(table.rows, is_kept, strict=True) if not kept}),
        values[is_kept],
    )
    _check_response(table, name, values, bounds)
    _check_covariates(table, name, values)
    groupings: list[Groups] = []
    for labels, are_plots in ((table.plots, True), (table.blocks, False)):
        numbers: dict[str, int] = {}
        groups = Groups(np.array([numbers.setdefault(label, len(numbers)) for label in labels or ()]), are_plots)
        if 1 < len(numbers) < len(values) and not any((groups.labels == each.labels).all() for each in groupings):
            groupings.append(groups)
    layout = Layout(
        table.settings,
        tuple(groupings),
        np.array(table.run_order, np.float64) if has_order and len(set(table.run_order or ())) > 1 else None,
        np.column_stack(list(table.covariates.values())) if table.covariates else None,
    )
    return Measured(name, table, values, layout, _scales(table, name, values, bounds, transform))


def _check_response(table: RunTable, name: str, values: Floats, bounds: tuple[float, float]) -> None:
    if len(values) < (least := _LEAST_FREEDOM + 1 + len(table.covariates)):
        with_covariates = f" with {counted(len(table.covariates), 'covariate')}" if table.covariates else ""
        raise NothingToFitError(
            f"{shown(name)} has a value in {counted(len(values), 'row')}, and fit needs at least "
            f"{least}{with_covariates}; fill in more runs"
        )
    if values.min() == values.max():  # the reader refuses a constant column, but not a constant mean of repeats
        raise NothingToFitError(f"{shown(name)} is {values[0]:g} in every run, so there is no effect to find")
    for factor, column in zip(table.factors, table.settings.T, strict=True):
        if column.min() == column.max():
            raise NothingToFitError(
                f"{shown(factor.name)} has the same setting in every row that has a value of {shown(name)}; "
                "add runs at its other level, or leave it out of --factors"
            )
    if not 1 / _WIDEST_RANGE < values.max() / 2 - values.min() / 2 < _WIDEST_RANGE:
        raise NothingToFitError(f"the values of {shown(name)} are too large or too small to fit; change their unit")
    for row, value in zip(table.rows, values, strict=True):
        if not bounds[0] <= value <= bounds[1]:
            raise InputError(
                f"row {row}: {shown(name)} is {value:g}, outside its --bounds of {bounds[0]:g} and {bounds[1]:g}; "
                f"correct one or the other, or use --drop {row}"
            )


def _check_covariates(table: RunTable, response: str, values: Floats) -> None:
    earlier = np.empty((len(values), 0))
    for name, column in table.covariates.items():
        if column.min() == column.max():
            raise InputError(f"--covariate: {shown(name)} is {column[0]:g} in every run; leave it out")
        for factor, settings in zip(table.factors, table.settings.T, strict=True):
            if _is_explained(column, settings[:, None]):
                raise InputError(
                    f"--covariate: {shown(name)} copies the factor {shown(factor.name)}, so their effects cannot be "
                    "told apart; leave the covariate out"
                )
        if _is_explained(column, earlier):
            raise InputError(f"--covariate: {shown(name)} copies the covariates before it; leave it out")
        earlier = np.column_stack([earlier, column])
    if _is_explained(values, earlier, 1e-20):
        raise NothingToFitError(f"--covariate: {shown(response)} only restates the covariates; leave those out")


def _is_explained(values: Floats, columns: Floats, share_left: float = 1e-4) -> bool:
    residuals = LinearModel(standardised(columns)).residuals(standardised(values))
    return bool(np.mean(residuals**2) < share_left)


def _scales(table: RunTable, name: str, values: Floats, bounds: tuple[float, float], given: str | None) -> list[Scale]:
    if given is None:
        return [scale for each in CANDIDATES if (scale := Scale(each, bounds)).allows(values).all()]
    scale = Scale(given, bounds)
    low, high = scale.domain
    if given == "logit" and math.isinf(high - low):
        raise InputError(f"--transform logit needs the least and most that {name} can be, like --bounds {name}=0,100")
    for row, value, is_allowed in zip(table.rows, values, scale.allows(values), strict=True):
        if not is_allowed:
            needs = (
                f"between {low:g} and {high:g}" if given == "logit" else "0 or more" if given == "sqrt" else "above 0"
            )
            raise InputError(
                f"row {row}: {shown(name)} is {value:g}; on the {given} scale, values must be {needs}, "
                "so choose another --transform"
            )
    return [scale]
