"""Whether another scale of the response fits clearly better, after Box and Cox (1964).

Their likelihood needs a location model, and one chosen on the file's scale would favour that scale. So the run
means are judged by BM86's evidence, which sums over all models, and any replicates by their own variance.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dispsim.analysis.checks.faults.faulty_run import find_suspect, likeliest_fault
from dispsim.analysis.checks.faults.stray_value import stray_value
from dispsim.analysis.checks.faults.suspect import Suspect
from dispsim.analysis.checks.inquiry import Inquiry
from dispsim.analysis.findings import Examiner
from dispsim.analysis.preparation import on_scale
from dispsim.analysis.remark import Remark
from dispsim.analysis.responses import Response
from dispsim.analysis.transforms import POWERS
from dispsim.methods.joint.model import Prior, equal_variances
from dispsim.support.arrays import Floats, Integers

# Halves of the χ² quantiles on one degree of freedom, at 0.99 and 0.95.
_CLEARLY_BETTER, _AS_GOOD = 6.635 / 2, 3.841 / 2
# With BM86's inflation of 10 alone, any scale that shrinks a huge effect would win for that reason.
_PRIORS = [Prior(active=0.2, inflation=10**power, dispersion=0.5) for power in (1, 2, 3, 4)]
_STEPS = np.linspace(0, 1, 41)  # of the integral over a lost run's value


@dataclass(frozen=True, kw_only=True)
class BetterScale(Remark):
    code = "scale"
    scale: str


def check_scale(inquiry: Inquiry) -> Iterator[BetterScale]:
    examiner, response, suspect = inquiry.examiner, inquiry.response, inquiry.found(Suspect)
    # Beside a lost run no suspect can be left out, and one stray value would choose the scale.
    is_open = inquiry.is_complete or (response.lost and not stray_value(response))
    if is_open and (scale := _preferred_scale(examiner, response, suspect)):
        is_sound = suspect and _is_sound_on_scale(examiner, response, suspect, scale)
        yield BetterScale(subject=response.name, scale=scale, overrules=Suspect.code if is_sound else None)


def _is_sound_on_scale(examiner: Examiner, response: Response, suspect: Suspect, scale: str) -> bool:
    """On the wrong scale the largest runs vary most, and one of them can pass for faulty."""
    if suspect.slip or response.recorded.min() <= 0:
        return False
    return find_suspect(examiner, on_scale(response, scale), []) is None


def _preferred_scale(examiner: Examiner, response: Response, suspect: Suspect | None) -> str | None:
    """A scale that the runs prefer even without the one that is likeliest to be faulty."""
    if response.transform or response.spread_of or not response.estimates.any():
        return None

    def without(place: int | None, margin: float = _CLEARLY_BETTER) -> str | None:
        by_run: list[list[float]] = [[] for _ in response.run_means]
        for each in np.flatnonzero(response.is_corner):
            if each != place:
                by_run[response.runs[each]] += response.recorded[each].tolist()
        return better_scale(by_run, examiner.design.contrasts, margin)

    if suspect:
        return without(suspect.place)
    if (scale := without(None)) is None or response.lost:
        return scale
    return scale if without(likeliest_fault(examiner, response).place, _AS_GOOD) else None


def better_scale(by_run: Sequence[Sequence[float]], contrasts: Floats, margin: float = _CLEARLY_BETTER) -> str | None:
    """The name of a transform, from each run's measurements. One run may have none."""
    values = np.array([value for own in by_run for value in own], np.float64)
    if values.min() <= 0:
        return None
    runs = np.repeat(np.arange(len(by_run)), [len(own) for own in by_run])
    logs = np.log(values) - np.log(values).mean()  # with a geometric mean of 1, the Jacobian is 1

    def fit(power: float) -> float:
        return _log_evidence(np.expm1(power * logs) / power if power else logs, runs, contrasts)

    with np.errstate(all="ignore"):
        untransformed = fit(1)
        gains = {name: fit(transform.power) - untransformed for name, transform in POWERS.items()}
    best = max(gains, key=gains.__getitem__)
    if not (math.isfinite(gains[best]) and gains[best] > margin):
        return None
    return "log" if gains["log"] > gains[best] - _AS_GOOD else best  # the easiest to interpret


def _log_evidence(values: Floats, runs: Integers, contrasts: Floats) -> float:
    counts = np.bincount(runs, minlength=len(contrasts))
    means = np.bincount(runs, values, len(contrasts)) / np.maximum(counts, 1)
    estimates, df = means @ contrasts, len(values) - np.count_nonzero(counts)
    within = df * np.log(np.linalg.norm(values - means[runs])) if df else 0
    if counts.all():
        return float(_of_estimates(estimates[:, None])[0] - within)
    # The lost value is integrated out. The evidence peaks among the values at which some estimate is zero.
    signs = contrasts[counts.argmin()]
    zeros = -estimates[np.abs(signs) > 0.1] / signs[np.abs(signs) > 0.1]
    reach = np.median(np.abs(zeros - np.median(zeros))) * np.array([0.25, 0.5, 1, 2, 4])
    nodes = np.unique([*np.quantile(zeros, _STEPS), *(zeros.min() - reach), *(zeros.max() + reach)])
    if len(nodes) < 2:
        return math.nan
    evidence = _of_estimates(estimates[:, None] + signs[:, None] * nodes) + np.log(np.gradient(nodes))
    return float(np.logaddexp.reduce(evidence) - within)


def _of_estimates(estimates: Floats) -> Floats:
    """The log evidence of each data set, from estimates by effect and data set."""
    sizes, effects = np.sqrt(np.mean(estimates**2, axis=0)), len(estimates)
    each = [equal_variances(estimates / sizes, prior)[0] - effects * math.log(prior.inflation) for prior in _PRIORS]
    return np.asarray(np.logaddexp.reduce(each) - effects * np.log(sizes))
