"""A table of runs, screened within the limits of time and memory."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from dispsim.analysis.checks.order import wrong_values
from dispsim.analysis.observed import Observed, observations
from dispsim.analysis.remark import Remark
from dispsim.datafile.run_table import RunTable
from dispsim.screening.omitted import omitted_factors
from dispsim.screening.posterior import Posterior, Prior, Runs, posterior
from dispsim.screening.subsets import term_count
from dispsim.support import limits
from dispsim.support.errors import InputError, at, shown

SCHEMA = pa.schema({"response": pa.string(), "factor": pa.string(), "probability": pa.float64()})
_WORK = 5e8  # entries of all the models' matrices: a few seconds
_PATIENCE = 10  # times that, for someone who states `most`
_MOST_TERMS = 256  # of one model
_LEAST_RUNS = 4
_FARTHEST = 10  # coded


@dataclass(frozen=True, kw_only=True)
class FewerFactors(Remark):
    """The models were limited to fewer active factors than were asked for, to keep within the limits."""

    code = "fewer_factors"
    asked: int
    most: int
    utmost: int  # what a patient user could have


@dataclass(frozen=True)
class Screening:
    runs: RunTable
    prior: Prior
    posteriors: dict[str, Posterior]  # by response
    transform: str | None
    remarks: list[Remark]

    def table(self) -> pa.Table:
        rows = [
            {"response": response, "factor": factor.name, "probability": probability}
            for response, found in self.posteriors.items()
            for factor, probability in zip(self.runs.factors, found.of_factors.tolist(), strict=True)
        ]
        return pa.Table.from_pylist(rows, SCHEMA)


def screened(table: RunTable, prior: Prior, *, stated_most: bool, transform: str | None, repeats: bool) -> Screening:
    responses = observations(table, transform, repeats)
    with at(table.path):
        runs = {each.name: _runs(each) for each in responses}
        prior, limited = _affordable(prior, len(table.factors), len(set(table.groups or ())), stated_most)
    posteriors = {name: posterior(each, prior) for name, each in runs.items()}
    remarks = [*(remark for each in responses for remark in wrong_values(each)), *filter(None, [limited])]
    for name, found in posteriors.items():
        remarks += omitted_factors(found, name, [factor.name for factor in table.factors])
    return Screening(table, prior, posteriors, transform, remarks)


def _runs(response: Observed) -> Runs:
    table = response.table
    levels, values = table.settings, response.values
    if len(values) < _LEAST_RUNS:
        raise InputError(
            f"screening needs {_LEAST_RUNS} runs or more with a value of {shown(response.source)}; add some"
        )
    if np.ptp(values) == 0:
        raise InputError(f"{shown(response.source)} is the same in every run, so no factor shows; check that column")
    for row, factor in np.argwhere(np.abs(levels) > _FARTHEST)[:1]:
        number, named = table.rows[row], table.factors[factor]
        raise InputError(
            f"row {number}: {shown(named.name)} is far outside its levels, {named.low} and {named.high}; "
            f"correct it, or use --drop {number}"
        )
    return Runs(levels, values, np.unique(table.groups or [""] * len(values), return_inverse=True)[1])


def _affordable(prior: Prior, factors: int, blocks: int, stated: bool) -> tuple[Prior, FewerFactors | None]:
    asked, order = min(prior.most, factors), max(prior.orders)
    if (terms := term_count(factors, min(order, asked))) > limits.MAX_SCREENED_TERMS:
        raise InputError(
            f"{factors} factors have {terms:,} terms up to order {min(order, asked)}, and the limit is "
            f"{limits.MAX_SCREENED_TERMS:,}; lower --order, or name fewer --factors"
        )

    def largest(work: float) -> int:
        def fits(most: int) -> bool:
            subsets, width = term_count(factors, most), term_count(most, order)
            cost = subsets * len(prior.gammas) * (width + blocks + 5) ** 2  # a small matrix has its overhead
            return subsets <= limits.MAX_SUBSETS and width <= _MOST_TERMS and cost <= work

        return max(filter(fits, range(1, asked + 1)), default=1)

    most, utmost = largest(_WORK * (_PATIENCE if stated else 1)), largest(_WORK * _PATIENCE)
    limited = FewerFactors(subject="--most", asked=asked, most=most, utmost=utmost) if most < asked else None
    return replace(prior, most=most), limited
