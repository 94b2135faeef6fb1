"""The effects of one response: how large each is, how sure its sign is, and which cannot be told apart."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations

import numpy as np

from dispsim.designs.least_squares import LinearModel
from dispsim.designs.regular import Word
from dispsim.fitting import model
from dispsim.fitting.mixture import Mixture
from dispsim.fitting.model import Layout
from dispsim.fitting.posterior import Posterior
from dispsim.support.arrays import Floats

_MOST_LONG_WORDS = 130  # of each order
_LONGEST_WORD = 7
_WORTH_A_LOOK = 0.8  # a long effect's probability in the rough posterior
_PART_OF_A_SUM = 0.15  # an alias that holds less of the sum than this, on average, is no serious rival


class Grade(IntEnum):
    UNSEEN, LIKELY, CLEAR = range(3)


@dataclass(frozen=True)
class Estimate:
    """A quantity on the scale that was fitted, with its 95% bounds and the probability of its sign."""

    value: float
    low: float
    high: float
    probability: float
    is_shift: bool = False  # it cannot be told from a shift between the groups

    @property
    def grade(self) -> Grade:
        if self.probability >= model.CLEAR and not self.is_shift:
            return Grade.CLEAR
        return Grade.LIKELY if self.probability >= model.LIKELY else Grade.UNSEEN


@dataclass(frozen=True)
class Chain:
    """Effects that have one column between them. Only their sum is measured, and the prior shares it out."""

    parts: list[tuple[int, Word]]  # with their signs; the one that gets the most is first
    total: Estimate
    rivals: list[Word]  # the parts that may well hold the sum
    is_settled: bool  # the first part is as sure as the sum


def estimates(mixture: Mixture, layout: Layout, columns: Sequence[Floats] = ()) -> list[Estimate]:
    """`columns`, if given, are the quantities' own, by which to see whether the groups hide them."""
    shifts = [is_group_shift(layout, column) for column in columns] or [False] * len(mixture.mean)
    figures = np.column_stack([mixture.mean, *mixture.bounds, mixture.sign_probability]).tolist()
    return [Estimate(a, b, c, d, is_shift) for (a, b, c, d), is_shift in zip(figures, shifts, strict=True)]


def column_of(layout: Layout, word: Word) -> Floats:
    return np.asarray(layout.settings[:, word].prod(axis=1))


def is_group_shift(layout: Layout, column: Floats) -> bool:
    """Whether the column is constant within the groups, and they leave no degree of freedom to judge it by."""
    for groups, hard in zip(layout.groupings, layout.hard_factors, strict=True):
        if groups.hold_constant(column[:, None])[0] and np.ptp(column) > 0:
            between = LinearModel.of(np.ones(layout.rows), layout.settings[:, hard], column)
            if between.rank >= groups.members.shape[1]:
                return True
    return False


def short_words(factors: int) -> list[Word]:
    """The main effects and the two-factor interactions."""
    return [word for order in (1, 2) for word in combinations(range(factors), order)]


def long_words(posterior: Posterior, most: int) -> list[Word]:
    """Interactions of three or more factors: of each order, up to `most` among the factors likeliest to be active."""
    by_activity = np.argsort(-posterior.active_probabilities).tolist()
    words: list[Word] = []
    for order in range(3, min(len(by_activity), _LONGEST_WORD) + 1):
        count = max(each for each in range(order, len(by_activity) + 1) if math.comb(each, order) <= most)
        words += combinations(sorted(by_activity[:count]), order)
    return words


def effects_of(posterior: Posterior) -> dict[Word, Estimate]:
    """Every main effect and two-factor interaction, and any longer one that is likely."""
    layout, words = posterior.layout, short_words(posterior.layout.factors)
    if longer := long_words(posterior, _MOST_LONG_WORDS):
        chances = posterior.rough.effects(longer).sign_probability
        words += [word for word, chance in zip(longer, chances, strict=True) if chance >= _WORTH_A_LOOK]
    found = estimates(posterior.effects(words), layout, [column_of(layout, word) for word in words])
    return {word: each for word, each in zip(words, found, strict=True) if len(word) <= 2 or each.grade}


def by_column(layout: Layout, words: Sequence[Word]) -> list[list[tuple[int, Word]]]:
    """The words, gathered by their columns, each with the sign that makes its column the same as the others'."""
    gathered = defaultdict(list)
    for word in words:
        column = np.round(column_of(layout, word), 9)
        if np.ptp(column) > 0:
            sign = int(np.sign(column[np.flatnonzero(column)[0]]))
            gathered[(sign * column + 0.0).tobytes()].append((sign, word))
    return list(gathered.values())


def chains_of(posterior: Posterior, effects: dict[Word, Estimate]) -> list[Chain]:
    """The chains of wholly aliased effects whose sums are likely."""
    layout, candidates = posterior.layout, []
    for parts in by_column(layout, list(effects)):
        if len(parts) > 1:
            parts.sort(key=lambda part: -round(abs(effects[part[1]].value) / posterior.noise, 6))
            candidates.append([(sign * parts[0][0], word) for sign, word in parts])
    if not candidates:
        return []
    totals = estimates(posterior.sums(candidates), layout, [column_of(layout, each[0][1]) for each in candidates])
    chains = []
    for parts, total in zip(candidates, totals, strict=True):
        if total.grade:
            words = [word for _, word in parts]
            least = _PART_OF_A_SUM * min(abs(total.value), 3 * abs(effects[words[0]].value))
            rivals = [word for word in words if abs(effects[word].value) >= least]
            chains.append(Chain(parts, total, rivals, effects[words[0]].grade >= total.grade))
    return sorted(chains, key=lambda chain: -abs(chain.total.value))
