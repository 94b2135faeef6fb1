"""The robust posterior, written plainly and slowly: in double precision, on dense grids, with nothing pruned."""

import itertools
from types import SimpleNamespace

import numpy as np
from scipy import special

DELTAS = [9, 81, 729, 1 / 9, 1 / 81, 1 / 729]
USUAL = SimpleNamespace(active=0.2, inflation=10)


def normal(z, deviation=1):
    return np.exp(-((z / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi))


def cauchy(z, scale):
    return 1 / (np.pi * scale * (1 + (z / scale) ** 2))


def densities(z, prior):
    return (1 - prior.active) * normal(z), prior.active * (0.9 * normal(z, prior.inflation) + 0.1 * cauchy(z, 30))


def scale_grid(estimates, least):
    """From far above the largest estimate down to `least`, which the caller knows to be far under the true τ."""
    return np.exp(np.arange(np.log(np.abs(estimates).max()) + 2.5, np.log(least), -0.7 / np.sqrt(len(estimates))))


def averaged(log_weights, *values):
    """The log of the total weight, and the weighted means."""
    total = np.logaddexp.reduce(log_weights)
    return total, *(np.exp(np.asarray(log_weights) - total) @ np.asarray(each) for each in values)


def equal(estimates, scales, prior):
    inactive, active = densities(estimates / scales[:, None], prior)
    return averaged(np.log((inactive + active) / scales[:, None]).sum(axis=1), active / (inactive + active))


def dispersed(estimates, contrasts, column, delta, scales, prior):
    signs = (contrasts * contrasts[:, [column]]).T @ contrasts / len(contrasts)
    z = estimates / scales[:, None]
    f0, f1 = densities(z, prior)
    logs, active = np.log(f0 + f1)[:, column] - len(estimates) * np.log(scales), f1 / (f0 + f1)
    for j, k in zip(*np.nonzero(np.triu(np.rint(signs))), strict=True):
        rho = signs[j, k] * (delta - 1) / (delta + 1)
        neither = (1 - prior.active) ** 2 * normal(z[:, j]) * normal(z[:, k] - rho * z[:, j], np.sqrt(1 - rho**2))
        pair = neither + f1[:, j] * f0[:, k] + f0[:, j] * f1[:, k] + f1[:, j] * f1[:, k]
        active[:, j], active[:, k] = f1[:, j] * (f0 + f1)[:, k] / pair, f1[:, k] * (f0 + f1)[:, j] / pair
        logs = logs + np.log(pair)
    return averaged(logs, active)


def dispersed_by_enumeration(estimates, contrasts, column, delta, scales, prior):
    """Over every set of active effects, with the others' covariance taken from the runs' variances."""
    variances = delta ** (contrasts[:, column] / 2)
    covariance = contrasts.T @ np.diag(variances / variances.sum()) @ contrasts
    z, log_weights = estimates / scales[:, None], []
    flags = np.array(list(itertools.product([False, True], repeat=len(estimates))))
    for active in flags:
        own, noise = covariance[~active][:, ~active], z[:, ~active]
        quadratic = (noise @ np.linalg.inv(own) * noise).sum(axis=1)
        inactive = (~active).sum() * np.log(1 - prior.active) - (quadratic + np.linalg.slogdet(2 * np.pi * own)[1]) / 2
        log_weights.append(inactive + np.log(densities(z[:, active], prior)[1]).sum(axis=1))
    return averaged(special.logsumexp(log_weights - len(estimates) * np.log(scales), axis=1), flags)


def faulty(estimates, row, scales, prior, lost=False):
    """The log weight, each effect's probability, and the mean of s. The grid of s is wherever any estimate is near."""
    effects, terms = len(estimates), []
    step, reach = 1 / np.sqrt(effects), 8 if prior.active <= 0.2 and not lost else 5 * max(prior.inflation, 10)
    for scale in scales:
        centres = np.append(estimates[np.abs(row) > 0.1] / row[np.abs(row) > 0.1], 0) / scale
        u = step * np.unique(np.rint(centres / step)[:, None] + np.arange(-int(reach / step), int(reach / step)))
        inactive, active = densities(estimates / scale - u[:, None] * row, prior)
        log_prior = np.log(step * (scale if lost else cauchy(u, 5 / np.sqrt(effects + 1))))
        logs = np.log((inactive + active) / scale).sum(axis=1) + log_prior
        terms.append(averaged(logs, active / (inactive + active), u * scale))
    return averaged(*zip(*terms, strict=True))


def posterior(estimates, contrasts, least, regular=True, prior=USUAL, trust=0.6, given_dispersion=dispersed):
    runs, effects = contrasts.shape
    scales = scale_grid(estimates, least)
    log_equal, if_equal = equal(estimates, scales, prior)
    columns = [
        given_dispersion(estimates, contrasts, column, delta, scales, prior)
        for column in range(effects * regular)
        for delta in DELTAS
    ]
    faults = [faulty(estimates, row, scales, prior) for row in contrasts]
    weights = special.softmax(
        [
            log_equal + np.log(0.5),
            *(each[0] + np.log(0.35 / len(columns)) for each in columns),
            *(each[0] + np.log(0.15 / runs) for each in faults),
        ]
    )
    active = np.array([if_equal, *(trust * each[1] for each in columns), *(each[1] for each in faults)])
    return SimpleNamespace(
        location=np.maximum(if_equal, weights @ active),
        dispersion=weights[1:-runs].reshape(-1, len(DELTAS)).sum(axis=1) if regular else np.zeros(effects),
        faulty=weights[-runs:],
        errors=runs * np.array([each[2] for each in faults]),
    )


def lost(estimates, row, least, prior=USUAL):
    """Each effect's probability, and the error of the value in the lost run's place."""
    _, active, shift = faulty(estimates, row, scale_grid(estimates, least), prior, lost=True)
    return active, (len(row) + 1) * shift
