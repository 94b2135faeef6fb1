"""`python -m research.fit.simulated [DATA_SETS]`: what `fit` says of simulated experiments, where the truth is known.

Every experiment is a 2^(5-1) in a random order, with σ = 1. But for pure noise, its mean is 20 + 1.5 A − B + 0.5 C +
0.75 AB, so the differences are 3, −2, 1 and 1.5. Each case then adds one thing that `fit` should remark on.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from dispsim.commands.fit import FitOptions, execute
from dispsim.designs.catalogue import named_design, plackett_burman
from dispsim.designs.regular import Word
from dispsim.fitting.effects import Grade
from dispsim.support.arrays import Floats
from dispsim.support.notices import silence

DATA_SETS = 400
TRUE_COEFFICIENTS: dict[Word, float] = {(0,): 1.5, (1,): -1.0, (2,): 0.5, (0, 1): 0.75}
_HALF = named_design("2^(5-1)").levels
_WITH_CENTRE = np.vstack([_HALF, np.zeros((4, 5))])
_CODES = ("faulty_run", "drift", "dispersion", "curvature", "scale", "two_faulty_runs", "lone_interaction")


def _usual(x: Floats) -> Floats:
    return sum((size * x[:, word].prod(axis=1) for word, size in TRUE_COEFFICIENTS.items()), _flat(x))


def _flat(x: Floats) -> Floats:
    return np.full(len(x), 20.0)


@dataclass(frozen=True)
class Case:
    title: str
    code: str = ""  # of the remark that is due
    subject: str | None = None  # if it must name one
    design: Callable[[], Floats] = lambda: _HALF
    mean: Callable[[Floats], Floats] = _usual
    deviation: Callable[[Floats], Floats] = lambda x: np.ones(len(x))
    disturbance: Callable[[Floats], Floats] = np.zeros_like  # from the places in time; a new run has none
    divisor: float = 0  # if not 0, exp(y / divisor) is what is measured


# The rows are shuffled, so a fault in a fixed row is one in a random run. The first run is row 2.
CASES = [
    Case("Pure noise", mean=_flat),
    Case("Pure noise, 11 factors in 12 runs", design=lambda: plackett_burman(12).levels, mean=_flat),
    Case("Nothing wrong"),
    Case("Nothing wrong, four centre points", design=lambda: _WITH_CENTRE),
    Case("One run off by 5σ", "faulty_run", "7", disturbance=lambda t: 5.0 * (t == 5)),
    Case("One run off by 10σ", "faulty_run", "7", disturbance=lambda t: 10.0 * (t == 5)),
    Case("Two runs off by 15σ", "two_faulty_runs", "7, 12", disturbance=lambda t: 15.0 * (t == 5) - 15.0 * (t == 10)),
    Case("A drift of 5σ from first to last", "drift", disturbance=lambda t: 5 * (t / t.max() - 0.5)),
    Case("Variance 25 times as large at high D", "dispersion", "D", deviation=lambda x: 5 ** (x[:, 3] / 2) / 2.6**0.5),
    Case(
        "The same, with every run made twice",
        "dispersion",
        "D",
        design=lambda: np.vstack([_HALF, _HALF]),
        deviation=lambda x: 5 ** (x[:, 3] / 2) / 2.6**0.5,
    ),
    Case(
        "Four centre points, 3σ higher",
        "curvature",
        design=lambda: _WITH_CENTRE,
        mean=lambda x: _usual(x) + 3 * (1 - x[:, 0] ** 2),
    ),
    Case("exp(y / 3) is measured", "scale", "log", divisor=3),
    Case("exp(y) is measured", "scale", "log", divisor=1),
    Case(
        "A 2^5 with a lone CDE of 3σ",
        "lone_interaction",
        "CDE",
        design=lambda: named_design("2^5").levels,
        mean=lambda x: _usual(x) + 1.5 * x[:, 2:].prod(axis=1),
    ),
]


def trial(case: Case, rng: np.random.Generator) -> dict[str, float]:
    """What one data set shows. Coverage is exact for a new run at the chosen settings, and regret is in σ."""
    design = case.design()
    x, places = rng.permutation(design), np.arange(len(design), dtype=np.float64)
    y = case.mean(x) + case.deviation(x) * rng.normal(size=len(x)) + case.disturbance(places)
    names = list("ABCDEFGHJKL"[: x.shape[1]])
    columns = {"RunOrder": np.arange(len(x)) + 1, **dict(zip(names, x.T, strict=True))}
    columns["y"] = np.exp(y / case.divisor) if case.divisor else y
    with silence():
        story = execute(FitOptions(data=columns, factors=names, responses=["y"], maximize="y"))
    fitted, (choice,) = story.experiment.responses["y"], story.answer.choices
    bounds = choice.predictions["y"][1:]
    bounds = case.divisor * np.log(np.maximum(bounds, 1e-300)) if case.divisor else bounds
    mean, deviation = case.mean(choice.point[None])[0], case.deviation(choice.point[None])[0]
    shares = np.linspace(0, 1, 9)  # of A's setting, since a bent response peaks between its levels
    grid = np.vstack([design * np.r_[share, np.ones(len(names) - 1)] for share in shares])
    found = {
        "coverage": float(np.diff(ndtr((bounds - mean) / deviation))[0]),
        "regret": max(float(case.mean(grid).max() - mean), 0),
        "any clear": fitted.has_anything_clear,
    }
    truth = {} if case.mean is _flat else TRUE_COEFFICIENTS
    is_clear = {word: effect.grade is Grade.CLEAR for word, effect in fitted.effects.items()}
    found["false clear"] = any(clear and word not in truth for word, clear in is_clear.items() if len(word) <= 2)
    found["false likely"] = float(
        np.mean([bool(fitted.effects[j,].grade) for j in range(len(names)) if (j,) not in truth])
    )
    for word in truth:
        found[f"clear {word}"], found[f"likely {word}"] = is_clear[word], bool(fitted.effects[word].grade)
    for code in _CODES:
        subject = case.subject if code == case.code else None
        said = [each for each in story.experiment.remarks["y"] if each.code == code and subject in (None, each.subject)]
        found[f"stated {code}"], found[f"said {code}"] = any(not each.is_doubtful for each in said), bool(said)
    found["clear lone"] = is_clear.get((2, 3, 4), False)
    return found


def rates(case: Case, data_sets: int) -> dict[str, float]:
    rng, sums = np.random.default_rng([26, CASES.index(case)]), defaultdict(list)
    for _ in range(data_sets):
        for name, value in trial(case, rng).items():
            sums[name].append(value)
    return {name: float(np.mean(values)) for name, values in sums.items()}


def _remark(found: dict[str, float], code: str) -> str:
    return f"{found[f'stated {code}']:.0%} ({found[f'said {code}']:.0%})"


def lines(data_sets: int) -> Iterator[str]:
    yield 'Remarks are given as stated (or at least "may"). Falsely is in the case with nothing wrong.\n'
    yield "| Case | Remark due | Falsely | Coverage | Regret |\n| --- | --- | --- | --- | --- |"
    results: dict[str, dict[str, float]] = {}
    for case in CASES:
        found = results[case.title] = rates(case, data_sets)
        due = falsely = ""
        if case.code:
            sound = results["Nothing wrong, four centre points" if case.code == "curvature" else "Nothing wrong"]
            due, falsely = _remark(found, case.code), _remark(sound, case.code)
        yield f"| {case.title} | {due} | {falsely} | {found['coverage']:.0%} | {found['regret']:.2f} |"
    for title, found in results.items():
        yield f"\n{title}: " + "; ".join(f"{name} {value:.3f}" for name, value in found.items() if value)
    yield f"\nWith {data_sets} data sets a case, no rate has a standard error above {0.5 / data_sets**0.5:.1%}."


if __name__ == "__main__":
    for line in lines(int(sys.argv[1]) if sys.argv[1:] else DATA_SETS):
        print(line, flush=True)
