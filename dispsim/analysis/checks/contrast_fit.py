"""Least squares on some of a design's contrasts and its groups, for the figures that a remark quotes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispsim.analysis.responses import Response
from dispsim.designs.least_squares import LinearModel
from dispsim.support.arrays import Floats


class ContrastFit(NamedTuple):
    differences: dict[int, float]  # of the contrasts that can be estimated beside the groups
    shifts: Floats  # each row's group, less the mean


def fit_contrasts(response: Response, columns: Sequence[int], *, without: int | None = None) -> ContrastFit:
    """The fit to the factorial runs, perhaps without the row at one place."""
    groups, kept = response.replication.groups, response.is_corner & (np.arange(len(response.runs)) != without)
    model = LinearModel.of(response.table.design.contrasts[response.runs][:, columns][kept], groups[kept])
    coefficients = model.fit(response.values[kept] - response.values[kept].mean()).coefficients
    differences = {column: 2 * float(coefficients[i]) for i, column in enumerate(columns) if model.estimable[i]}
    return ContrastFit(differences, groups @ coefficients[len(columns) :])
