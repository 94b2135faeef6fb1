"""Writes the null distributions that YHW01 takes its p-values from: max|b| / PSE for 5 to 127 effects."""

import numpy as np

from dispsim.methods.location.lenth import pseudo_standard_error
from dispsim.methods.location.step_down_lenth import GRID_POINTS, TABLE_FILE, grid_position
from dispsim.support import limits

BATCH = 4000


def main() -> None:
    counts = np.zeros((limits.MAX_RUNS, GRID_POINTS), np.int64)
    for effects in range(5, limits.MAX_RUNS):
        rng = np.random.default_rng([2001, effects])
        for _ in range((10_000_000 if effects < 32 else 1_000_000) // BATCH):
            ordered = np.sort(np.abs(rng.standard_normal((BATCH, effects))), axis=1)
            positions = grid_position(ordered[:, -1] / pseudo_standard_error(ordered, effects))
            counts[effects] += np.bincount(positions.astype(np.intp), minlength=GRID_POINTS)
    np.savez_compressed(TABLE_FILE, counts=counts.astype(np.int32))


if __name__ == "__main__":
    main()
