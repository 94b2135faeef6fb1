"""Slow implementations, written straight from the definitions, that the fast ones are held to."""

import itertools
import math
from statistics import NormalDist, median

import numpy as np


def pse(sizes):
    initial = 1.5 * median(sizes)
    return 1.5 * median(size for size in sizes if size < 2.5 * initial)


def scale(name, estimates):
    sizes = sorted(map(abs, estimates))
    used = math.floor(0.683 * len(sizes) + 0.5)
    if name == "LEN89":
        return pse(sizes)
    if name == "DAN59":
        return sizes[used - 1]
    if name == "ZAHN75":
        scores = [NormalDist().inv_cdf((1 + (i - 0.375) / (len(sizes) + 0.25)) / 2) for i in range(1, used + 1)]
        return sum(z * size for z, size in zip(scores, sizes, strict=False)) / sum(z * z for z in scores)
    if name == "DONG93":
        kept = [size for size in sizes if size <= 3.75 * median(sizes)]
        return math.sqrt(sum(size * size for size in kept) / len(kept))
    middle = median(sizes)
    while (updated := median(size for size in sizes if size <= 3.5 * middle)) != middle:
        middle = updated
    return middle / 0.6578


def box_meyer_by_enumeration(estimates, prior, inflation):
    """τ integrates out in closed form for each set of active effects."""
    active = np.array(list(itertools.product((0, 1), repeat=len(estimates))))
    squares = np.where(active, estimates**2 / inflation**2, estimates**2).sum(axis=1)
    logs = active.sum(axis=1) * math.log(prior / (1 - prior) / inflation) - len(estimates) / 2 * np.log(squares)
    weights = np.exp(logs - logs.max())
    return weights @ active / weights.sum()


def box_meyer_by_fine_grid(estimates, prior, inflation):
    squares = estimates**2 / np.mean(estimates**2)
    log_scales = np.arange(-math.log(inflation) - 4, 6, 0.01)[:, None]
    exponents = -squares / (2 * np.exp(2 * log_scales))
    active = math.log(prior / inflation) + exponents / inflation**2
    either = np.logaddexp(active, math.log(1 - prior) + exponents)
    logs = (either - log_scales).sum(axis=1)
    weights = np.exp(logs - logs.max())
    return weights @ np.exp(active - either) / weights.sum()


def loughin_noble(response, contrasts, permutations, tie=1e-9):
    """Each row of `permutations` reorders the residuals."""
    runs, effects = contrasts.shape
    estimates = response @ contrasts / runs
    order = np.argsort(-np.abs(estimates))
    residual = response - response.mean()
    p_values = []
    for step in range(1, runs - math.ceil(math.log2(runs)) + 1):
        tested = order[step - 1]
        largest = np.abs(residual[permutations] @ contrasts).max(axis=1) / runs
        below = np.mean(math.sqrt(effects / (effects + 1 - step)) * largest < abs(estimates[tested]) * (1 - tie))
        p_values.append(1 - below ** ((effects + 1 - step) / effects))
        residual = residual - estimates[tested] * contrasts[:, tested]
    statistic = np.ones(effects)
    for rank in range(len(p_values)):
        statistic[order[rank]] = min(p_values[rank:])
    return statistic
