"""A whole analysis, and its table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from dispsim.analysis import vote
from dispsim.analysis.checks.faults.suspect import Suspect
from dispsim.analysis.checks.halves import Halves
from dispsim.analysis.checks.scale import BetterScale
from dispsim.analysis.checks.variances import Variances
from dispsim.analysis.choice import Procedure
from dispsim.analysis.findings import Finding
from dispsim.analysis.heredity import Alias, likelier_aliases, word_of
from dispsim.analysis.pure_error import PURE
from dispsim.analysis.remark import Remark, first_of
from dispsim.analysis.responses import Response
from dispsim.calibration.null_sample import Rate
from dispsim.datafile.experiment import Experiment
from dispsim.designs.regular import aliases
from dispsim.methods.base import Finds
from dispsim.support import limits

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
    remarks: list[Remark]
    halves: Halves | None  # in a regular design

    @property
    def suspect(self) -> Suspect | None:
        return first_of(Suspect, self.remarks)

    @property
    def variances(self) -> Variances | None:
        return first_of(Variances, self.remarks)

    @property
    def better_scale(self) -> str | None:
        remark = first_of(BetterScale, self.remarks)
        return remark.scale if remark else None

    def that_find(self, finds: Finds) -> list[Finding]:
        return [each for each in self.findings if each.finds == finds]

    @cached_property
    def by_size(self) -> list[int]:
        return vote.by_size(self.response)

    @property
    def set_aside(self) -> Suspect | None:
        """The suspect run, where the user asked for a method that allows for one. The answer then leaves it out."""
        return self.suspect if any(each.is_robust for each in self.findings) else None

    @cached_property
    def judges(self) -> list[Finding]:
        return vote.judges_among(self.findings, self.response)

    @cached_property
    def standing_out(self) -> list[int]:
        return vote.standing_out(self.findings, self.response)

    @cached_property
    def active(self) -> list[int]:
        if self.set_aside and self.set_aside.declared:
            return self.set_aside.declared.columns
        return vote.active_effects(self.findings, self.response)

    @cached_property
    def unjudged(self) -> list[int]:
        return vote.unjudged(self.findings, self.response)

    def difference(self, column: int) -> float:
        """That of an active contrast, without any run that is set aside."""
        if self.set_aside and self.set_aside.declared:
            return self.set_aside.declared.differences[column]
        return 2 * float(self.response.estimates[column])

    @cached_property
    def likelier(self) -> dict[int, list[Alias]]:
        return likelier_aliases(self.response.table.design, self.active)

    def word(self, column: int) -> tuple[int, ...]:
        """The factors in the likeliest reading of a contrast."""
        design = self.response.table.design
        return self.likelier[column][0].word if column in self.likelier else word_of(design.effects[column], design)

    def votes(self, column: int) -> int:
        return vote.votes(self.findings, self.response, column)[0]


@dataclass(frozen=True)
class Analysis:
    experiment: Experiment
    procedure: Procedure
    examined: dict[str, Examined]  # by response
    remarks: list[Remark]  # on what could not be analysed

    @property
    def rate(self) -> Rate:
        return self.procedure.rate

    @property
    def level(self) -> float:
        return self.procedure.level

    def command(self, name: str) -> str:
        return self.procedure.command(name, self.experiment.path)

    @cached_property
    def is_untested(self) -> bool:
        """Four runs with no replicate give differences, and nothing to judge them by."""
        return self.experiment.design.runs < limits.MIN_RUNS and not any(
            each.findings for each in self.examined.values()
        )

    @cached_property
    def aliases(self) -> list[list[str]]:
        """For each contrast, all else that it measures."""
        marks = self.experiment.marks
        return [[*marks.get(column, []), *others] for column, others in enumerate(aliases(self.experiment.design))]

    def table(self) -> pa.Table:
        return pa.Table.from_pylist([row for each in self.examined.values() for row in self._rows(each)], SCHEMA)

    def _rows(self, examined: Examined) -> Iterator[dict[str, object]]:
        response, effects = examined.response, self.experiment.design.effects

        def estimate(effect: str, others: list[str], coefficient: float) -> dict[str, object]:
            names = {"response": response.name, "effect": effect, "aliases": " = ".join(others)}
            return {**names, "coefficient": coefficient, "difference": 2 * coefficient}

        for column in examined.by_size:
            row = estimate(effects[column], self.aliases[column], response.estimates[column])
            yield from (
                [row] if self.is_untested else (row | _test(examined, each, column) for each in examined.findings)
            )
        if response.pure_error and (curvature := response.pure_error.curvature):
            row = estimate("curvature", ["Blocks"] * curvature.is_confounded, curvature.difference / 2)
            yield from (row | _test(examined, each, -1) for each in examined.findings if each.name == PURE.name)


def _test(examined: Examined, finding: Finding, column: int) -> dict[str, object]:
    error, outcome = examined.response.pure_error, vars(finding.outcome) if finding.verdict(column) is not None else {}
    ratio = examined.halves.ratios[column] if examined.halves and finding.finds == "dispersion" else np.nan
    df = np.append(error.effect_df, error.df)[column] if error and finding.name == PURE.name else np.nan
    return {
        "method": finding.name,
        "threshold": None if np.isnan(finding.thresholds[column]) else float(finding.thresholds[column]),
        **{name: values[column].item() for name, values in outcome.items()},
        "finds": finding.finds,
        "variance_ratio": None if np.isnan(ratio) else ratio,
        "df": None if np.isnan(df) else int(df),
    }
