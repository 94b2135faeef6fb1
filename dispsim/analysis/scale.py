"""Whether another scale of the response fits clearly better, after Box and Cox (1964).

Their likelihood needs a location model, and one chosen on the file's scale would favour that scale. So the run
means are judged by BM86's evidence, which sums over all models, and any replicates by their own variance.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from dispsim.analysis.responses import TRANSFORMS
from dispsim.methods.joint.posterior import equal_variances
from dispsim.methods.joint.prior import Prior
from dispsim.support.arrays import Floats, Integers

# Halves of the χ² quantiles on one degree of freedom, at 0.99 and 0.95.
_CLEARLY_BETTER, _AS_GOOD = 6.635 / 2, 3.841 / 2
# With BM86's inflation of 10 alone, any scale that shrinks a huge effect would win for that reason.
_PRIORS = [Prior(active=0.2, inflation=10**power, dispersion=0.5) for power in (1, 2, 3, 4)]


def better_scale(by_run: Sequence[Sequence[Fraction | float]], contrasts: Floats) -> str | None:
    """The name of a transform, from each run's measurements."""
    values = np.array([value for own in by_run for value in own], np.float64)
    if values.min() <= 0:
        return None
    runs = np.repeat(np.arange(len(by_run)), [len(own) for own in by_run])
    logs = np.log(values) - np.log(values).mean()  # with a geometric mean of 1, the Jacobian is 1

    def fit(power: float) -> float:
        return _log_evidence(np.expm1(power * logs) / power if power else logs, runs, contrasts)

    with np.errstate(all="ignore"):
        untransformed = fit(1)
        gains = {name: fit(transform.power) - untransformed for name, transform in TRANSFORMS.items()}
    best = max(gains, key=gains.__getitem__)
    if not (math.isfinite(gains[best]) and gains[best] > _CLEARLY_BETTER):
        return None
    return "log" if gains["log"] > gains[best] - _AS_GOOD else best  # the easiest to interpret


def _log_evidence(values: Floats, runs: Integers, contrasts: Floats) -> float:
    means = np.bincount(runs, values) / np.bincount(runs)
    estimates, df = means @ contrasts, len(values) - len(means)
    size = np.sqrt(np.mean(estimates**2))
    each = [
        equal_variances(estimates[:, None] / size, prior)[0][0] - len(estimates) * math.log(prior.inflation)
        for prior in _PRIORS
    ]
    evidence = np.logaddexp.reduce(each) - len(estimates) * np.log(size)
    return float(evidence - (df * np.log(np.linalg.norm(values - means[runs])) if df else 0))
