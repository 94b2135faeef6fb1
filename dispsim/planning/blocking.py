"""Splitting a design into blocks that cost no main effect, and as few two-factor interactions as can be."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dispsim.designs.design import Design
from dispsim.designs.regular import base_factors
from dispsim.planning.candidates import Candidate
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import InputError, listed


@dataclass(frozen=True)
class Blocking:
    blocks: Integers  # each run's, from 0, through one replicate after another
    contrasts: Floats  # (runs, any): the columns that are constant within each block

    @property
    def count(self) -> int:
        return int(self.blocks.max()) + 1


@dataclass(frozen=True)
class Contrasts:
    """Those of a regular design. Each is numbered by the bits of its base factors, so a product is an exclusive-or."""

    columns: Floats  # (runs, runs), with the mean first
    of_factors: list[int]  # each factor's contrast
    words: Integers  # (length, contrast): how many effects of that length the contrast stands for

    @classmethod
    def of(cls, design: Design) -> "Contrasts":
        base, codes = design.levels[:, base_factors(design.levels)], np.arange(design.runs)
        columns = np.column_stack([base[:, code >> np.arange(base.shape[1]) & 1 == 1].prod(axis=1) for code in codes])
        of_factors = np.abs(design.levels.T @ columns).argmax(axis=1).tolist()
        words = np.zeros((len(design.factors) + 1, design.runs), np.int64)
        words[0, 0] = 1
        for code in of_factors:
            words[1:] += words[:-1, codes ^ code]
        return cls(columns, of_factors, words)

    def aberration(self, span: list[int]) -> list[int]:
        """How many interactions of two, three, … factors those contrasts stand for."""
        return list(self.words[2:, span].sum(axis=1).tolist())


def blocking(candidate: Candidate, count: int, replicates: int) -> Blocking:
    """Whole replicates make blocks at no cost, so only what is left of `count` splits the design."""
    design, groups = candidate.design, math.gcd(count, replicates)
    if (contrasts := _contrasts(candidate, count // groups)) is None:
        splits = [parts for parts in (1, 2, 4, 8, 16, 32, 64) if _contrasts(candidate, parts) is not None]
        possible = [n for n in range(1, replicates * splits[-1] + 1) if n // math.gcd(n, replicates) in splits]
        cure = (
            f"choose from {listed(possible[1:])}" if possible[1:] else "take more runs, or make replicates the blocks"
        )
        raise InputError(
            f"{design.runs * replicates} runs of {candidate.factors} factors ({design.name}) do not split into "
            f"{count} equal blocks that spare the main effects; {cure}"
        )
    return Blocking(parts_of(contrasts, groups, replicates), contrasts)


def parts_of(contrasts: Floats, groups: int, replicates: int) -> Integers:
    """Each run's part, where the replicates form equal groups and the signs of `contrasts` cut each group up."""
    patterns = [tuple(row) for row in contrasts]
    kinds = list(dict.fromkeys(patterns))
    within = np.array([kinds.index(each) for each in patterns])
    starts = np.arange(replicates) * groups // replicates * len(kinds)
    return np.asarray(starts[:, None] + within).ravel()


def _contrasts(candidate: Candidate, parts: int) -> Floats | None:
    design = candidate.design
    if parts == 1:
        return np.empty((design.runs, 0))
    if design.regular:
        return _of_least_aberration(design, parts) if parts.bit_count() == 1 and parts < design.runs else None
    factors, spare = np.split(design.levels, [candidate.factors], axis=1)
    if parts > 2 or not spare.size:
        return None
    overlaps = np.einsum("ri,rj,rs->sij", factors, factors, spare)
    return spare[:, [np.argmin((overlaps**4).sum(axis=(1, 2)))]]  # the fourth power weighs the worst overlaps most


def _of_least_aberration(design: Design, parts: int) -> Floats | None:
    contrasts = Contrasts.of(design)
    free = set(range(design.runs)) - set(contrasts.of_factors)
    best = min(spans([0], free, parts), key=contrasts.aberration, default=None)
    return None if best is None else contrasts.columns[:, best[1:]]


def spans(span: list[int], free: set[int], size: int) -> Iterator[list[int]]:
    """Once each, the sets of that many free contrasts that hold `span` and their own products."""
    if len(span) == size:
        yield span
        return
    for code in sorted((code for code in free if code >> max(span).bit_length()), reverse=True):
        added = [code ^ each for each in span]
        if code == min(added) and free.issuperset(added):
            yield from spans(span + added, free, size)
