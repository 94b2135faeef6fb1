"""The responses of any table of settings, on the scale that is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dispsim.analysis.checks.stray_value import stray_place, stray_warning
from dispsim.analysis.responses import TRANSFORMS
from dispsim.datafile.run_table import RunTable
from dispsim.support.arrays import Flags, Floats
from dispsim.support.errors import InputError, shown
from dispsim.support.notices import log


@dataclass(frozen=True)
class Measured:
    response: str
    name: str  # on that scale
    kept: Flags  # the rows that are not lost
    values: Floats  # of those rows


def measured(table: RunTable, transform: str | None, repeats: bool) -> Iterator[Measured]:
    """Repeated measurements give their mean. A value far from all the others draws a warning."""
    columns = np.array([list(_scaled(table, name, transform)) for name in table.responses])
    if repeats:
        named = [("mean", "mean", columns.mean(axis=0))]
    else:
        pattern = TRANSFORMS[transform].pattern if transform else "{}"
        named = [(name, pattern.format(name), own) for name, own in zip(table.responses, columns, strict=True)]
    rows, blocks = np.array(table.rows), np.array(table.blocks or [""] * len(table.rows))
    for response, name, values in named:
        if (kept := ~np.isnan(values)).any():
            centre = table.is_centre[kept]
            place = stray_place(values[kept], blocks[kept].tolist(), centre, is_transformed=bool(transform))
            if place is not None:
                log.warning(f"{table.path}: {stray_warning(rows[kept][place], name)}")
        yield Measured(response, name, kept, values[kept])


def _scaled(table: RunTable, name: str, transform: str | None) -> Iterator[float]:
    scale = TRANSFORMS[transform] if transform else None
    for row, value in zip(table.rows, table.responses[name], strict=True):
        if value is not None and scale and not scale.allows(value):
            raise InputError(
                f"{table.path}: row {row}: {shown(name)} is {float(value):g}; on the {transform} scale, values must be "
                f"{scale.needs.removeprefix('of ')}, so choose another --transform"
            )
        yield np.nan if value is None else scale.apply(float(value)) if scale else float(value)
