"""The model of `fit` written out slowly, one combination at a time, with constants of its own."""

from itertools import product

import numpy as np
from scipy import linalg, optimize, special

SIZES = {1: 0.10, 2: 0.35, 4: 0.35, 8: 0.12, 16: 0.05, 64: 0.02, 256: 0.01}
SPREADS = {0.3: 0.25, 1: 0.30, 3: 0.25, 10: 0.14, 30: 0.05, 100: 0.01}


def kernel(first, second, d, r):
    a, b = first[:, None], second[None]
    return ((1 + d * r * (a * b + 0.25 * (1 - a**2) * (1 - b**2))).prod(axis=2) - 1) / d


class Plain:
    """`groups` lists pairs of labels and whether they are whole plots. Results are for `words` and new runs at `at`."""

    def __init__(self, x, y, words, at, groups=(), order=None, covariate=None):
        n, k = x.shape
        fixed = np.column_stack([np.ones(n), *([] if covariate is None else [covariate - covariate.mean()])])
        basis = linalg.null_space(fixed.T)
        self.freedom = basis.shape[1]
        us = [(None, 0, 1, 0.9 if order is None else 0.8)]
        us += [(i, size, np.eye(n)[i], p / n) for i in range(n) for size, p in ((5, 0.07), (30, 0.02), (300, 0.01))]
        if order is not None:
            trend = (order - order.mean()) / order.std()
            us += [("drift", size, trend, p) for size, p in ((1, 0.04), (3, 0.04), (10, 0.02))]
        outer = np.array([np.outer(size * u * np.ones(n), size * u * np.ones(n)) for _, size, u, _ in us])
        variances = [(None, 1, 0.8), *((j, ratio, 0.05 / k) for j in range(k) for ratio in (9, 1 / 9, 100, 0.01))]
        hard = [np.array([all(np.ptp(x[own == each, j]) == 0 for each in own) for j in range(k)]) for own, _ in groups]

        logs, means, spreads, self.noisy, self.disturbed = [], [], [], [], []
        for (g, pg), (d, pd), active, (noisy, ratio, pv), omegas in product(
            SIZES.items(),
            ((0.05, 0.65), (0.3, 0.35)),
            product((False, True), repeat=k),
            variances,
            product(SPREADS.items(), repeat=len(groups)),
        ):
            r, h, both = np.where(active, 1, 0.005), np.log(ratio) / 2, np.vstack([x, at])
            prior = pg * pd * pv * special.beta(3 + sum(active), 2 + k - sum(active)) / special.beta(3, 2)
            noise = np.exp(h * both[:, noisy or 0]) / np.cosh(h)
            signal = g**2 * kernel(both, both, d, r)
            v = np.array([g**2 * d ** (len(word) - 1) * r[list(word)].prod() for word in words])
            grouped, shared, own, boost = np.zeros((n, n)), 0, 0, np.ones(len(words))
            for (omega, chance), (labels, are_plots), is_hard in zip(omegas, groups, hard, strict=True):
                prior *= chance
                signal += g**2 * omega**2 * kernel(both[:, is_hard], both[:, is_hard], d, r[is_hard])
                grouped += omega**2 * (labels[:, None] == labels)
                shared += 0 if are_plots else omega**2 / len(set(labels))
                own += omega**2 if are_plots else omega**2 / len(set(labels))
                boost += omega**2 * np.array([is_hard[list(word)].all() for word in words])
            c = signal[:n, :n] + np.diag(noise[:n]) + grouped + outer
            contrasts = basis.T @ c @ basis
            squares = np.linalg.solve(contrasts, basis.T @ y) @ (basis.T @ y)
            priors = prior * np.array([u[3] for u in us])
            logs.append(np.log(priors) - np.linalg.slogdet(contrasts)[1] / 2 - self.freedom / 2 * np.log(squares))

            # Universal kriging, from its bordered system.
            columns = np.array([x[:, list(word)].prod(axis=1) for word in words]).T
            covariances = np.hstack([2 * v * boost * columns, signal[:n, n:] + shared])
            own_variances = np.r_[4 * v * boost, signal.diagonal()[n:] + 1.5 * noise[n:] + own]
            means_of = np.zeros((fixed.shape[1], len(own_variances)))
            means_of[0, len(words) :] = 1
            system = np.zeros((len(us), n + fixed.shape[1], n + fixed.shape[1]))
            system[:, :n, :n], system[:, :n, n:], system[:, n:, :n] = c, fixed, fixed.T
            solved = np.linalg.solve(system, right := np.vstack([covariances, means_of]))
            means.append(y @ solved[:, :n])
            left = np.maximum(own_variances - (solved * right).sum(axis=1), 1e-12)
            spreads.append(np.sqrt(left * squares[:, None] / self.freedom))
            self.noisy += [noisy] * len(us)
            self.disturbed += [u[0] for u in us]
        self.log_evidence = special.logsumexp(np.concatenate(logs))
        self.weights = np.exp(np.concatenate(logs) - self.log_evidence)
        kept = self.weights > 1e-8
        self._weights, self._means, self._spreads = self.weights[kept], np.vstack(means)[kept], np.vstack(spreads)[kept]

    def below(self, quantity, value):
        return self._weights @ special.stdtr(
            self.freedom, (value - self._means[:, quantity]) / self._spreads[:, quantity]
        )

    def summary(self, quantity):
        """The mean and the 95% bounds."""
        mean = self._weights @ self._means[:, quantity]
        ends = [
            optimize.brentq(lambda value, p=p: self.below(quantity, value) - p, mean - 500, mean + 500, xtol=1e-4)
            for p in (0.025, 0.975)
        ]
        return np.array([mean, *ends])

    def probability(self, labels, label):
        return self.weights[[each == label for each in labels]].sum()
