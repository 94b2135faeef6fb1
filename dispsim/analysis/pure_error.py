"""The error that replicates and centre points measure, by least squares on the runs and the blocks."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dispsim.datafile.experiment import Experiment, float_noise
from dispsim.support.arrays import Floats

NAME = "PURE"
_TINY = 1e-9


@dataclass(frozen=True)
class Curvature:
    corners: float  # the mean of the run means
    centre: float
    standard_error: float  # of their difference
    lopsided: bool  # the centre points are not spread over the blocks and text factors as the runs are

    @property
    def difference(self) -> float:
        return self.corners - self.centre


@dataclass(frozen=True)
class PureError:
    deviation: float
    df: int
    standard_errors: Floats  # of the coefficients
    curvature: Curvature | None

    def p_values(self, t: Floats) -> Floats:
        from scipy.special import stdtr

        return np.asarray(2 * stdtr(self.df, -np.abs(t)))

    def critical(self, level: float) -> float:
        from scipy.special import stdtrit

        return -float(stdtrit(self.df, level / 2))


class Replication:
    """Which rows of an experiment repeat each other, as the linear maps from the rows to every estimate."""

    def __init__(self, experiment: Experiment) -> None:
        runs, design = experiment.run_of, experiment.design
        blocks = experiment.blocks or [""] * len(runs)
        settings = zip(runs, experiment.centre_settings, blocks, strict=True)
        cells = _indicators([run if run >= 0 else (levels, block) for run, levels, block in settings])
        self._within = np.eye(len(runs)) - (cells / cells.sum(axis=0)) @ cells.T
        self._blocks = _indicators(blocks)
        # Only replicates in different blocks can show those blocks' differences.
        left, singular, right = np.linalg.svd(self._within @ self._blocks, full_matrices=False)
        seen = singular > _TINY
        self._block_fit = self._blocks @ (right[seen].T / singular[seen]) @ left[:, seen].T
        self._df = len(runs) - cells.shape[1] - int(seen.sum())

        means = (runs == np.arange(design.runs)[:, None]) / experiment.copies[:, None]
        self._estimates = design.contrasts.T @ means / design.runs
        self._corners, self._centre = means.mean(axis=0), (runs < 0) / max((runs < 0).sum(), 1)
        self._centre_settings = [
            levels for run, levels in zip(runs, experiment.centre_settings, strict=True) if run < 0
        ]

    def levelled(self, values: Sequence[Fraction]) -> Sequence[Fraction]:
        """Without the differences between blocks, as far as replicates show them."""
        if not self._block_fit.any():
            return values
        shifts = self._block_fit @ _centred(values)
        return [value - Fraction(shift) for value, shift in zip(values, shifts, strict=True)]

    def pure_error(self, values: Sequence[Fraction]) -> PureError | None:
        if self._df < 1:
            return None
        levelling = np.eye(len(values)) - self._block_fit
        levelled = levelling @ _centred(values)
        deviation = float(np.linalg.norm(self._within @ levelled)) / self._df**0.5
        deviation *= deviation > 16 * float_noise(values)
        curvature = None
        if self._centre.any():
            contrast, origin = (self._corners - self._centre) @ levelling, float(values[0])
            curvature = Curvature(
                origin + float(self._corners @ levelled),
                origin + float(self._centre @ levelled),
                deviation * float(np.linalg.norm(contrast)),
                bool(np.abs(contrast @ self._blocks).max() > _TINY) or self._favours_a_level(),
            )
        return PureError(
            deviation, self._df, deviation * np.linalg.norm(self._estimates @ levelling, axis=1), curvature
        )

    def _favours_a_level(self) -> bool:
        """Whether some factor with no midpoint has more centre points at one level than at the other."""
        return any(2 * levels.count(levels[0]) != len(levels) for levels in zip(*self._centre_settings, strict=False))


def _indicators(labels: Sequence[Hashable]) -> Floats:
    places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    return np.eye(len(places))[[places[label] for label in labels]]


def _centred(values: Sequence[Fraction]) -> Floats:
    """About the first, exactly, so that a large mean costs no digits."""
    return np.array([value - values[0] for value in values], np.float64)
