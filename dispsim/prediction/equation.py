"""A sum of products of factors."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dispsim.designs.regular import Word, standard_order
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError

_MOST_LINKED = 16  # factors whose corners are searched together


@dataclass(frozen=True)
class Equation:
    coefficients: dict[Word, float]  # () is the constant

    @property
    def factors(self) -> list[int]:
        return sorted({factor for word in self.coefficients for factor in word})

    def at(self, settings: Floats) -> Floats:
        return products(settings, list(self.coefficients)) @ list(self.coefficients.values())

    def substituted(self, lines: Mapping[int, tuple[float, float]]) -> "Equation":
        """With each of these factors, x, replaced by a + b·x."""
        found = defaultdict[Word, float](float)
        for word, coefficient in self.coefficients.items():
            own = {factor: lines.get(factor, (0, 1)) for factor in word}
            for part in parts(word):
                if weight := math.prod(line[factor in part] for factor, line in own.items()):
                    found[part] += coefficient * weight
        return Equation({word: found[word] for word in shortest_first(list(found))})

    def holding(self, settings: Mapping[int, float]) -> "Equation":
        return self.substituted({factor: (value, 0) for factor, value in settings.items()})

    def best_corner(self, sign: int) -> dict[int, float]:
        """The equation is straight in each factor, so its highest (or, at −1, lowest) point is a corner."""
        best: dict[int, float] = {}
        for group in self._linked():
            corners = np.zeros((2 ** len(group), group[-1] + 1))
            corners[:, group] = corners_of(group)
            own = Equation({word: value for word, value in self.coefficients.items() if word and word[0] in group})
            best.update(zip(group, corners[np.argmax(sign * own.at(corners)), group].tolist(), strict=True))
        return best

    def _linked(self) -> list[list[int]]:
        """The groups of factors that interactions tie together."""
        groups: list[set[int]] = []
        for word in filter(None, self.coefficients):
            joined = set(word).union(*(each for each in groups if not each.isdisjoint(word)))
            groups = [joined, *(each for each in groups if each.isdisjoint(word))]
        return list(map(sorted, groups))


def corners_of(factors: Sequence[int]) -> Floats:
    check_linked(len(factors))
    return standard_order(len(factors))


def check_linked(factors: int) -> None:
    if factors > _MOST_LINKED:
        raise InputError(
            f"the best settings of {factors} factors would have to be searched together, and the limit is "
            f"{_MOST_LINKED}; hold some with --at, or fit fewer --terms"
        )


def products(settings: Floats, words: Sequence[Word]) -> Floats:
    return np.column_stack([settings[:, word].prod(axis=1) for word in words])


def parts(word: Word) -> list[Word]:
    """From () to the word itself."""
    return [part for length in range(len(word) + 1) for part in combinations(word, length)]


def shortest_first(words: Sequence[Word]) -> list[Word]:
    return sorted(words, key=lambda word: (len(word), word))
