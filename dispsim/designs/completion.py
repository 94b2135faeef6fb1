"""The error contrasts that fill out a non-regular design to one contrast per degree of freedom."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from dispsim.support.arrays import Floats, Singles

_MOST_UNUSED_TO_SEARCH = 21
_MOST_BRANCHES = 5000
_PATTERNS_AT_ONCE = 2**14


def complete(levels: Floats) -> Floats:
    """`levels`, then the design's unused ±1 columns or, where none are found, orthogonal contrasts as long."""
    runs = len(levels)
    basis = np.column_stack([np.ones(runs), levels]) / math.sqrt(runs)
    known = basis.shape[1]
    pivots = []
    for run, direction in enumerate(np.eye(runs)):
        for _ in range(2):  # the second pass removes the first one's rounding
            direction = direction - basis @ (basis.T @ direction)
        if (length := np.linalg.norm(direction)) > 1e-6:
            basis = np.column_stack([basis, direction / length])
            pivots.append(run)
    unused = basis[:, known:]
    if 0 < len(pivots) <= _MOST_UNUSED_TO_SEARCH:
        columns = _orthogonal_set(_two_level_vectors(unused, pivots), len(pivots), count())
        if columns is not None:
            return np.column_stack([levels, *columns])
    return np.column_stack([levels, unused * math.sqrt(runs)])


def _two_level_vectors(space: Floats, pivots: list[int]) -> Singles:
    """Every ±1 vector that the columns of `space` span, up to sign. Its values at `pivots` fix each one."""
    spread = np.linalg.solve(space[pivots].T, space.T)
    found = []
    for first in range(0, total := 2 ** (len(pivots) - 1), _PATTERNS_AT_ONCE):
        patterns = np.arange(first, min(first + _PATTERNS_AT_ONCE, total))
        vectors = (1.0 - 2 * (patterns[:, None] >> np.arange(len(pivots)) & 1)) @ spread
        found.append(vectors[(np.abs(np.abs(vectors) - 1) < 1e-6).all(axis=1)])
    return np.asarray(np.rint(np.concatenate(found)), np.float32)


def _orthogonal_set(candidates: Singles, size: int, branches: Iterator[int]) -> list[Singles] | None:
    if size == 0:
        return []
    for position in range(len(candidates) - size + 1):
        if next(branches) > _MOST_BRANCHES:
            break
        first, later = candidates[position], candidates[position + 1 :]
        if (rest := _orthogonal_set(later[later @ first == 0], size - 1, branches)) is not None:
            return [first, *rest]
    return None
