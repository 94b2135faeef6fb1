"""The sum over a faulty or lost run's error, u, and over τ.

Runs whose contrasts differ only in sign share one grid of u, and so their densities. The grid has no end, so it is cut
into cells, and a cell is summed only if an upper bound on its weight is not negligible.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dispsim.methods.robust.ceiling import ceiling
from dispsim.methods.robust.model import HUGE_SIZE, LEAST_EXPONENT, Prior, densities, error_density
from dispsim.methods.robust.scales import Scales
from dispsim.methods.robust.sums import Sum, greatest, in_tiles, numbered, tile_width
from dispsim.support.arrays import Floats, Integers, Singles

STEPS = 4  # in a cell, on each side of zero
_NEAR = 3  # in τ
LOG_NEGLIGIBLE = math.log(1e-4)  # of a bound, which is itself generous
LOG_FIRST_LOOK = 8  # a bound this far above the weight known so far is worth a first look
_TILE_VALUES = 50_000


def error_step(effects: int) -> float:
    """In u, whose posterior has a standard deviation of at least 1/√m."""
    return 1.5 / math.sqrt(effects)


def reach(effects: int, prior: Prior) -> float:
    """An error that leaves no estimate this near zero explains nothing, unless all effects may well be active."""
    log_odds_of_all = effects * math.log(prior.active / (1 - prior.active))
    return _far(prior) if log_odds_of_all > math.log(1e-3) else _NEAR


def _far(prior: Prior) -> float:
    """The size, in τ, that few active effects exceed."""
    return max(3 * prior.inflation, HUGE_SIZE)


class _Cells(NamedTuple):
    owners: Integers
    log_scales: Floats
    centres: Floats  # |u|

    def where(self, wanted: np.typing.ArrayLike) -> "_Cells":
        return _Cells(*(each[np.asarray(wanted)] for each in self))


def _tile_width(values_each: int, cells: _Cells) -> int:
    """A few cells get a narrow tile. That changes no bits, since the matrix products here are exact."""
    return min(tile_width(values_each, _TILE_VALUES), 16 * math.ceil(len(cells.owners) / 16))


@dataclass(frozen=True)
class Faults:
    estimates: Floats  # (effects, data sets)
    rows: Floats  # (runs, effects): the suspects' contrasts, all of the same sizes
    prior: Prior
    lost: bool = False  # whether the error's prior is flat

    def sum(self, scales: Scales, nearest: Floats, log_known: Floats) -> Sum:
        """The means are of each effect being active, each run being the one, and that times its s = uτ.

        What is negligible beside `log_known`, the weight of the other explanations, is left out.
        """
        bounds = self._scale_bounds(scales, nearest)
        best = greatest(scales.owners, bounds)
        if (best := best[bounds[best] > log_known + LOG_FIRST_LOOK]).size:
            cells = self._cells(scales.where(best))
            first_look = self._summed(cells.where(greatest(cells.owners, self._cell_bounds(cells))))
            log_known = np.logaddexp(log_known, first_look.log_weight)
        least = log_known + LOG_NEGLIGIBLE
        wanted = bounds > least[scales.owners]
        cells = self._cells(scales.where(wanted), (least[scales.owners] - bounds)[wanted])
        return self._summed(cells.where(self._cell_bounds(cells) > least[cells.owners]))

    @cached_property
    def _sizes(self) -> Floats:
        return np.asarray(np.abs(self.rows[0]))

    @cached_property
    def _step(self) -> float:
        return error_step(len(self.estimates))

    @cached_property
    def _choice(self) -> Floats:
        """For each run and sign of u, which of z − |ux| and z + |ux| is each effect's residual.

        BLAS adds in an order that depends on a column's place. In float64, sums of float32 logarithms are exact.
        """
        high = self.rows > 0
        return np.block([[high, ~high], [~high, high]]).astype(np.float64)

    def _log_prior(self, u: Floats, log_scales: Floats) -> Floats:
        """Of one step in u."""
        if self.lost:
            return np.broadcast_to(log_scales + math.log(self._step), u.shape)
        return np.log(error_density(u, len(self.estimates) + 1) * self._step)

    def _scale_bounds(self, scales: Scales, nearest: Floats) -> Floats:
        effects = len(nearest)
        bits = ceiling((nearest[:, scales.owners] * np.exp(-scales.logs)).astype(np.float32), self.prior)
        log_mass = scales.logs + math.log(2 * self._reach * effects) if self.lost else math.log(len(self.rows))
        return np.asarray(math.log(2) * bits.sum(axis=0, dtype=np.float64) - effects * scales.logs + log_mass)

    @cached_property
    def _reach(self) -> float:
        """Where a lost run bears on few effects, all of them may be active."""
        return _far(self.prior) if self.lost and (self._sizes != 1).any() else reach(len(self.estimates), self.prior)

    def _cells(self, scales: Scales, log_least_mass: Floats | None = None) -> _Cells:
        """Those near zero or near the u that explains some estimate, unless their prior is too small to matter."""
        width, telling = STEPS * self._step, self._sizes > 0.25
        sizes = self._sizes[telling]
        explaining = np.abs(self.estimates[telling].T[scales.owners]) * np.exp(-scales.logs)[:, None]
        low, high = (np.maximum(explaining + side * self._reach, 0) / (sizes * width) for side in (-1, 1))
        order = np.argsort(low, axis=1)
        low, high = (np.take_along_axis(each, order, axis=1).astype(np.int64) for each in (low, high))
        ends = np.maximum.accumulate(np.column_stack([np.full(len(low), int(self._reach / width)), high]), axis=1) + 1
        starts = np.column_stack([np.zeros(len(low), np.int64), np.maximum(low, ends[:, :-1])])
        stretch, number = numbered(np.maximum(ends - starts, 0).ravel())
        row = stretch // ends.shape[1]
        cells = _Cells(scales.owners[row], scales.logs[row], (starts.ravel()[stretch] + number + 0.5) * width)
        if log_least_mass is None or self.lost:
            return cells
        return cells.where(self._log_cell_prior(cells) > log_least_mass[row])

    def _log_cell_prior(self, cells: _Cells) -> Floats:
        return self._log_prior(cells.centres - (STEPS - 1) / 2 * self._step, cells.log_scales) + math.log(2 * STEPS)

    def _residuals(self, cells: _Cells) -> Singles:
        """(2, effects, cells): z − |ux| and −z − |ux| at the centres. Both can be huge, so this takes float64."""
        z, shifts = self.estimates[:, cells.owners] * np.exp(-cells.log_scales), np.outer(self._sizes, cells.centres)
        residuals = np.empty((2, *z.shape), np.float32)
        np.subtract(z, shifts, out=residuals[0], casting="same_kind")
        np.subtract(-z, shifts, out=residuals[1], casting="same_kind")
        return residuals

    def _cell_bounds(self, cells: _Cells) -> Floats:
        slack = ((STEPS - 1) / 2 * self._step * self._sizes[:, None]).astype(np.float32)

        def tile(*fields: Any) -> tuple[Floats]:
            closest = np.maximum(np.abs(self._residuals(_Cells(*fields))) - slack, 0)
            return ((self._choice @ ceiling(closest.reshape(-1, closest.shape[-1]), self.prior)).max(axis=0),)

        if not cells.owners.size:
            return np.empty(0)
        (most,) = in_tiles(tile, _tile_width(2 * len(self.estimates), cells), *cells)
        log_mass = self._log_cell_prior(cells) + math.log(len(self.rows))
        return np.asarray(math.log(2) * most - len(self.estimates) * cells.log_scales + log_mass)

    def _summed(self, cells: _Cells) -> Sum:
        (effects, count), log_weights = self.estimates.shape, np.empty(0)
        means = np.empty((effects + 2 * len(self.rows), 0))
        if cells.owners.size:
            log_weights, means = in_tiles(self._tile, _tile_width(2 * effects * STEPS, cells), *cells)
        return Sum.of(cells.owners, log_weights - effects * cells.log_scales, means, count)

    def _tile(self, owners: Integers, log_scales: Floats, centres: Floats) -> tuple[Floats, Floats]:
        (runs, effects), width = self.rows.shape, len(owners)
        offsets = (np.arange(STEPS)[:, None] - (STEPS - 1) / 2) * self._step
        shifts = (self._sizes[:, None, None] * offsets).astype(np.float32)
        residuals = self._residuals(_Cells(owners, log_scales, centres))[:, :, None] - shifts
        density, active = densities(residuals.reshape(2 * effects, -1), self.prior)
        density += active
        active /= density

        u = centres + offsets
        logs = (self._choice @ np.log(density, out=density)).reshape(2 * runs, STEPS, width)
        logs += self._log_prior(u, log_scales)
        top = logs.max(axis=(0, 1))
        logs -= top
        weights = np.exp(np.maximum(logs, LEAST_EXPONENT / 2, dtype=np.float32))
        total = weights.sum(axis=(0, 1))
        weights /= total

        on_a_grid = np.add(weights, 4, dtype=np.float64) - 4  # so that these sums are exact too
        active *= (self._choice.T @ on_a_grid.reshape(2 * runs, -1)).astype(np.float32)
        positive, negative = weights[:runs], weights[runs:]
        means = (
            active.reshape(2, effects, STEPS, width).sum(axis=(0, 2)),
            (positive + negative).sum(axis=1),
            ((positive - negative) * (u * np.exp(log_scales))).sum(axis=1),
        )
        return top + np.log(total, dtype=np.float64), np.vstack(means)
