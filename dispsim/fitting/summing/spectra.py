"""The weights of all the combinations in a cell, from one eigendecomposition.

With B = D + ω²·ZZ′, find P and λ such that N(N′(g²·G + B)N)⁻¹N′ = P·diag(1 / (1 + g²·λ))·P′, where G = K + ω²·K_H.
That serves every g, and u is then an update of rank one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dispsim.fitting import model
from dispsim.fitting.summing.cells import SPREAD, VARIANCE, Cells
from dispsim.fitting.summing.kernel import Kernel
from dispsim.support.arrays import Floats, Integers, Singles

SQUARED_SIZES = np.array(list(model.EFFECT_SIZES), np.float64) ** 2
_LOG_SIZE_PRIOR = np.log(list(model.EFFECT_SIZES.values()))
_BATCH_NUMBERS = 40_000  # in one array, so that a batch stays in the processor's cache
_KEPT_NUMBERS = 4_000_000  # of whitening matrices


def batches(count: int, numbers_each: int, numbers: int = _BATCH_NUMBERS) -> Iterator[slice]:
    """Slices of so many items, each slice of about that many numbers."""
    step = max(1, numbers // numbers_each)
    return (slice(start, start + step) for start in range(0, count, step))


def log_sum(logs: Floats, axis: int | None = None) -> Floats:
    """The log of the sum of the exponentials. SciPy's takes ten times as long on arrays as small as these."""
    top = logs.max(axis=axis, keepdims=True)
    return np.asarray(np.log(np.exp(logs - top).sum(axis=axis)) + top.squeeze(axis))


@dataclass(frozen=True, eq=False)
class Spectra:
    """The decompositions of some cells. Each array has a first axis for the cells."""

    vectors: Floats  # P, as (cells, rows, rows); what F explains has columns of zeros
    values: Floats  # λ
    log_base: Floats  # the log of the cell's prior times det(N′BN)^−½
    signal_of_fixed: Floats  # G·F, which predictions need

    def __getitem__(self, cells: slice | Integers) -> "Spectra":
        return Spectra(self.vectors[cells], self.values[cells], self.log_base[cells], self.signal_of_fixed[cells])

    @cached_property
    def shrinkage(self) -> Floats:
        """1 / (1 + g²·λ), as (cells, g, rows)."""
        return np.asarray(1 / (1 + SQUARED_SIZES[:, None] * self.values[:, None, :]))

    @cached_property
    def log_scale(self) -> Floats:
        """The log of the prior times det(N′CN)^−½ where u = 0, as (cells, g), but for the prior of u."""
        return np.asarray(self.log_base[:, None] + _LOG_SIZE_PRIOR + np.log(self.shrinkage).sum(axis=2) / 2)


class Decomposer:
    """Decomposes and weighs the cells of one experiment."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.layout = cells, cells.layout
        self.kernel = Kernel(self.layout.settings)
        self._whitenings: dict[tuple[int, int], tuple[Floats, float]] = {}
        sizes, chances = self.layout.disturbance_prior
        self.log_undisturbed = float(np.log(1 - chances.sum()))
        self._squared_sizes = np.asarray(sizes[:, :, None, None] ** 2, np.float32)
        self._log_odds = np.asarray(np.log(chances[:, :, None, None]) - self.log_undisturbed, np.float32)

    @property
    def seconds_each(self) -> float:
        """Roughly what a cell costs. It depends on the rows alone, so that every machine makes the same choices."""
        rows = self.layout.rows
        return 1e-6 * (15 + 0.09 * rows**2 + rows**3 / 3000)

    def signal(self, cells: Integers, points: Floats | None = None) -> Floats:
        """G between the points and the rows, as (cells, points, rows)."""
        total: Floats | None = None
        for multiple, strengths in self.cells.kernel_parts(cells):
            part = self.kernel.products(strengths, points)
            part -= 1
            part *= multiple[:, None, None]
            total = part if total is None else total + part
        assert total is not None
        return total

    def decompose(self, cells: Integers) -> Spectra:
        kinds, own = np.unique(cells[:, VARIANCE] * len(self.cells.spreads) + cells[:, SPREAD], return_inverse=True)
        found = [self._whitening(*divmod(kind, len(self.cells.spreads))) for kind in kinds.tolist()]
        whitening = found[0][0] if len(found) == 1 else np.array([matrix for matrix, _ in found])[own]
        signal = self.signal(cells)
        values, vectors = np.linalg.eigh(whitening.swapaxes(-1, -2) @ signal @ whitening)
        log_base = self.cells.log_prior(cells) - np.array([log_det for _, log_det in found])[own] / 2
        return Spectra(whitening @ vectors, np.maximum(values, 0), log_base, signal @ self.layout.fixed)

    def _along_disturbances(self, vectors: Floats, diagonals: Floats, power: int) -> Floats:
        """For each direction u, the sum of (P′u)^power times each of the diagonals, as (cells, g, directions)."""
        sums = [diagonals @ (vectors if power == 1 else vectors**power).swapaxes(1, 2)]
        if self.layout.run_order is not None:
            sums.append(diagonals @ (self.layout.disturbances[-1] @ vectors)[:, :, None] ** power)
        return np.concatenate(sums, axis=2)

    def weights(self, spectra: Spectra, responses: Floats) -> Iterator[tuple[Floats, Singles, Singles]]:
        """For each response: the log of each cell's largest weight; then, as multiples of that, the weights where
        u = 0, as (g, cells), and the others, as (sizes of u, directions, g, cells).

        Single precision does, once the subtraction is made. The cells come last, since numpy likes a long last axis.
        """
        freedom, shrinkage = self.layout.freedom, spectra.shrinkage
        precision = self._along_disturbances(spectra.vectors, shrinkage, 2)
        widening = self._squared_sizes * precision.T.astype(np.float32, order="C")
        widening += 1
        log_odds = np.log(widening)
        log_odds *= -0.5
        log_odds += self._log_odds
        for rotated in (responses @ spectra.vectors).swapaxes(0, 1)[:, :, None]:
            shrunk = shrinkage * rotated
            squares = shrunk @ rotated.swapaxes(1, 2)
            unexplained = np.maximum(precision - self._along_disturbances(spectra.vectors, shrunk, 1) ** 2 / squares, 0)
            logs = self._squared_sizes * unexplained.T.astype(np.float32, order="C")
            logs += 1
            logs /= widening
            np.log(logs, out=logs)
            logs *= -freedom / 2
            logs += log_odds
            plain = (spectra.log_scale + self.log_undisturbed - freedom / 2 * np.log(squares[:, :, 0])).T
            top = (plain + np.maximum(logs.max(axis=(0, 1)), 0)).max(axis=0)
            undisturbed = (plain - top).astype(np.float32, order="C")
            logs += undisturbed
            np.maximum(logs, -80, out=logs)  # below that, a result is subnormal and slow
            yield top, np.exp(undisturbed), np.exp(logs, out=logs)

    def log_totals(self, spectra: Spectra, responses: Floats) -> Floats:
        """The log of each cell's whole weight, as (cells, responses)."""
        totals = [
            top + np.log((undisturbed + disturbed.sum(axis=(0, 1))).sum(axis=0))
            for top, undisturbed, disturbed in self.weights(spectra, responses)
        ]
        return np.column_stack(totals)

    def _whitening(self, variance: int, spread: int) -> tuple[Floats, float]:
        """W with WW′ = N(N′BN)⁻¹N′, and log det(N′BN) but for a constant."""
        if found := self._whitenings.get((variance, spread)):
            return found
        layout = self.layout
        diagonal = self.cells.variances(np.array([variance]), layout.settings)[0]
        root, log_det = np.diag(diagonal**-0.5), np.log(diagonal).sum()
        if layout.groupings:
            pairs = zip(self.cells.spreads[spread], layout.groupings, strict=True)
            groups = np.hstack([size * each.members for size, each in pairs]) / np.sqrt(diagonal)[:, None]
            basis, lengths, _ = np.linalg.svd(groups, full_matrices=False)
            root -= (basis * (1 - (1 + lengths**2) ** -0.5) / np.sqrt(diagonal)[:, None]) @ basis.T
            log_det += np.log1p(lengths**2).sum()
        basis, lengths, _ = np.linalg.svd(root.T @ layout.fixed, full_matrices=False)
        found = root - (root @ basis) @ basis.T, float(log_det + 2 * np.log(lengths).sum())
        if len(self._whitenings) * layout.rows**2 > _KEPT_NUMBERS:
            self._whitenings.clear()
        self._whitenings[variance, spread] = found
        return found
