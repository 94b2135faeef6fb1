"""From an experiment to the responses that are analysed, with the log variances of replicates and repeats."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress
from statistics import mean, variance

import numpy as np

from dispsim.analysis.observed import Observed, exact_rows, observation, observations
from dispsim.analysis.pure_error import Replication
from dispsim.analysis.remark import Remark
from dispsim.analysis.responses import Response
from dispsim.datafile.experiment import Experiment, float_noise
from dispsim.support.arrays import Integers

Values = Sequence[Fraction]


@dataclass(frozen=True, kw_only=True)
class Constant(Remark):
    """The response has the same mean in every run."""

    code = "constant"


@dataclass(frozen=True, kw_only=True)
class ZeroVariance(Remark):
    """A log variance cannot be analysed, since the measurements of some runs are equal."""

    code = "zero_variance"
    rows: list[int]


def responses_of(experiment: Experiment, transform: str | None, repeats: bool) -> tuple[list[Response], list[Remark]]:
    """Each response, followed by its log variance where it has one."""
    responses: list[Response] = []
    remarks: list[Remark] = []
    replications: dict[tuple[int, ...], Replication] = {}  # by rows, which most responses share
    for observed in observations(experiment, transform, repeats):
        assert isinstance(observed.table, Experiment)
        if (rows := tuple(observed.table.rows)) not in replications:
            replications[rows] = Replication(observed.table)
        response = _measured(observed, replications[rows])
        for each in (response, _log_variance(response)):
            if isinstance(each, Remark):
                remarks.append(each)
            elif each:
                responses.append(each)
                if not (each.is_by_run or each.estimates.any()):
                    remarks.append(Constant(subject=each.name))
    return responses, remarks


def on_scale(response: Response, transform: str) -> Response:
    """The same records on another scale, which must allow them all."""
    return _measured(observation(response.table, response.columns, transform), response.replication)


def without_row(response: Response, row: int) -> Response:
    """The response without one of a run's replicates."""
    return _measured(response.without(row), Replication(response.table.without({row})))


def _measured(observed: Observed, replication: Replication) -> Response:
    values = [mean(row) for row in exact_rows(observed.table, observed.columns, observed.transform)]
    return _by_row(observed, replication, values)


def _by_row(observed: Observed, replication: Replication, values: Values) -> Response:
    response = _response(observed, replication, values, replication.levelled(values))
    return response if response.lost else replace(response, pure_error=replication.pure_error(values))


def _response(observed: Observed, replication: Replication, values: Values, levelled: Values) -> Response:
    experiment = observed.table
    assert isinstance(experiment, Experiment)
    return Response(
        table=experiment,
        name=observed.name,
        columns=observed.columns,
        transform=observed.transform,
        values=np.array(values, np.float64),
        replication=replication,
        levelled=np.array(levelled, np.float64),
        runs=_runs(experiment, levelled),
        run_means=np.array(experiment.run_means(levelled), np.float64),
        estimates=experiment.estimates_of(levelled),
        within=~replication.holds_plots,
        resolution=float_noise(values),
    )


def _log_variance(response: Response) -> Response | ZeroVariance | None:
    """That of each row's repeats or, where every run is replicated, that of each run's rows."""
    experiment, replication = response.table, response.replication
    by_row = exact_rows(experiment, response.columns, response.transform)
    if len(response.columns) > 1:
        name, groups, places = "ln var", by_row, [[place] for place in range(len(by_row))]
    elif experiment.copies.min() > 1:
        name, levelled = f"ln var({response.name})", replication.levelled([value for (value,) in by_row])
        places = [np.flatnonzero(experiment.run_of == run).tolist() for run in range(experiment.design.runs)]
        groups = [tuple(levelled[place] for place in own) for own in places]
    else:
        return None
    noise = 16 * float_noise([value for group in groups for value in group])
    tied = [own for group, own in zip(groups, places, strict=True) if max(group) - min(group) <= noise]
    if tied:
        return ZeroVariance(subject=name, rows=sorted(experiment.rows[place] for own in tied for place in own))
    logs = [Fraction(math.log(variance(group))) for group in groups]
    if len(response.columns) > 1:
        spread = _by_row(response, replication, logs)
    else:
        logs = [logs[run] for run in experiment.run_of]
        # These come from residuals, which the plots' shifts have already left.
        spread = replace(_response(response, replication, logs, logs), within=np.ones_like(response.within))
    return replace(spread, name=name, spread_of=response.name)


def _runs(experiment: Experiment, values: Values) -> Integers:
    """Each row's run. In a non-regular design, the runs that share their settings stand in order of value."""
    design, runs = experiment.design, experiment.run_of
    if design.regular:
        return runs
    places = defaultdict(list)
    for run, own in enumerate(experiment.run_values(values)):
        places[design.levels[run].tobytes(), *own].append(run)
    as_read = (sorted(compress(values, runs == run)) for run in range(design.runs))
    moved = np.array([places[design.levels[run].tobytes(), *own].pop(0) for run, own in enumerate(as_read)])
    return np.where(runs < 0, -1, moved[runs])
