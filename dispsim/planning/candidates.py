"""The sensible designs for a number of factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dispsim.designs.catalogue import PLACKETT_BURMAN_RUNS, minimum_aberration, plackett_burman
from dispsim.designs.design import Design
from dispsim.designs.regular import fraction, full_factorial

LEAST_FACTORS, MOST_FACTORS = 3, 31
# Minimum-aberration fractions beyond those that have standard names, by factors and runs.
_LARGER = {
    (8, 64): "G=ABCD H=ABEF",
    (9, 64): "G=ABCD H=ACEF J=CDEF",
    (10, 64): "G=BCDF H=ACDF J=ABDE K=ABCE",
    (11, 64): "G=CDE H=ABCD J=ABF K=BDEF L=ADEF",
    (9, 128): "H=ACDFG J=BCEFG",
    (10, 128): "H=ABCG J=BCDE K=ACDF",
    (11, 128): "H=ABCG J=BCDE K=ACDF L=ABCDEFG",
}


@dataclass(frozen=True)
class Candidate:
    design: Design  # the factors take its first columns
    factors: int

    @property
    def shortest_word(self) -> tuple[int, ...] | None:
        """The fewest factors whose product is constant, in a regular fraction."""
        if not self.design.generators:
            return None
        words = (word for length in range(3, self.factors + 1) for word in combinations(range(self.factors), length))
        return next(word for word in words if np.ptp(self.design.levels[:, word].prod(axis=1)) == 0)

    @property
    def resolution(self) -> int | None:
        """None for a full factorial."""
        word = self.shortest_word
        return len(word) if word else None if self.design.regular else 3


def candidates(factors: int) -> list[Candidate]:
    """From the smallest."""
    return [Candidate(design, factors) for design in sorted(_designs(factors), key=lambda design: design.runs)]


def _designs(factors: int) -> Iterator[Design]:
    yield from (plackett_burman(runs) for runs in PLACKETT_BURMAN_RUNS if factors < runs < 2**factors)
    for base in range(max(factors.bit_length(), 3), min(factors, 7) + 1):
        if base == factors:
            yield full_factorial(factors)
        elif base <= 5 or base == factors - 1:
            yield minimum_aberration(factors, factors - base)
        elif generators := _LARGER.get((factors, 2**base)):
            yield fraction(factors, [generators])
