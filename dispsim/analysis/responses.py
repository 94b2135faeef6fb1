"""What is analysed: each measured column on its chosen scale, and the log variances of replicates and repeats."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from statistics import mean, variance

import numpy as np

from dispsim.analysis.pure_error import PureError, Replication
from dispsim.datafile.experiment import Experiment, float_noise
from dispsim.datafile.notes import in_rows
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, shown

Values = Sequence[Fraction]


@dataclass(frozen=True)
class Transform:
    pattern: str  # of the response's new name
    apply: Callable[[float], float]
    power: float  # Box and Cox's λ
    needs: str
    allows: Callable[[Fraction], bool]


TRANSFORMS = {
    "log": Transform("log({})", math.log, 0, "above 0", lambda value: value > 0),
    "sqrt": Transform("sqrt({})", math.sqrt, 0.5, "of 0 or more", lambda value: value >= 0),
    "inverse": Transform("1/{}", lambda value: 1 / value, -1, "above 0", lambda value: value > 0),
}


@dataclass(frozen=True)
class Response:
    name: str
    estimates: Floats
    run_means: Floats
    resolution: float  # the rounding of floating point, at this response's size
    by_row: Floats | None = None  # None for the log variance of replicates, which has one value a run
    pure_error: PureError | None = None
    spread_of: str | None = None  # for a log variance, the response that it is of
    untransformed: list[list[Fraction]] | None = None  # each run's measurements, if they are on the file's scale


def responses_of(experiment: Experiment, transform: str | None, repeats: bool) -> tuple[list[Response], list[str]]:
    """With any warnings."""
    maker = _Maker(experiment, Replication(experiment), [])
    scale = TRANSFORMS[transform] if transform else None
    columns = {name: _transformed(name, values, experiment, transform) for name, values in experiment.responses.items()}
    if repeats:
        by_row = list(zip(*columns.values(), strict=True))
        by_run = [list(chain(*own)) for own in zip(*map(experiment.run_values, columns.values()), strict=True)]
        means = maker.by_row("mean", [mean(row) for row in by_row], None if scale else by_run)
        logs = maker.log_variances("ln var", by_row, [[row] for row in experiment.rows])
        return [means, *([maker.by_row("ln var", logs, None, "mean")] if logs else [])], maker.warnings
    responses = []
    for name, values in columns.items():
        title = scale.pattern.format(name) if scale else name
        responses.append(maker.by_row(title, values, None if scale else experiment.run_values(values)))
        responses += maker.spread_of_replicates(title, values)
    return responses, maker.warnings


def _transformed(name: str, values: Values, experiment: Experiment, transform: str | None) -> Values:
    if transform is None:
        return values
    scale = TRANSFORMS[transform]
    for row, value in zip(experiment.rows, values, strict=True):
        if not scale.allows(value):
            raise InputError(
                f"{experiment.path}: row {row}: {shown(name)} is {float(value):g}, and --transform {transform} needs "
                f"values {scale.needs}; choose another scale, or add a constant in the file"
            )
    return [Fraction(scale.apply(float(value))) for value in values]


@dataclass(frozen=True)
class _Maker:
    experiment: Experiment
    replication: Replication
    warnings: list[str]

    def by_row(
        self, name: str, values: Values, untransformed: list[list[Fraction]] | None, spread_of: str | None = None
    ) -> Response:
        levelled = self.replication.levelled(values)
        estimates, noise = self.experiment.estimates_of(levelled), float_noise(values)
        means = np.array([float(mean(own)) for own in self.experiment.run_values(levelled)])
        if not estimates.any():
            self.warnings.append(f"{name} is the same in every run, so it shows no effect")
        by_row = np.array(levelled, np.float64)
        return Response(
            name, estimates, means, noise, by_row, self.replication.pure_error(values), spread_of, untransformed
        )

    def spread_of_replicates(self, name: str, values: Values) -> list[Response]:
        runs = self.experiment.run_of
        if self.experiment.copies.min() < 2:
            return []
        levelled = self.replication.levelled(values)
        places = [np.flatnonzero(runs == run).tolist() for run in range(runs.max() + 1)]
        rows = [[self.experiment.rows[place] for place in own] for own in places]
        logs = self.log_variances(f"ln var({name})", [[levelled[place] for place in own] for own in places], rows)
        if not logs:
            return []
        by_row = [logs[run] for run in runs]
        means = np.array([float(own[0]) for own in self.experiment.run_values(by_row)])
        return [
            Response(f"ln var({name})", self.experiment.estimates_of(by_row), means, float_noise(logs), spread_of=name)
        ]

    def log_variances(self, name: str, groups: Sequence[Values], rows: list[list[int]]) -> list[Fraction] | None:
        noise = 16 * float_noise([value for group in groups for value in group])
        tied = [row for group, own in zip(groups, rows, strict=True) if max(group) - min(group) <= noise for row in own]
        if tied:
            self.warnings.append(
                f"{name} is not analysed: the measurements of a run are equal in {in_rows(sorted(tied))}, "
                "and a variance of zero has no logarithm"
            )
            return None
        variances = [variance(group) for group in groups]
        return [Fraction(math.log(each)) for each in variances]
