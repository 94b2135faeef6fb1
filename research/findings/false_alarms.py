"""How often the remarks of `analyze` appear on simulated experiments: the tables of docs/verdicts.md.

Run it with `python -m research.findings.false_alarms`.
"""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dispsim.analysis.choice import Procedure
from dispsim.analysis.procedure import analyse
from dispsim.analysis.result import Examined
from dispsim.calibration.curves import null_curves
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.store import ThresholdStore
from dispsim.datafile.experiment import Experiment
from dispsim.datafile.load import load_experiment
from dispsim.datafile.options import ReadOptions
from dispsim.designs.catalogue import named_design
from dispsim.methods.base import DataSets
from dispsim.methods.dispersion.harvey import ModifiedHarvey
from dispsim.methods.dispersion.mcgrath_lin import McGrathLin
from dispsim.methods.location.lenth import Lenth
from dispsim.model import Model
from dispsim.simulation.launch import open_workers
from dispsim.support.arrays import Floats, Integers
from dispsim.support.notices import log

EXPERIMENTS, ROUNDED_EXPERIMENTS = 750, 20_000
USUAL = (1.5, 1, 0.5)


class Case(NamedTuple):
    title: str
    coefficients: Sequence[float] = USUAL  # of the first contrasts, in units of σ
    delta: float = 1  # of A
    fault: float = 0  # in σ, of one random row
    lognormal: bool = False
    design: str = "2^4"
    copies: int = 1
    blocks: int = 1  # with a standard deviation of 3σ


SOUND = (
    Case("No effect", ()),
    Case("The usual effects"),
    Case("Eight effects of 20 standard errors", [5] * 8),
    Case("Three effects of 40 standard errors", [10] * 3),
    Case("8 runs", design="2^3"),
    Case("12 runs (Plackett-Burman)", design="PB12"),
    Case("Twice replicated", copies=2),
    Case("Twice replicated, in 2 blocks", copies=2, blocks=2),
    Case("Twice replicated, in 8 blocks", copies=2, blocks=8),
)
UNSOUND = (
    Case("One run off by 6σ", fault=6),
    Case("One run off by 10σ", fault=10),
    Case("One run off by 30σ", fault=30),
    Case("8 runs, one off by 30σ", fault=30, design="2^3"),
    Case("Twice replicated, one row off by 6σ", fault=6, copies=2),
    Case("Δ = 100", delta=100),
    Case("Twice replicated, Δ = 100", delta=100, copies=2),
    Case("Normal on the log scale, where σ = 0.3", (3, 2, 1), lognormal=True),
)


def laid_out(case: Case) -> Experiment:
    """Each replicate is split into its share of the blocks, by ABC and then BCD."""
    design = named_design(case.design)
    levels = np.tile(design.levels[:, :7], (case.copies, 1))
    names, table = [*design.factors[:7], "y"], [*levels.T, np.random.default_rng(1).normal(size=len(levels))]
    if case.blocks > 1:
        halves = [levels[:, first : first + 3].prod(axis=1) > 0 for first in (0, 1)]
        splits = case.blocks // case.copies
        names.append("Block")
        table.append(1 + np.arange(len(levels)) // design.runs * splits + (halves[0] + 2 * halves[1]) % splits)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.csv")
        np.savetxt(path, np.transpose(table), "%g", ",", header=",".join(names), comments="")
        return load_experiment(path, ReadOptions())


def simulated(case: Case, experiment: Experiment, count: int) -> tuple[Floats, Integers]:
    """Each experiment's responses, and the place of its faulty row."""
    rng, contrasts = np.random.default_rng(1), experiment.design.contrasts[experiment.run_of]
    means, variances = contrasts[:, : len(case.coefficients)] @ case.coefficients, case.delta ** (contrasts[:, 0] / 2)
    values = rng.normal(means, np.sqrt(variances / variances.mean()), (count, len(means)))
    places = rng.integers(len(means), size=count)
    values[np.arange(count), places] += case.fault
    if experiment.blocks:
        values += rng.normal(0, 3, (count, case.blocks))[:, np.unique(experiment.blocks, return_inverse=True)[1]]
    # The lowest mean is only 4σ above zero, since a transform matters most near there.
    return np.exp(0.3 * values) if case.lognormal else values - means.min() + 4, places


def remark_rates(case: Case, count: int = EXPERIMENTS) -> dict[str, float]:
    experiment = laid_out(case)
    values, places = simulated(case, experiment, count)
    responses: dict[str, list[Fraction | None]] = {
        f"y{i}": [Fraction(round(value * 10**5), 10**5) for value in row] for i, row in enumerate(values)
    }
    examined = analyse(replace(experiment, responses=responses), Procedure(methods=[Lenth()])).examined
    seen = [
        _remarks(examined[name], place if case.fault else None) for name, place in zip(responses, places, strict=True)
    ]
    return {remark: float(np.mean([each[remark] for each in seen])) for remark in seen[0]}


def _remarks(examined: Examined, faulty: int | None) -> dict[str, bool]:
    suspect, variances = examined.suspect, examined.variances
    return {
        "Suspect run": suspect is not None and faulty in (None, suspect.place),
        "Unequal": bool(variances and variances.found),
        "Unclear": bool(variances and variances.rivalled and not variances.found),
        "Two explanations": bool(variances and variances.mimicries),
        "Scale": bool(examined.better_scale),
    }


def rounded_ier(step: float, count: int = ROUNDED_EXPERIMENTS) -> Iterator[tuple[str, float]]:
    """Of BN01 and ML01 with the usual effects and equal variances, in 16 runs that are rounded to `step` times σ."""
    design, rng = named_design("2^4"), np.random.default_rng(1)
    values = rng.normal(design.levels[:, :3] @ USUAL + rng.random((count, 1)) * step, 1)
    estimates = (np.round(values / step) * step if step else values) @ design.contrasts / design.runs
    data = DataSets(estimates, design.contrasts, resolution=1e-12)
    for method in (ModifiedHarvey(), McGrathLin()):
        with open_workers(1) as workers, np.errstate(all="ignore"):
            request = ThresholdRequest(method, Model(design), "ier", 0.05)
            threshold = null_curves(request, workers)["ier"].threshold(0.05)
            assert request.selection
            (selection,) = ThresholdStore().obtain([request.selection], workers).values()
            selected = replace(data, location=Lenth().decide(data, selection.calibration.threshold))
            plain, floored = (method.statistic(replace(selected, rounding_variance=v)) for v in (0, step**2 / 12))
        yield f"{method.name}: IER", float(method.passes(floored, threshold).mean())
        yield f"{method.name}: undecided without the floor", float(np.isnan(plain).mean())


def _print_table(title: str, rows: dict[str, dict[str, float]]) -> None:
    header = [title, *next(iter(rows.values()))]
    lines = [
        header,
        ["---"] * len(header),
        *([name, *(f"{x:.3f}" for x in row.values())] for name, row in rows.items()),
    ]
    print("".join(f"| {' | '.join(line)} |\n" for line in lines), flush=True)


def main() -> None:
    log.setLevel(logging.ERROR)
    _print_table("Nothing is wrong", {case.title: remark_rates(case) for case in SOUND})
    _print_table("Something is", {case.title: remark_rates(case) for case in UNSOUND})
    _print_table("Step", {f"{step:g}σ": dict(rounded_ier(step)) for step in (0, 0.1, 0.5, 1, 2)})


if __name__ == "__main__":
    main()
