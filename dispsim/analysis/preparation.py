"""From the file's columns to responses: transformed, averaged, and with the log variances of replicates and repeats."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress
from statistics import mean, variance

import numpy as np

from dispsim.analysis.pure_error import Replication
from dispsim.analysis.responses import TRANSFORMS, Response
from dispsim.datafile.experiment import Experiment, float_noise
from dispsim.datafile.messages import in_rows
from dispsim.support.arrays import Integers
from dispsim.support.errors import InputError, shown

Values = Sequence[Fraction]


def responses_of(experiment: Experiment, transform: str | None, repeats: bool) -> tuple[list[Response], list[str]]:
    """With any warnings."""
    responses: list[Response] = []
    warnings: list[str] = []
    replications: dict[tuple[int, ...], Replication] = {}  # by rows, which most responses share
    for columns in [list(experiment.responses)] if repeats else [[name] for name in experiment.responses]:
        own = experiment if repeats else experiment.of(columns[0])
        if (rows := tuple(own.rows)) not in replications:
            replications[rows] = Replication(own)
        maker = _Maker(own, replications[rows], columns, transform, warnings)
        responses += maker.of_repeats() if repeats else maker.of_column()
    return responses, warnings


def on_scale(response: Response, transform: str) -> Response:
    """The same records, all of which that scale must allow."""
    maker = _Maker(response.experiment, response.replication, list(response.columns), transform, [])
    return (maker.of_repeats() if len(response.columns) > 1 else maker.of_column())[0]


@dataclass(frozen=True)
class _Maker:
    experiment: Experiment
    replication: Replication
    columns: list[str]
    transform: str | None
    warnings: list[str]

    def of_column(self) -> list[Response]:
        (name,) = self.columns
        title = TRANSFORMS[self.transform].pattern.format(name) if self.transform else name
        values = self._transformed(name)
        return [self._by_row(title, values), *self._spread_of_replicates(title, values)]

    def of_repeats(self) -> list[Response]:
        by_row = list(zip(*map(self._transformed, self.columns), strict=True))
        means = self._by_row("mean", [mean(row) for row in by_row])
        measured = [
            place for place, run in enumerate(self.experiment.run_of) if not means.lost or run != means.lost.run
        ]
        groups, rows = [by_row[place] for place in measured], [[self.experiment.rows[place]] for place in measured]
        if not (logs := self._log_variances("ln var", groups, rows)):
            return [means]
        known, stand_in = dict(zip(measured, logs, strict=True)), mean(logs)
        return [means, self._by_row("ln var", [known.get(place, stand_in) for place in range(len(by_row))], "mean")]

    def _transformed(self, name: str) -> Values:
        values = self.experiment.values_of(name)
        if self.transform is None:
            return values
        scale, lost = TRANSFORMS[self.transform], self.experiment.lost.get(name)
        for row, value in zip(self.experiment.rows, values, strict=True):
            if not (scale.allows(value) or (lost and row in lost.rows)):
                raise InputError(
                    f"{self.experiment.path}: row {row}: {shown(name)} is {float(value):g}, and --transform "
                    f"{self.transform} needs values {scale.needs}; choose another scale, or add a constant in the file"
                )
        return [Fraction(scale.apply(float(value))) for value in values]

    def _by_row(self, name: str, values: Values, spread_of: str | None = None) -> Response:
        levelled = self.replication.levelled(values)
        response = self._response(name, levelled, float_noise(values), spread_of)
        if not response.estimates.any():
            self.warnings.append(f"{name} is the same in every run, so it shows no effect")
        return replace(
            response,
            values=np.array(values, np.float64),
            by_row=np.array(levelled, np.float64),
            pure_error=None if response.lost else self.replication.pure_error(values),
        )

    def _spread_of_replicates(self, name: str, values: Values) -> list[Response]:
        runs = self.experiment.run_of
        if self.experiment.copies.min() < 2:
            return []
        levelled = self.replication.levelled(values)
        places = [np.flatnonzero(runs == run).tolist() for run in range(runs.max() + 1)]
        rows = [[self.experiment.rows[place] for place in own] for own in places]
        logs = self._log_variances(f"ln var({name})", [[levelled[place] for place in own] for own in places], rows)
        return [self._response(f"ln var({name})", [logs[run] for run in runs], float_noise(logs), name)] if logs else []

    def _response(self, name: str, values: Values, resolution: float, spread_of: str | None) -> Response:
        return Response(
            name=name,
            experiment=self.experiment,
            replication=self.replication,
            columns=self.columns,
            transform=TRANSFORMS[self.transform] if self.transform else None,
            estimates=self.experiment.estimates_of(values),
            run_means=np.array([float(sum(own) / len(own)) for own in self.experiment.run_values(values)]),
            runs=self._runs(values),
            resolution=resolution,
            spread_of=spread_of,
        )

    def _runs(self, values: Values) -> Integers:
        """In a non-regular design, the runs that share their settings stand in order of value."""
        design, runs = self.experiment.design, self.experiment.run_of
        if design.regular:
            return runs
        places = defaultdict(list)
        for run, own in enumerate(self.experiment.run_values(values)):
            places[design.levels[run].tobytes(), *own].append(run)
        as_read = (sorted(compress(values, runs == run)) for run in range(design.runs))
        moved = np.array([places[design.levels[run].tobytes(), *own].pop(0) for run, own in enumerate(as_read)])
        return np.where(runs < 0, -1, moved[runs])

    def _log_variances(self, name: str, groups: Sequence[Values], rows: list[list[int]]) -> list[Fraction] | None:
        noise = 16 * float_noise([value for group in groups for value in group])
        tied = [row for group, own in zip(groups, rows, strict=True) if max(group) - min(group) <= noise for row in own]
        if tied:
            self.warnings.append(
                f"{name} is not analysed: the measurements of a run are equal in {in_rows(sorted(tied))}, "
                "and a variance of zero has no logarithm"
            )
            return None
        return [Fraction(math.log(variance(group))) for group in groups]
