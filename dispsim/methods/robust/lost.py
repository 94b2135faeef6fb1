"""RBM for an experiment that has lost a run: that run is faulty for certain, by any amount."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dispsim.designs.catalogue import standard_design
from dispsim.designs.design import Design
from dispsim.designs.walsh import has_signs_only
from dispsim.methods.base import DataSets
from dispsim.methods.robust.faults import Faults
from dispsim.methods.robust.methods import RobustBoxMeyer, RobustCrowded, RobustPriorMethod
from dispsim.methods.robust.model import DEFAULT_PRIOR, Prior
from dispsim.methods.robust.posterior import batches
from dispsim.methods.robust.scales import Scales, nearest_residuals, scaled
from dispsim.support.arrays import Floats


class LostPosterior(NamedTuple):
    active: Floats  # (data sets, effects)
    error: Floats  # (data sets,): the value in the lost run's place, less what the other runs suggest


class LostRun(RobustPriorMethod):
    """The lost run is the design's first, so that one null distribution serves whichever was lost."""

    name = "RBM"

    def statistic(self, data: DataSets) -> Floats:
        return lost_run_posterior(data, self.effect_prior).active

    def identity(self) -> dict[str, object]:
        return {**super().identity(), "lost": 1}

    def null_design(self, design: Design) -> Design:
        return (standard_design(design.runs) if has_signs_only(design.contrasts[0]) else None) or design

    def null_replicates(self, runs: int) -> int:
        return max(super().null_replicates(runs), 12_000)  # one run to sum over is cheap


class CrowdedLostRun(LostRun):
    name = "RBMC"


def with_lost_run(method: RobustBoxMeyer) -> LostRun:
    """The form of RBM or RBMC, with the same name and prior, for an experiment whose first run is lost."""
    kind = CrowdedLostRun if isinstance(method, RobustCrowded) else LostRun
    return kind(prior=method.prior, inflation=method.inflation)


def lost_first(design: Design, run: int) -> Design:
    order = [run, *range(run), *range(run + 1, design.runs)]
    return replace(design, levels=design.levels[order], contrasts=design.contrasts[order])


def lost_run_posterior(data: DataSets, prior: Prior = DEFAULT_PRIOR) -> LostPosterior:
    rows, (runs, effects) = data.contrasts[:1], data.contrasts.shape
    # As if the mean of the other runs stood in its place, so that what does stand there cannot matter.
    shifts = (data.estimates * rows).sum(axis=1) / effects
    estimates, units, floors = scaled(data.estimates - shifts[:, None] * rows, data)
    parts = []
    for part in batches(data):
        nearest = nearest_residuals(estimates[part], rows)
        faults = Faults(np.ascontiguousarray(estimates[part].T), rows, prior, lost=True)
        scales = Scales.down_to(nearest, floors[part], prior)
        parts.append(faults.sum(scales, nearest, np.full(nearest.shape[1], -np.inf)))
    means = np.hstack([each.means for each in parts])
    return LostPosterior(np.minimum(means[:effects].T, 1), runs * (shifts + units * means[-1]))
