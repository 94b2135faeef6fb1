"""`python -m research.coverage`: how often the 95% intervals of `predict` hold a new run, after selection.

The terms are chosen as `analyze` does by default. Each data set's coverage is then exact, from the normal distribution.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from dispsim.analysis.heredity import word_of
from dispsim.analysis.observed import observations
from dispsim.calibration.null_sample import Rate
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.store import ThresholdStore
from dispsim.datafile.load import load_runs
from dispsim.datafile.options import ReadOptions
from dispsim.designs.design import Design
from dispsim.designs.regular import Word, full_factorial
from dispsim.methods.base import DataSets
from dispsim.methods.registry import DEFAULT_METHODS
from dispsim.model import Model
from dispsim.prediction.fitting import Fit, fit
from dispsim.prediction.terms import with_parents
from dispsim.simulation.launch import open_workers
from dispsim.support.arrays import Flags, Floats

DATA_SETS = 2000
TRUE_TERMS: list[Word] = [(0,), (1,), (0, 1)]
DIFFERENCES = (0, 1, 2, 4)  # of each true term, over σ


def voted(design: Design, responses: Floats, rate: Rate = "ier") -> Flags:
    """The effects that at least half of the default methods declare in each data set, each at a rate of 0.05."""
    requests = [ThresholdRequest(kind(), Model(design), rate, 0.05) for kind in DEFAULT_METHODS]
    data = DataSets(responses @ design.contrasts / design.runs, design.contrasts, (1,), randomised=True)
    with open_workers(1) as workers:
        found = ThresholdStore().obtain(requests, workers)
        votes = [each.method.decide(data, found[each.key].calibration.threshold) for each in requests]
    return np.asarray(np.mean(votes, axis=0) >= 0.5)


def _held(fitted: Fit, means: Floats) -> Floats:
    """At each run's settings, the chance that a new run falls in the interval. NaN where there is none."""
    settings = fitted.observed.table.settings
    errors, margins = fitted.equation.at(settings) - means, fitted.margins(settings)
    return np.asarray(ndtr(errors + margins) - ndtr(errors - margins))


def coverage(factors: int, difference: float, data_sets: int = DATA_SETS) -> Floats:
    """(data sets, 3): with the true terms stated; with chosen terms, at any corner; and at the highest one."""
    design, found = full_factorial(factors), []
    means = difference / 2 * sum(design.levels[:, word].prod(axis=1) for word in TRUE_TERMS) + np.zeros(design.runs)
    responses = np.random.default_rng([factors, round(100 * difference)]).normal(means, 1, (data_sets, design.runs))
    words = [word_of(effect, design) for effect in design.effects]
    columns = dict(zip(design.factors, design.levels.T, strict=True)) | {"y": responses[0]}
    (first,) = observations(load_runs(columns, ReadOptions()), None, repeats=False)
    for values, active in zip(responses, voted(design, responses), strict=True):
        observed = replace(first, values=values)
        chosen = fit(observed, with_parents(observed, [words[column] for column in np.flatnonzero(active)]))
        best, held = chosen.equation.best_corner(1), _held(chosen, means)
        at_best = (design.levels[:, list(best)] == list(best.values())).all(axis=1)
        found.append([_held(fit(observed, TRUE_TERMS), means).mean(), held.mean(), held[at_best].mean()])
    return np.array(found)


def main() -> None:
    print("| Runs | Difference / σ | True terms stated | Chosen, any corner | Chosen, `--maximize` | No interval |")
    print("| --- " * 6 + "|")
    errors = []
    for factors in (3, 4, 5):
        for difference in DIFFERENCES:
            held = coverage(factors, difference)
            errors.append(np.nanstd(held, axis=0) / np.sqrt(np.isfinite(held).sum(axis=0)))
            shares = [*np.nanmean(held, axis=0), np.isnan(held[:, 1]).mean()]
            print(f"| {2**factors} | {difference} | {' | '.join(f'{each:.1%}' for each in shares)} |", flush=True)
    print(f"\nThe largest standard error is {np.max(errors):.2%}.")


if __name__ == "__main__":
    main()
