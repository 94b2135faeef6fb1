"""Berk and Picard (1991): each squared estimate against the mean of the smallest ones."""

import numpy as np
from pydantic import Field

from dispsim.designs.design import Design
from dispsim.methods.base import DataSets, EstimatesMethod, ordered_sizes
from dispsim.methods.location.order_statistics import MOST_RANKED
from dispsim.support.arrays import Flags, Floats
from dispsim.support.errors import InputError


class BerkPicard(EstimatesMethod):
    name = "BP91"
    other_names = ("Berk-Picard",)

    pooled: float = Field(default=0.6, gt=0, le=1)

    def statistic(self, data: DataSets) -> Floats:
        squares = np.square(data.estimates)
        squares /= self._trimmed_mean_square(ordered_sizes(data))[:, None]
        return squares

    def decide(self, data: DataSets, threshold: float) -> Flags:
        if not data.compiled or data.estimates.shape[1] > MOST_RANKED or type(self) is not BerkPicard:
            return super().decide(data, threshold)
        from dispsim.methods.location.compiled_sizes import ratios_above  # numba is slow to import

        return ratios_above(data, self._trimmed_mean_square, threshold, squared=True)

    def _trimmed_mean_square(self, ordered: Floats) -> Floats:
        count = round(self.pooled * ordered.shape[1])
        return np.asarray(np.einsum("ij->i", np.square(ordered)[:, :count]) / count)

    def check(self, design: Design) -> None:
        effects = len(design.effects)
        if round(self.pooled * effects) < 1:
            raise InputError(
                f"pooled: {self.pooled:g} pools none of the {effects} effects; use at least {1 / effects:.2g}"
            )
