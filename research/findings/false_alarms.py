"""How often the remarks of `analyze` appear on simulated experiments."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dispsim.analysis.findings import Examiner
from dispsim.analysis.responses import Response
from dispsim.analysis.scale import better_scale
from dispsim.analysis.variances import examine_variances
from dispsim.designs.catalogue import named_design
from dispsim.methods.dispersion.sequential import LocationModel
from dispsim.methods.location.lenth import Lenth
from dispsim.simulation.launch import open_workers
from research.measured import Value, share

EXPERIMENTS = 2000


class Case(NamedTuple):
    title: str
    coefficients: tuple[float, float, float]  # of A, B and C, in units of σ
    delta: float = 1  # of A
    lognormal: bool = False


CASES = (
    Case("No effect", (0, 0, 0)),
    Case("β = 1.5, 1 and 0.5", (1.5, 1, 0.5)),
    Case("β = 15, 10 and 5", (15, 10, 5)),
    Case("β = 100, 0 and 0", (100, 0, 0)),
    Case("β = 1.5, 1 and 0.5, with Δ = 100 on A", (1.5, 1, 0.5), delta=100),
    Case("β = 3, 2 and 1 on the log scale, where σ = 0.3", (3, 2, 1), lognormal=True),
)


def remark_rates(design_name: str) -> Iterator[tuple[str, list[Value]]]:
    """For each case, the shares that are called unequal, are given two explanations, and get the hint of a scale."""
    design, rng = named_design(design_name), np.random.default_rng(1)
    with open_workers(1) as workers:
        examiner = Examiner(design, "ier", 0.05, 1, workers)
        for case in CASES:
            variances = case.delta ** (design.levels[:, 0] / 2)
            means, deviations = design.levels[:, :3] @ case.coefficients, np.sqrt(variances / variances.mean())
            seen = []
            for values in rng.normal(means, deviations, (EXPERIMENTS, design.runs)):
                # The lowest mean is only 4σ above zero, since a transform matters most near there.
                y = np.exp(0.3 * values) if case.lognormal else values - means.min() + 4
                response = Response("y", y @ design.contrasts / design.runs, y, 0)
                found = examine_variances(examiner, response, LocationModel(Lenth()), [])
                seen.append(
                    [
                        bool(found.found),
                        bool(found.mimicries),
                        bool(better_scale(y[:, None].tolist(), design.contrasts)),
                    ]
                )
            yield case.title, [share(float(each), EXPERIMENTS) for each in np.mean(seen, axis=0)]
