"""A factor that the likeliest model leaves out, although least squares finds its main effect beside that model.

The prior gives every term of a model one size, so beside a few large effects it can miss a small but clear one.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dispsim.analysis.remark import Remark
from dispsim.designs.least_squares import TINY, LinearModel, indicators
from dispsim.screening.posterior import Posterior

_LEVEL = 0.05  # for all of the omitted factors together
LIKELY = 0.5  # the probability from which one model stands out


@dataclass(frozen=True, kw_only=True)
class OmittedFactor(Remark):
    code = "omitted_factor"
    response: str
    factor: int
    p_value: float


def omitted_factors(found: Posterior, response: str, names: list[str]) -> Iterator[OmittedFactor]:
    """Each is tested beside the model's clear terms and the groups, and beside those that were found before it."""
    ((factors, share),) = found.likeliest_subsets(1)
    if share < LIKELY:
        return
    runs, others = found.runs, [each for each in range(len(names)) if each not in factors]
    columns = [indicators(runs.blocks.tolist()), *(runs.levels[:, word].prod(axis=1) for word in found.clear_terms())]
    level = _LEVEL / max(len(others), 1)
    while others and LinearModel.of(*columns).fit(runs.standardised).squares > TINY**2:
        p_values = [
            LinearModel.of(*columns, runs.levels[:, each]).fit(runs.standardised).p_values[-1] for each in others
        ]
        place = int(np.nan_to_num(p_values, nan=1).argmin())
        if not p_values[place] <= level:
            return
        factor = others.pop(place)
        columns.append(runs.levels[:, factor])
        yield OmittedFactor(subject=names[factor], response=response, factor=factor, p_value=float(p_values[place]))
