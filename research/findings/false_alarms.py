"""How often the remarks of `analyze` appear on simulated experiments: the tables of docs/verdicts.md.

Run it with `python -m research.findings.false_alarms`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dispsim.analysis.checks.faults.wild_repeat import wild_repeat
from dispsim.analysis.choice import Procedure
from dispsim.analysis.observed import observations
from dispsim.analysis.procedure import analyse
from dispsim.analysis.pure_error import PURE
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
from dispsim.support.notices import silence
from research.coverage import voted

EXPERIMENTS, QUICK_EXPERIMENTS = 1000, 20_000
USUAL = (1.5, 1, 0.5)
_ONE_ORDER = 50  # experiments that share a run order


class Case(NamedTuple):
    title: str
    coefficients: Sequence[float] = USUAL  # of the first contrasts, in units of σ
    delta: float = 1  # of A
    fault: float = 0  # in σ, of one random row
    drift: float = 0  # in σ, from the first run to the last
    lognormal: bool = False
    design: str = "2^4"
    copies: int = 1
    blocks: int = 1  # with a standard deviation of 3σ
    hard: int = 0  # the last factors, which make whole plots with a standard deviation of 3σ
    absent: int = 0  # rows, from the first


SOUND = (
    Case("No effect", ()),
    Case("The usual effects"),
    Case("Six effects of 4 standard errors", [1] * 6),
    Case("Eight effects of 20 standard errors", [5] * 8),
    Case("Three effects of 40 standard errors", [10] * 3),
    Case("8 runs", design="2^3"),
    Case("12 runs (Plackett-Burman)", design="PB12"),
    Case("Twice replicated", copies=2),
    Case("Twice replicated, in 8 blocks", copies=2, blocks=8),
    Case("In 4 whole plots", hard=2),
    Case("Twice replicated, in 4 whole plots", copies=2, hard=1),
)
UNSOUND = (
    Case("One run off by 6σ", fault=6),
    Case("One run off by 10σ", fault=10),
    Case("In 4 whole plots, one run off by 10σ", fault=10, hard=2),
    Case("Twice replicated, one row off by 6σ", fault=6, copies=2),
    Case("A drift of 5σ", drift=5),
    Case("A drift of 10σ", drift=10),
    Case("Δ = 100", delta=100),
    Case("Twice replicated, Δ = 100", delta=100, copies=2),
    Case("Normal on the log scale, where σ = 0.3", (3, 2, 1), lognormal=True),
)
SPLIT_PLOTS = (
    Case("2^3 three times, in 6 plots", (), design="2^3", copies=3, hard=1),
    Case("The same, less 3 rows of one plot", (), design="2^3", copies=3, hard=1, absent=3),
    Case("2^5 once, in 8 plots (LEN89)", (), design="2^5", hard=3),
)


def laid_out(case: Case) -> Experiment:
    """Each replicate is split into its share of the blocks, by ABC and then BCD, or into plots by the hard factors."""
    design = named_design(case.design)
    levels = np.tile(design.levels[:, :7], (case.copies, 1))
    columns = dict(zip(design.factors, levels.T, strict=False)) | {
        "y": np.random.default_rng(1).normal(size=len(levels))
    }
    if case.blocks > 1:
        halves = [levels[:, first : first + 3].prod(axis=1) > 0 for first in (0, 1)]
        splits = case.blocks // case.copies
        columns["Block"] = 1 + np.arange(len(levels)) // design.runs * splits + (halves[0] + 2 * halves[1]) % splits
    if case.hard:
        columns["WholePlot"] = 1 + np.arange(len(levels)) // (design.runs >> case.hard)
    with silence():
        return load_experiment({name: own[case.absent :] for name, own in columns.items()}, ReadOptions())


def simulated(case: Case, experiment: Experiment, count: int, rng: np.random.Generator) -> tuple[Floats, Integers]:
    """Each experiment's responses, and the place of its faulty row."""
    contrasts = experiment.design.contrasts[experiment.run_of]
    means, variances = contrasts[:, : len(case.coefficients)] @ case.coefficients, case.delta ** (contrasts[:, 0] / 2)
    values = rng.normal(means, np.sqrt(variances / variances.mean()), (count, len(means)))
    places = rng.integers(len(means), size=count)
    values[np.arange(count), places] += case.fault
    values += case.drift * (np.array(experiment.run_order) - 1) / (len(means) - 1)
    if experiment.groups:
        groups = np.unique(experiment.groups, return_inverse=True)[1]
        values += rng.normal(0, 3, (count, groups.max() + 1))[:, groups]
    # The lowest mean is only 4σ above zero, since a transform matters most near there.
    return np.exp(0.3 * values) if case.lognormal else values - means.min() + 4, places


def analysed(case: Case, count: int, procedure: Procedure) -> Iterator[tuple[Examined, int]]:
    """Each simulated experiment, made in a random order within its groups, with the place of its faulty row."""
    planned, rng = laid_out(case), np.random.default_rng(1)
    groups = np.unique(planned.groups or [""] * len(planned.rows), return_inverse=True)[1]
    for first in range(0, count, _ONE_ORDER):
        order = np.lexsort((rng.random(len(groups)), rng.permutation(groups.max() + 1)[groups])).argsort() + 1
        experiment = replace(planned, run_order=order.tolist())
        values, places = simulated(case, experiment, min(_ONE_ORDER, count - first), rng)
        responses = {f"y{i}": _recorded(row) for i, row in enumerate(values)}
        examined = analyse(replace(experiment, responses=responses), procedure).examined
        yield from zip((examined[name] for name in responses), places.tolist(), strict=True)


def _recorded(values: Floats) -> list[Fraction | None]:
    return [Fraction(round(value * 10**5), 10**5) for value in values]


def remark_rates(case: Case, count: int = EXPERIMENTS) -> dict[str, float]:
    found = analysed(case, count, Procedure(methods=[Lenth()]))
    seen = [_remarks(examined, place if case.fault else None) for examined, place in found]
    return {remark: float(np.mean([each[remark] for each in seen])) for remark in seen[0]}


def _remarks(examined: Examined, faulty: int | None) -> dict[str, bool]:
    suspect, variances, codes = examined.suspect, examined.variances, {each.code for each in examined.remarks}
    return {
        "Suspect run": suspect is not None and faulty in (None, suspect.place),
        "Drift": "drift" in codes,
        "Unequal": bool(variances and variances.found),
        "Unclear": bool(variances and variances.rivalled and not variances.found),
        "Two explanations": bool(variances and variances.mimicries),
        "Scale": "scale" in codes,
    }


def stratum_rates(case: Case, count: int = EXPERIMENTS) -> dict[str, float]:
    """The individual error rate in each stratum of a split plot that has no effects."""
    found = [each for each, _ in analysed(case, count, Procedure(methods=[PURE if case.copies > 1 else Lenth()]))]
    active = np.array([np.isin(np.arange(len(each.by_size)), each.active) for each in found])
    within = found[0].response.within
    return {"Between plots": float(active[:, ~within].mean()), "Within plots": float(active[:, within].mean())}


def wild_repeat_rate(repeats: int, *, delta: float = 1, error: float = 0, count: int = 2 * EXPERIMENTS) -> float:
    """How often a repeat is named in a 2^4 or, with an error of that many σ in one, how often its row is."""
    table, rng, named = laid_out(Case("")), np.random.default_rng(1), 0
    variances = delta ** (table.settings[:, 0] / 2)
    for row in rng.integers(len(table.rows), size=count):
        values = rng.normal(20 + table.settings[:, :3] @ USUAL, np.sqrt(variances / variances.mean()), (repeats, 16))
        values[0, row] += error
        own = replace(table, responses={f"y{i}": _recorded(each) for i, each in enumerate(values)})
        wild = wild_repeat(*observations(own, None, repeats=True))
        named += bool(wild and (not error or wild.row == table.rows[row]))
    return named / count


def vote_rates(delta: float, count: int = QUICK_EXPERIMENTS) -> dict[str, float]:
    """The error rates of the default vote in a 2^4 without location effects, where A and B each have this Δ."""
    design = named_design("2^4")
    values = np.random.default_rng(1).normal(0, delta ** (design.levels[:, :2].sum(axis=1) / 4), (count, design.runs))
    return {
        "IER at `--ier 0.05`": float(voted(design, values, "ier").mean()),
        "EER at `--eer 0.05`": float(voted(design, values, "eer").any(axis=1).mean()),
    }


def rounded_ier(step: float, count: int = QUICK_EXPERIMENTS) -> Iterator[tuple[str, float]]:
    """The IER of BN01 and ML01 with the usual effects, in 16 runs that are rounded to `step` times σ."""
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
    _print_table("Nothing is wrong", {case.title: remark_rates(case) for case in SOUND})
    _print_table("Something is", {case.title: remark_rates(case) for case in UNSOUND})
    _print_table("Split plot", {case.title: stratum_rates(case) for case in SPLIT_PLOTS})
    _print_table("Vote", {f"Δ = {delta}": vote_rates(delta) for delta in (1, 400)})
    kinds = {"Nothing is wrong": (1, 0), "Δ = 100": (100, 0), "One value off by 8σ": (1, 8)}
    wild = {
        f"{count}": {
            title: wild_repeat_rate(count, delta=delta, error=error) for title, (delta, error) in kinds.items()
        }
        for count in (2, 3, 5)
    }
    _print_table("Repeats", wild)
    _print_table("Step", {f"{step:g}σ": dict(rounded_ier(step)) for step in (0, 0.1, 0.5, 1, 2)})


if __name__ == "__main__":
    main()
