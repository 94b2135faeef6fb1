"""A method of your own, as a plugin: each |b| against the mean of the smaller ones."""

import numpy as np

import dispsim


class TrimmedMean(dispsim.Method):
    name = "TRIM"
    share: float = 0.75  # an option: `- TRIM: {share: 0.5}` in a scenario file

    def statistic(self, data: dispsim.DataSets) -> np.ndarray:
        sizes = np.abs(data.estimates)  # one row per data set, one column per effect
        smaller = np.sort(sizes, axis=1)[:, : round(self.share * sizes.shape[1])]
        return np.asarray(sizes / smaller.mean(axis=1, keepdims=True))
