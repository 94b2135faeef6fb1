"""The simulations' methods, applied to one real experiment."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dispsim.calibration.curves import DIGITS, Curves
from dispsim.calibration.null_sample import Rate
from dispsim.datafile.load import Experiment
from dispsim.designs.regular import aliases
from dispsim.methods.base import DataSets, Method
from dispsim.methods.plugins import NotFiniteError
from dispsim.support.arrays import Flags, Floats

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
    }
)


@dataclass(frozen=True)
class Outcome:
    statistic: Floats
    active: Flags
    p_value: Floats
    p_simultaneous: Floats


@dataclass(frozen=True)
class Finding:
    """One method on one response."""

    method: Method
    threshold: float
    achieved: float  # the error rate at that threshold
    outcome: Outcome | None  # None where the method cannot decide

    @classmethod
    def of(cls, method: Method, data: DataSets, curves: Curves, rate: Rate, level: float) -> "Finding":
        threshold = curves[rate].threshold(level)
        rates = curves[rate].rates()
        achieved = float(rates[rates <= level].max())
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                statistic = method.for_one_experiment().statistic(data)[0]
        except NotFiniteError:
            return cls(method, threshold, achieved, None)
        if not np.isfinite(statistic).all():
            return cls(method, threshold, achieved, None)
        p_values = (curves[each].p_values(statistic, DIGITS) for each in ("ier", "eer"))
        return cls(method, threshold, achieved, Outcome(statistic, method.passes(statistic, threshold), *p_values))


@dataclass(frozen=True)
class Analysis:
    experiment: Experiment
    rate: Rate
    level: float
    findings: dict[str, list[Finding]]  # by response

    def by_size(self, response: str) -> list[int]:
        estimates = self.experiment.estimates[response]
        return sorted(range(len(estimates)), key=lambda column: -abs(estimates[column]))

    def aliases(self) -> list[list[str]]:
        """For each contrast, all else that it measures."""
        others = aliases(self.experiment.design)
        for column, wholly in self.experiment.blocked.items():
            others[column].insert(0, "Blocks" if wholly else "Blocks (partly)")
        return others

    def cautions(self) -> list[str]:
        lines = []
        for response, findings in self.findings.items():
            for each in findings:
                name = each.method.name
                if each.outcome is None:
                    lines.append(
                        f"{name} cannot decide for {response}: its estimate of scale is zero, "
                        "as happens when the data are heavily rounded."
                    )
                if each.achieved < 0.95 * self.level:
                    outcome = f"it is held at {each.achieved:.3f}" if each.achieved else "it can declare nothing"
                    lines.append(
                        f"{name} cannot reach {self.rate.upper()} {self.level:g} in this design, so {outcome}."
                    )
                if each.method.caution:
                    lines.append(f"Caution: {name} {each.method.caution}.")
        return list(dict.fromkeys(lines))

    def table(self) -> pa.Table:
        others, rows = self.aliases(), []
        for response, findings in self.findings.items():
            for column in self.by_size(response):
                coefficient = self.experiment.estimates[response][column]
                for finding in findings:
                    outcome = vars(finding.outcome) if finding.outcome else {}
                    rows.append(
                        {
                            "response": response,
                            "effect": self.experiment.design.effects[column],
                            "aliases": " = ".join(others[column]),
                            "coefficient": coefficient,
                            "difference": 2 * coefficient,
                            "method": finding.method.name,
                            "threshold": finding.threshold,
                            **{name: values[column].item() for name, values in outcome.items()},
                        }
                    )
        return pa.Table.from_pylist(rows, SCHEMA)
