"""The error that replicates and centre points measure, by least squares on the runs and the blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from dispsim.calibration.fault_check import LEVEL
from dispsim.datafile.experiment import Experiment, float_noise
from dispsim.designs.design import parse_word
from dispsim.designs.least_squares import TINY, LinearModel, indicators, t_p_values
from dispsim.designs.plot_error import PlotError
from dispsim.support.arrays import Flags, Floats


class PureErrorTest:
    """The t test against replicates. It needs the rows as well as the estimates, so it is not a `Method`."""

    name = "PURE"
    finds = "location"


PURE = PureErrorTest()


@dataclass(frozen=True)
class Curvature:
    plane: float  # what the corners predict at the centre points: their mean, if those are at the centre
    centre: float
    is_plain: bool  # whether `plane` is just that mean
    is_confounded: bool = False  # with blocks
    t: float | None = None  # None where it cannot be tested
    p_value: float | None = None

    @property
    def difference(self) -> float:
        return self.plane - self.centre

    @property
    def is_clear(self) -> bool:
        return self.p_value is not None and self.p_value <= LEVEL


@dataclass(frozen=True)
class PureError:
    deviation: float  # in a split plot, that within plots
    df: int
    standard_errors: Floats  # of the coefficients; NaN for one that nothing can test
    effect_df: Floats  # of each standard error
    curvature: Curvature | None
    plots: PlotError | None = None


class Replication:
    """Which rows of an experiment repeat each other, as the linear maps from the rows to every estimate."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, runs, design = experiment, experiment.run_of, experiment.design
        groups = experiment.groups or [""] * len(runs)
        settings = zip(runs, experiment.centre_settings, groups, strict=True)
        self._cells = cells = indicators([run if run >= 0 else (levels, group) for run, levels, group in settings])
        self._within = np.eye(len(runs)) - (cells / cells.sum(axis=0)) @ cells.T
        self.groups = indicators(groups)
        # Only replicates in different groups can show those groups' differences.
        seen = LinearModel(self._within @ self.groups)
        self._block_fit = self.groups @ seen.solver
        self.levelling = np.eye(len(runs)) - self._block_fit
        self.df = len(runs) - cells.shape[1] - seen.rank

        is_made = experiment.copies > 0
        means = (runs == np.arange(design.runs)[:, None]) / np.maximum(experiment.copies, 1)[:, None]
        means[~is_made] = means[is_made].mean(axis=0)
        self.estimator: Floats = design.contrasts.T @ means / design.runs @ self.levelling
        self._corners, self._centre = means.mean(axis=0), (runs < 0) / max((runs < 0).sum(), 1)

    @cached_property
    def residual_maker(self) -> Floats:
        return np.asarray(self._within @ self.levelling)

    @cached_property
    def holds_groups(self) -> Flags:
        """Whether each estimate changes when one group is shifted."""
        return np.asarray(np.abs(self.estimator @ self.groups).max(axis=1) > TINY)

    @cached_property
    def holds_plots(self) -> Flags:
        """Whether each estimate changes when one whole plot is shifted."""
        if not self.experiment.plots:
            return np.zeros(len(self.estimator), bool)
        if self.experiment.lost:  # the run that is filled in would seem to spread its plot over every contrast
            planned = {column for each in self.experiment.groupings if each.whole_plot for column in each.confounded}
            return np.isin(np.arange(len(self.estimator)), list(planned)) | self.is_between_plots
        return np.asarray(np.abs(self.estimator @ indicators(self.experiment.plots)).max(axis=1) > TINY)

    @cached_property
    def is_between_plots(self) -> Flags:
        """Whether each contrast is constant in every whole plot."""
        corners = self.experiment.run_of >= 0
        plots = indicators(self.experiment.plots or [""] * len(corners))[corners]
        left = LinearModel(plots).residuals(self.experiment.design.contrasts[self.experiment.run_of[corners]])
        return np.asarray(np.abs(left).max(axis=0) < TINY)

    def levelled(self, values: Sequence[Fraction]) -> Sequence[Fraction]:
        """The values without the differences between groups, as far as replicates show them."""
        if not self._block_fit.any():
            return values
        shifts = self._block_fit @ centred(values)
        return [value - Fraction(shift) for value, shift in zip(values, shifts, strict=True)]

    def pure_error(self, values: Sequence[Fraction]) -> PureError | None:
        if self.df < 1:
            return None
        deviation = float(np.linalg.norm(self._within @ (self.levelling @ centred(values)))) / self.df**0.5
        if deviation <= 16 * float_noise(values):
            deviation = 0.0
        curvature = self._curvature(values, deviation) if self._centre.any() else None
        errors, df = deviation * np.linalg.norm(self.estimator, axis=1), np.full(len(self.estimator), float(self.df))
        if not self.experiment.plots:
            return PureError(deviation, self.df, errors, df, curvature)
        fixed = np.column_stack([self._cells, indicators(self.experiment.blocks or [""] * len(values))])
        plots = PlotError.of(centred(values), fixed, indicators(self.experiment.plots))
        variances, between_df = plots.variances(self.estimator[self.holds_plots])
        is_noise = np.sqrt(variances) > 16 * float_noise(values)
        errors[self.holds_plots] = np.where(is_noise, np.sqrt(variances), np.nan)
        df[self.holds_plots] = np.floor(between_df + TINY)
        return PureError(deviation, self.df, errors, df, curvature, plots)

    def _curvature(self, values: Sequence[Fraction], deviation: float) -> Curvature:
        y, origin, plain = centred(values), float(values[0]), (self._corners - self._centre) @ self.levelling
        contrast = self._free_of_the_plane(plain)
        if contrast is None or np.abs(contrast - plain).max() < TINY:
            plane, centre = (origin + float(each @ (self.levelling @ y)) for each in (self._corners, self._centre))
            if contrast is None:
                return Curvature(plane, centre, is_plain=True, is_confounded=True)
            contrast, curvature = plain, Curvature(plane, centre, is_plain=True)
        else:
            plane, centre = (
                origin + float(contrast * each @ y) for each in (self._centre == 0, -np.sign(self._centre))
            )
            curvature = Curvature(plane, centre, is_plain=False)
        if not deviation:
            return curvature
        t = abs(curvature.difference) / (deviation * float(np.linalg.norm(contrast)))
        return replace(curvature, t=t, p_value=float(t_p_values(t, self.df)))

    def _free_of_the_plane(self, contrast: Floats) -> Floats | None:
        """The nearest contrast of corners and centre that no block or effect can move, if there is one."""
        experiment, is_corner = self.experiment, self.experiment.run_of >= 0
        design, terms = experiment.design, [self.groups]
        for column, effect in enumerate(design.effects):
            word = parse_word(effect, design.factors) or []
            if len(word) == 1 or not self.holds_groups[column]:  # else it is taken for the blocks
                at_centre = experiment.settings[:, word].prod(axis=1) if word else 0
                terms.append(np.where(is_corner, design.contrasts[experiment.run_of, column], at_centre))
        free = LinearModel.of(*terms).residuals(contrast)
        return free / size if abs(size := free[is_corner].sum()) > TINY else None


def centred(values: Sequence[Fraction]) -> Floats:
    """The values less the first of them, subtracted exactly so that a large mean costs no digits."""
    return np.array([value - values[0] for value in values], np.float64)
