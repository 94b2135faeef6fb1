"""Two things that the model all but rules out: a lone interaction of three or more factors, and two faulty runs.

Each is tried as one more kind of u, against all that the model does allow. The fit itself is left as it is.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dispsim.designs.regular import Word
from dispsim.fitting import model
from dispsim.fitting.effects import by_column, column_of, long_words, short_words
from dispsim.fitting.posterior import Posterior
from dispsim.fitting.summing.spectra import batches, log_sum
from dispsim.fitting.summing.thinning import shares, thinned
from dispsim.support.arrays import Floats

LONE_INTERACTION = 0.02  # its prior odds, shared equally among the interactions and these sizes over σ
_INTERACTION_SIZES = np.array([1.0, 3.0, 10.0, 30.0])
TWO_FAULTS = 0.01  # their prior odds, shared equally among the pairs of rows
_CELLS, _MOST_WORDS, _SUSPECTS = 24, 500, 16


@dataclass(frozen=True)
class Leftover:
    members: tuple[int, ...]  # the interaction's factors, or the places of the two rows
    probability: float
    sizes: tuple[float, ...]  # the interaction's difference, or how far each row is off


class Leftovers:
    """Weighs further explanations against the posterior, in the cells that hold most of it."""

    def __init__(self, posterior: Posterior) -> None:
        kept, weights = thinned(posterior.cell_weights, _CELLS)
        self._posterior, self._layout = posterior, posterior.layout
        spectra = (
            posterior.spectra if len(kept) == len(posterior.cells) else posterior.spectra[kept]
        )  # no needless copy
        response = posterior.response - posterior.response.mean()
        self._vectors, self._shrinkage = spectra.vectors, spectra.shrinkage
        rotated = (response @ spectra.vectors)[:, None]
        self._solved = spectra.shrinkage * rotated
        self._squares = (self._solved * rotated).sum(axis=2, keepdims=True)
        log_plain = spectra.log_scale - self._layout.freedom / 2 * np.log(self._squares[:, :, 0])
        log_totals = posterior.total.decomposer.log_totals(spectra, response[None])
        self._log_share = (log_plain - log_totals + np.log(weights)[:, None])[:, :, None]  # as (cells, g, 1)

    def interaction(self, seen: Collection[Word]) -> Leftover | None:
        """The likeliest, but for those `seen` already and for the aliases of shorter effects."""
        short = short_words(self._layout.factors)
        firsts = [parts[0][1] for parts in by_column(self._layout, [*short, *long_words(self._posterior, _MOST_WORDS)])]
        if not (words := [word for word in firsts if len(word) > 2 and word not in seen]):
            return None
        columns, log_odds, sizes = np.array([column_of(self._layout, word) for word in words]), [], []
        for part in batches(len(words), self._solved.size, 2_000_000):
            rotated = (columns[part] @ self._vectors).swapaxes(1, 2)
            precision, score = self._shrinkage @ rotated**2, self._solved @ rotated
            squared_sizes = _INTERACTION_SIZES[:, None, None, None] ** 2
            widening = 1 + squared_sizes * precision
            logs = self._log_gain(widening, squared_sizes * score**2 / widening).reshape(-1, rotated.shape[2])
            log_odds.append(log_sum(logs, axis=0))
            amounts = (squared_sizes * score / widening).reshape(logs.shape)
            sizes.append(2 * (shares(logs, axis=0) * amounts).sum(axis=0))
        best, probability = _likeliest(
            np.concatenate(log_odds), LONE_INTERACTION / len(words) / len(_INTERACTION_SIZES)
        )
        return Leftover(words[best], probability, (float(np.concatenate(sizes)[best]),))

    def two_faults(self) -> Leftover | None:
        rows = self._layout.rows
        if self._layout.freedom < 7:
            return None
        scores = self._solved @ self._vectors.swapaxes(1, 2)
        suspects = np.sort(np.argsort(-np.abs(self._posterior.residuals))[:_SUSPECTS])
        vectors = self._vectors[:, None, suspects]
        precision = (vectors * self._shrinkage[:, :, None]) @ vectors.swapaxes(2, 3)
        first, second = np.array(list(combinations(range(len(suspects)), 2))).T
        a, b, c = precision[..., first, first], precision[..., first, second], precision[..., second, second]
        x, y = scores[..., suspects[first]], scores[..., suspects[second]]
        logs, errors = [], []
        for (one, one_chance), (other, other_chance) in _pairs_of_sizes():
            determinant = (a + one**-2) * (c + other**-2) - b**2
            error = np.array([(c + other**-2) * x - b * y, (a + one**-2) * y - b * x]) / determinant
            gain = self._log_gain(determinant * (one * other) ** 2, error[0] * x + error[1] * y)
            logs.append(gain + np.log(one_chance * other_chance))
            errors.append(error)
        by_pair = np.array(logs).reshape(-1, len(first))
        best, probability = _likeliest(log_sum(by_pair, axis=0), TWO_FAULTS / (rows * (rows - 1) / 2))
        sizes = np.array(errors)[..., best].swapaxes(0, 1).reshape(2, -1) @ shares(by_pair[:, best])
        return Leftover((int(suspects[first[best]]), int(suspects[second[best]])), probability, tuple(sizes.tolist()))

    def _log_gain(self, widening: Floats, explained: Floats) -> Floats:
        """The log weight over the model's evidence, where det(N′CN) grows by a factor and Q falls by an amount."""
        left = np.maximum(1 - explained / self._squares, 1e-15)
        return np.asarray(self._log_share - np.log(widening) / 2 - self._layout.freedom / 2 * np.log(left))


def _pairs_of_sizes() -> list[tuple[tuple[float, float], tuple[float, float]]]:
    whole = sum(model.FAULT_SIZES.values())
    sizes = [(float(size), chance / whole) for size, chance in model.FAULT_SIZES.items()]
    return [(one, other) for one in sizes for other in sizes]


def _likeliest(log_odds: Floats, prior: float) -> tuple[int, float]:
    """The place of the best of these rivals, and its probability against the others and the model."""
    best = int(log_odds.argmax())
    return best, float(shares(np.append(log_odds + np.log(prior), 0))[best])
