"""Which rows of ±1 settings are copies of one run."""

import numpy as np

from dispsim.support.arrays import Floats, Integers


def is_orthogonal(levels: Floats) -> bool:
    if levels.shape[1] >= len(levels):
        return False
    columns = np.column_stack([np.ones(len(levels)), levels])
    return np.array_equal(columns.T @ columns, len(levels) * np.eye(columns.shape[1]))


def setting_labels(levels: Floats) -> Integers:
    """A number for each row, equal for equal settings, counting from 0 as they first appear."""
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in levels > 0])


def first_copies(labels: Integers) -> Integers:
    return np.unique(labels, return_index=True)[1]


def run_labels(levels: Floats) -> Integers | None:
    """The run of an orthogonal design that each row is, or None if the rows make no such design."""
    labels = setting_labels(levels)
    if is_orthogonal(levels[first_copies(labels)]):
        return labels
    # A few columns of a Plackett-Burman design can repeat a run or two without being replicated.
    if is_orthogonal(levels) and np.gcd.reduce(np.bincount(labels)) == 1:
        return np.arange(len(levels))
    return None
