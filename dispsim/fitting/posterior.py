"""What the model concludes about any quantity that is jointly normal with the response.

Under one combination of the parts, such a quantity has a t distribution on ν degrees of freedom, with the mean and
variance of universal kriging, the variance times Q/ν. A few thousand combinations stand for them all.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from dispsim.designs.least_squares import LinearModel
from dispsim.designs.regular import Word
from dispsim.fitting import model
from dispsim.fitting.mixture import Mixture
from dispsim.fitting.summing.cells import SPREAD, VARIANCE
from dispsim.fitting.summing.kernel import STRENGTHS
from dispsim.fitting.summing.spectra import SQUARED_SIZES, batches
from dispsim.fitting.summing.thinning import thinned
from dispsim.fitting.summing.total import Total
from dispsim.support.arrays import Flags, Floats, Integers

_COMPONENTS, _COMPONENT_NUMBERS = 2500, 400_000
_ROUGH_CELLS, _ROUGH_COMPONENTS = 100, 200
_BATCH_NUMBERS = 300_000

# The means and the variances over σ² of some quantities, each as (components, quantities).
Moments = tuple[Floats, Floats]


class Posterior:
    """The posterior of one response, on the scale and in the units of `response`."""

    def __init__(self, total: Total, response: Floats, *, rough: bool = False) -> None:
        self.total, self.response, self.layout = total, response, total.decomposer.layout
        self._decomposer, self._meanings = total.decomposer, total.decomposer.cells
        self.cells, self.cell_weights, self.spectra = total.cells, total.weights, total.spectra
        if rough and len(self.cells) > _ROUGH_CELLS:
            kept, self.cell_weights = thinned(total.weights, _ROUGH_CELLS)
            self.cells, self.spectra = total.cells[kept], total.spectra[kept]
        self._centred = response - response.mean()
        self._choose(_ROUGH_COMPONENTS if rough else min(_COMPONENTS, _COMPONENT_NUMBERS // self.layout.rows))
        self._solve()

    @cached_property
    def rough(self) -> "Posterior":
        """A coarser and quicker copy, for searching."""
        return Posterior(self.total, self.response, rough=True)

    def _choose(self, most: int) -> None:
        """Pick the combinations. Each has a cell, a g, and a direction and size of u; size 0 is no disturbance."""
        sizes, _ = self.layout.disturbance_prior
        ((_, undisturbed, disturbed),) = self._decomposer.weights(self.spectra, self._centred[None])
        directions = np.concatenate([self._meanings.row_order, np.arange(self.layout.rows, sizes.shape[1])])
        # Like combinations lie side by side, so that an even sample takes its share of each kind.
        weights = np.concatenate([undisturbed[None], disturbed.sum(axis=0)[directions]]).astype(np.float64)
        weights *= self.cell_weights / weights.sum(axis=(0, 1))
        self.disturbance_probabilities = np.minimum(weights[1:].sum(axis=(1, 2)), 1)[np.argsort(directions)]
        places, chosen = thinned(weights.ravel(), most)
        kind, g, cell = np.unravel_index(places, weights.shape)

        # Each that has a disturbance is then split among the sizes of u, and all are thinned again.
        by_size = disturbed[:, directions[kind - 1], g, cell].astype(np.float64)
        split = np.vstack([kind == 0, (kind > 0) * by_size / by_size.sum(axis=0)]) * chosen
        places, self.weights = thinned(split.ravel(), most)
        size, own = np.unravel_index(places, split.shape)
        self._cell, self._g2, self._direction = cell[own], SQUARED_SIZES[g[own]], directions[kind[own] - 1]
        self._u_size = np.where(size > 0, sizes[size - 1, self._direction], 0)

    def _solve(self) -> None:
        """In each cell's own basis, C⁻¹ is diagonal but for u. Keep that diagonal, C⁻¹u and C⁻¹y."""
        vectors, cell = self.spectra.vectors, self._cell
        self._diagonal = 1 / (1 + self._g2[:, None] * self.spectra.values[cell])
        self._u = vectors[cell, np.minimum(self._direction, self.layout.rows - 1)]
        is_drift = self._direction == self.layout.rows
        self._u[is_drift] = (self.layout.disturbances[-1] @ vectors)[cell[is_drift]]
        self._u *= self._u_size[:, None]
        rotated = (self._centred @ vectors)[cell]
        self._shrunk_u = self._diagonal * self._u
        self._u_precision = np.vecdot(self._shrunk_u, self._u)
        self._u_amount = np.vecdot(self._shrunk_u, rotated) / (1 + self._u_precision)
        self._solved = self._diagonal * rotated - self._shrunk_u * self._u_amount[:, None]
        self._noise = np.vecdot(self._solved, rotated) / self.layout.freedom

    @cached_property
    def active_probabilities(self) -> Floats:
        """For each factor, the probability that it is active."""
        return self.cell_weights @ self._meanings.active(self.cells)

    def effects(self, words: Sequence[Word]) -> Mixture:
        """The difference of each effect."""
        return self.sums([[(1, word)] for word in words])

    def sums(self, chains: Sequence[Sequence[tuple[int, Word]]]) -> Mixture:
        """Signed sums of differences. The effects in one sum must have the same column, but for those signs."""
        columns = np.array([sign * self.layout.settings[:, word].prod(axis=1) for (sign, word), *_ in chains])
        starts = np.cumsum([0, *map(len, chains[:-1])])
        variances = np.add.reduceat(self._prior_variances([word for own in chains for _, word in own]), starts, axis=1)

        def moments(part: slice) -> Moments:
            prior = self._g2[:, None] * variances[self._cell, part]
            mean, explained = self._explained((columns[part] @ self.spectra.vectors)[self._cell])
            return 2 * prior * mean, 4 * prior * np.maximum(1 - prior * explained, 1e-15)

        return self._mixture(moments, len(chains))

    def _prior_variances(self, words: Sequence[Word]) -> Floats:
        """The variance of each effect's coefficient over g²·σ², as (cells, words)."""
        members = np.zeros((self.layout.factors, len(words)))
        for place, word in enumerate(words):
            members[word, place] = 1
        decay = self._meanings.decay(self.cells)[:, None]
        variances = np.exp(np.log(decay * model.relevance(self._meanings.active(self.cells))) @ members) / decay
        is_hard = np.reshape([~hard @ members == 0 for hard in self.layout.hard_factors], (-1, len(words)))
        return np.asarray(variances * (1 + self._spreads**2 @ is_hard))

    def new_runs(self, points: Floats) -> Mixture:
        """One new run at each of these settings: without a fault, at the covariates' means, midway through the runs."""
        share = np.full(self.layout.rows, 1 / self.layout.rows)
        signal, rotated_signal, rest, rotated_rest = self._of_combination(
            np.eye(self.layout.fixed.shape[1])[0] * share[0]
        )
        # In the average of B blocks, the variance ω²/B and twice the covariance ω²/B leave −ω²/B.
        groups = [1 if each.are_plots else -1 / each.members.shape[1] for each in self.layout.groupings]
        rest = rest + (self._spreads**2 @ np.array(groups))[self._cell]

        def moments(part: slice) -> Moments:
            between = self._decomposer.signal(self.cells, points[part])
            own = self._own_signal(model.likeness(points[part], points[part])) - 2 * between @ share + signal[:, None]
            covariance = (between @ self.spectra.vectors - rotated_signal[:, None])[self._cell]
            covariance *= self._g2[:, None, None]
            covariance -= rotated_rest[:, None]
            mean, explained = self._explained(covariance)
            noise = self._meanings.variances(self.cells[:, VARIANCE], points[part])[self._cell]
            doubt = np.maximum(self._g2[:, None] * own[self._cell] + rest[:, None] - explained, 0)
            return self.response.mean() + mean, doubt + model.NEW_RUN_NOISE * noise

        return self._mixture(moments, len(points))

    def curvature(self, bends: Flags) -> Mixture:
        """The response with these factors at their centres, minus its average over the corners."""
        settings = self.layout.settings
        terms = model.BEND * (1 - settings**2) * bends
        between = self._own_signal(terms)
        own = self._own_signal(model.BEND * bends[None].astype(np.float64))

        def moments(_: slice) -> Moments:
            covariance = (between[:, None] @ self.spectra.vectors)[self._cell] * self._g2[:, None, None]
            mean, explained = self._explained(covariance)
            prior = self._g2[:, None] * own[self._cell]
            return mean, np.maximum(prior - explained, 1e-15 * prior)

        return self._mixture(moments, 1)

    def slope(self, covariate: int) -> Mixture:
        """The change in the response for one standard deviation of a covariate."""
        fixed = self.layout.fixed
        combination = LinearModel(fixed).covariance[1 + covariate]
        signal, rotated_signal, rest, rotated_rest = self._of_combination(combination)
        covariance = -(self._g2[:, None] * rotated_signal[self._cell] + rotated_rest)
        mean, explained = self._explained(covariance[:, None])
        variance = np.maximum((self._g2 * signal[self._cell] + rest)[:, None] - explained, 1e-15)
        return self._mixture(lambda _: (fixed @ combination @ self._centred + mean, variance), 1)

    def disturbance(self, direction: int) -> float:
        """How far a row is from what the others suggest, or the drift over one standard deviation of the run order.

        This takes for granted that the disturbance is there, and does not shrink it towards zero.
        """
        own = (self._direction == direction) & (self._u_size > 0)
        precision = self._u_precision[own]
        sizes = self._u_size[own] * self._u_amount[own] * (1 + precision) / np.maximum(precision, 1e-300)
        return float(np.average(sizes, weights=self.weights[own]))

    @cached_property
    def noise(self) -> float:
        """A typical value of σ."""
        return float(np.exp(self.weights @ np.log(self._noise) / 2))

    @cached_property
    def residuals(self) -> Floats:
        """What the factors, groups and covariates leave of each row. A fault or a drift is still in it."""
        variances = self._meanings.variances(self.cells[:, VARIANCE], self.layout.settings)
        disturbed = np.bincount(
            self._direction, self.weights * self._u_size * self._u_amount, len(self.layout.disturbances)
        )
        return np.asarray((variances * self._by_row(self.weights)).sum(axis=0) + disturbed @ self.layout.disturbances)

    def expansion(self) -> tuple[float, Integers, Floats]:
        """A constant, strengths and multiples: a new run's mean is the constant plus Σ multiples·products."""
        by_row = self._by_row(self.weights * self._g2)
        parts = self._meanings.kernel_parts(self.cells)
        strengths = np.vstack([own for _, own in parts])
        multiples = np.vstack([multiple[:, None] * by_row for multiple, _ in parts])
        # Cells that differ only in D or ω have the same products.
        packed = np.ascontiguousarray(strengths, np.int8).view(f"V{self.layout.factors}").ravel()
        _, first, own = np.unique(packed, return_index=True, return_inverse=True)
        merged = np.zeros((len(first), self.layout.rows))
        np.add.at(merged, own, multiples)
        origin = np.zeros((1, self.layout.factors))
        at_origin = (self._decomposer.kernel.products(strengths[first], origin)[:, 0] * merged).sum()
        return float(self.new_runs(origin).mean[0] - at_origin), strengths[first], merged

    def _by_row(self, weights: Floats) -> Floats:
        """The weighted sum of C⁻¹y within each cell, as (cells, rows)."""
        rotated = np.zeros((len(self.cells), self.layout.rows))
        np.add.at(rotated, self._cell, weights[:, None] * self._solved)
        return np.asarray((self.spectra.vectors @ rotated[:, :, None])[:, :, 0])

    @cached_property
    def _spreads(self) -> Floats:
        """ω, as (cells, groupings)."""
        return np.asarray(self._meanings.spreads[self.cells[:, SPREAD]])

    def _own_signal(self, likeness: Floats) -> Floats:
        """G as (cells, pairs), from each factor's likeness in some pairs of settings."""
        total = np.zeros((len(self.cells), len(likeness)))
        for multiple, strengths in self._meanings.kernel_parts(self.cells):
            product = np.ones_like(total)
            for own, alike in zip(STRENGTHS[strengths].T, likeness.T, strict=True):
                product *= 1 + own[:, None] * alike
            total += multiple[:, None] * (product - 1)
        return total

    def _of_combination(self, combination: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """For a = F·combination: a′Ga and P′Ga by cell, then the same for the rest of C by component.

        Taking a′y from a quantity frees it of β, and turns universal kriging into the simple kind.
        """
        weights, vectors = self.layout.fixed @ combination, self.spectra.vectors
        signal = self.spectra.signal_of_fixed @ combination
        rest = self._meanings.variances(self.cells[:, VARIANCE], self.layout.settings) * weights
        for spread, groups in zip(self._spreads.T, self.layout.groupings, strict=True):
            rest += spread[:, None] ** 2 * (groups.members @ (weights @ groups.members))
        along_u = self._u_size * (self.layout.disturbances @ weights)[self._direction]
        rotated_signal, rotated_rest = (np.stack([signal, rest], axis=1) @ vectors).swapaxes(0, 1)
        rotated_rest = rotated_rest[self._cell] + self._u * along_u[:, None]
        return signal @ weights, rotated_signal, (rest @ weights)[self._cell] + along_u**2, rotated_rest

    def _explained(self, covariance: Floats) -> Moments:
        """c′C⁻¹y and c′C⁻¹c, from P′c as (components, quantities, rows), which is overwritten."""
        mean, along_u = (covariance @ np.stack([self._solved, self._shrunk_u], axis=2)).transpose(2, 0, 1)
        squares = (np.square(covariance, out=covariance) @ self._diagonal[:, :, None])[:, :, 0]
        return mean, squares - along_u**2 / (1 + self._u_precision[:, None])

    def _mixture(self, moments: Callable[[slice], Moments], count: int) -> Mixture:
        centres, scales = np.empty((2, count, len(self.weights)))
        numbers_each = max(len(self.weights), len(self.cells)) * self._decomposer.kernel.width
        for part in batches(count, numbers_each, _BATCH_NUMBERS):
            mean, variance = moments(part)
            centres[part], scales[part] = mean.T, np.sqrt(variance.T * self._noise)
        return Mixture(self.weights, centres, scales, self.layout.freedom)
