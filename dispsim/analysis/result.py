"""A whole analysis, and its table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from dispsim.analysis import pure_error
from dispsim.analysis.findings import Finding
from dispsim.analysis.responses import Response
from dispsim.analysis.variances import Variances
from dispsim.calibration.null_sample import Rate
from dispsim.datafile.experiment import Experiment
from dispsim.designs.regular import aliases
from dispsim.methods.base import Finds

SCHEMA = pa.schema(
    {
        "response": pa.string(),
        "effect": pa.string(),
        "aliases": pa.string(),
        "coefficient": pa.float64(),
        "difference": pa.float64(),
        "method": pa.string(),
        "statistic": pa.float64(),
        "threshold": pa.float64(),
        "active": pa.bool_(),
        "p_value": pa.float64(),
        "p_simultaneous": pa.float64(),
        "finds": pa.string(),
        "variance_ratio": pa.float64(),
        "df": pa.int64(),
    }
)


@dataclass(frozen=True)
class Examined:
    """All that was found of one response."""

    response: Response
    findings: list[Finding]
    variances: Variances | None = None  # in a regular design
    better_scale: str | None = None
    clearest: tuple[int, ...] | None = None  # of a log variance: its effects at the level of `variances`

    def that_find(self, finds: Finds) -> list[Finding]:
        return [each for each in self.findings if each.finds == finds]

    @cached_property
    def by_size(self) -> list[int]:
        estimates = self.response.estimates
        return sorted(range(len(estimates)), key=lambda column: -abs(estimates[column]))

    @property
    def judges(self) -> list[Finding]:
        """The location methods whose word counts: PURE where it can decide, or else all."""
        methods = self.that_find("location")
        return [each for each in methods if each.name == pure_error.NAME and each.outcome] or methods

    @property
    def active(self) -> list[int]:
        """By at least half of the judges, from the largest."""
        return [column for column in self.by_size if 2 * self.votes(column) >= max(len(self.judges), 1)]

    def votes(self, column: int) -> int:
        return sum(bool(each.verdict(column)) for each in self.judges)


@dataclass(frozen=True)
class Analysis:
    experiment: Experiment
    rate: Rate
    level: float
    examined: dict[str, Examined]  # by response
    warnings: list[str]  # those of reading the file too

    @cached_property
    def aliases(self) -> list[list[str]]:
        """For each contrast, all else that it measures."""
        marks = self.experiment.marks
        return [[*marks.get(column, []), *others] for column, others in enumerate(aliases(self.experiment.design))]

    def table(self) -> pa.Table:
        return pa.Table.from_pylist([row for each in self.examined.values() for row in self._rows(each)], SCHEMA)

    def _rows(self, examined: Examined) -> Iterator[dict[str, object]]:
        response, effects = examined.response, self.experiment.design.effects
        tests = [
            (column, effects[column], " = ".join(self.aliases[column]), response.estimates[column], finding)
            for column in examined.by_size
            for finding in examined.findings
        ]
        if (error := response.pure_error) and error.curvature:
            pure = (each for each in examined.findings if each.name == pure_error.NAME)
            tests += [(-1, "curvature", "", error.curvature.difference / 2, finding) for finding in pure]
        for column, effect, others, coefficient, finding in tests:
            outcome = vars(finding.outcome) if finding.verdict(column) is not None else {}
            ratio = (
                examined.variances.ratios[column] if examined.variances and finding.finds == "dispersion" else np.nan
            )
            yield {
                "response": response.name,
                "effect": effect,
                "aliases": others,
                "coefficient": coefficient,
                "difference": 2 * coefficient,
                "method": finding.name,
                "threshold": finding.threshold,
                **{name: values[column].item() for name, values in outcome.items()},
                "finds": finding.finds,
                "variance_ratio": None if np.isnan(ratio) else ratio,
                "df": error.df if error and finding.name == pure_error.NAME else None,
            }
