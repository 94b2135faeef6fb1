"""The null distributions of the robust methods, and the thresholds of the check for a faulty run."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dispsim.calibration.curves import DIGITS, SHIPPED_FOLDER, Curves, write_curves
from dispsim.calibration.fault_check import CHECK_FILE, LEVEL, CheckThresholds
from dispsim.calibration.null_sample import EVERYTHING, NullSample, Rate
from dispsim.calibration.records import DEFAULT_SEED, ThresholdRequest
from dispsim.designs.catalogue import plackett_burman
from dispsim.designs.design import Design, default_factors
from dispsim.designs.regular import full_factorial
from dispsim.methods.base import DataSets
from dispsim.methods.robust.compiled import posterior as compiled
from dispsim.methods.robust.methods import RobustBoxMeyer, RobustCrowded, RobustDispersion, RobustMethod
from dispsim.model import Model
from dispsim.simulation.blocks import Source
from dispsim.support.arrays import Floats


def paley(runs: int) -> Design:
    """One less than `runs` must be a prime of the form 4k + 3."""
    first = np.where(np.isin(np.arange(runs - 1), np.arange(runs) ** 2 % (runs - 1)), 1.0, -1.0)
    levels = np.array([*(np.roll(first, shift) for shift in range(runs - 1)), -np.ones(runs - 1)])
    return Design(f"Paley{runs}", default_factors(runs - 1), levels, default_factors(runs - 1), levels, regular=False)


REPLICATES = {
    **{full_factorial(factors): size for factors, size in ((3, 200_000), (4, 200_000), (5, 100_000), (6, 40_000))},
    full_factorial(7): 16_000,
    plackett_burman(12): 200_000,
    **{paley(runs): size for runs, size in ((20, 60_000), (32, 40_000), (60, 16_000), (128, 8000))},
}


def make_robust_nulls() -> Iterator[Path]:
    """The files of null distributions. All is kept unless one of them is missing, as after a change of version."""
    paths = {
        (design, method.name): _path(method, design)
        for design in REPLICATES
        for method in _usual_methods(design)
        if design.regular or design.runs == 12
    }
    if not all(path.exists() for path in (CHECK_FILE, *paths.values())):
        checks = []
        for design, size in REPLICATES.items():
            curves = null_distributions(design, size, _usual_methods(design))
            for name in (name for name in curves if (design, name) in paths):
                write_curves(paths[design, name], curves[name])
            checks.append(thresholds(design, size, curves).model_dump_json())
            print(f"the robust posterior's null in {design.name}", flush=True)
        CHECK_FILE.write_text("[\n" + ",\n".join(checks) + "\n]\n")
    yield from paths.values()


def make_crowded_nulls() -> Iterator[Path]:
    """The files of RBMC's null distributions. Those that exist are kept."""
    method = RobustCrowded()
    for design, size in REPLICATES.items():
        if design.regular or design.runs == 12:
            if not (path := _path(method, design)).exists():
                write_curves(path, null_distributions(design, size, [method])[method.name])
            yield path


def _path(method: RobustMethod, design: Design) -> Path:
    return SHIPPED_FOLDER / f"{ThresholdRequest(method, Model(design), 'ier', LEVEL).subject}.npz"


def _usual_methods(design: Design) -> list[RobustMethod]:
    return [RobustBoxMeyer(), RobustDispersion()] if design.regular else [RobustBoxMeyer()]


def null_distributions(design: Design, size: int, methods: list[RobustMethod]) -> dict[str, Curves]:
    """Those of methods that share a prior, and of the probability that a run is faulty."""
    found = [
        compiled.posterior(DataSets(batch.estimates, design.contrasts), methods[0].effect_prior)
        for batch in Source.of(Model(design), DEFAULT_SEED, "calibration").batches(0, size)
    ]

    def curves(statistics: list[Floats]) -> Curves:
        every = np.concatenate(statistics)
        by_rate: dict[Rate, Floats] = {"ier": every, "eer": every.max(axis=1)}
        return {rate: NullSample.of(values, EVERYTHING, DIGITS, False) for rate, values in by_rate.items()}

    return {
        "faulty": curves([each.faulty for each in found]),
        **{method.name: curves([method.taken_from(each) for each in found]) for method in methods},
    }


def thresholds(design: Design, size: int, curves: dict[str, Curves]) -> CheckThresholds:
    found = {name: {rate: sample.threshold(LEVEL) for rate, sample in own.items()} for name, own in curves.items()}
    return CheckThresholds(
        runs=design.runs,
        replicates=size,
        faulty=found["faulty"]["eer"],
        location=found["RBM"],
        dispersion=found.get("RBMD"),
    )
