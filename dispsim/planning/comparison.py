"""Each candidate design under each method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from dispsim.calibration.null_sample import Rate
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.store import ThresholdStore, warn_of_shortfalls
from dispsim.methods.base import Method
from dispsim.model import Model
from dispsim.planning.candidates import Candidate
from dispsim.planning.power import Estimate, PowerCurve
from dispsim.planning.run_sheet import Arrangement
from dispsim.simulation.blocks import BLOCK, Source
from dispsim.simulation.jobs import seconds_to_decide
from dispsim.simulation.launch import open_workers
from dispsim.simulation.paths import compiled_loop, worth_compiling
from dispsim.support.errors import InputError
from dispsim.support.notices import log, progress

SCHEMA = pa.schema(
    {
        "design": pa.string(),
        "runs": pa.int64(),
        "resolution": pa.int64(),
        "method": pa.string(),
        "active": pa.int64(),
        **dict.fromkeys(("delta", "difference", "power", "power_se", "detectable", "detectable_se"), pa.float64()),
    }
)
_POINTS_PER_CURVE = 14  # about what finding the least difference takes


@dataclass(frozen=True, kw_only=True)
class Goal:
    factors: tuple[str, ...]
    sigma: float
    difference: float | None
    active: int
    power: float
    delta: float
    rate: Rate
    level: float
    seed: int


@dataclass(frozen=True)
class Prospect:
    """What one design and method can find, in the response's units."""

    candidate: Candidate
    curve: PowerCurve
    power: Estimate | None
    detectable: Estimate | None


@dataclass(frozen=True)
class Comparison:
    goal: Goal
    prospects: list[Prospect]  # none for a split plot, since the simulated power assumes full randomisation
    arrangement: Arrangement | None = None  # of the run sheet

    def with_equal_variances(self) -> "Comparison":
        goal = replace(self.goal, delta=1)
        return Comparison(
            goal, _prospects([(each.candidate, replace(each.curve, delta=1)) for each in self.prospects], goal)
        )

    def table(self) -> pa.Table:
        goal, rows = self.goal, []
        if self.arrangement and self.arrangement.plots:
            chosen = self.arrangement.candidate
            rows.append({"design": chosen.design.name, "runs": chosen.design.runs, "resolution": chosen.resolution})
        for each in self.prospects:
            design = each.candidate.design
            head = design.name, design.runs, each.candidate.resolution, each.curve.method.name
            found = (*(each.power or (None, None)), *(each.detectable or (None, None)))
            rows.append(dict(zip(SCHEMA.names, (*head, goal.active, goal.delta, goal.difference, *found), strict=True)))
        return pa.Table.from_pylist(rows, SCHEMA)


def compare(goal: Goal, candidates: Sequence[Candidate], methods: Sequence[Method]) -> Comparison:
    pairs = _applicable(candidates, methods)
    requests = [_request(method, candidate, goal) for candidate, method in pairs]
    with open_workers(1) as workers:
        found = ThresholdStore().obtain(requests, workers)
        warn_of_shortfalls(found.values())
        curves = []
        for (candidate, method), request in zip(pairs, requests, strict=True):
            threshold = found[request.key].calibration.threshold
            curve = PowerCurve(candidate.design, method, threshold, goal.active, goal.delta, goal.seed)
            curves.append((candidate, curve))
        compiled = _worth_compiling([curve for _, curve in curves])
        return Comparison(goal, _prospects([(each, replace(curve, compiled=compiled)) for each, curve in curves], goal))


def _applicable(candidates: Sequence[Candidate], methods: Sequence[Method]) -> list[tuple[Candidate, Method]]:
    pairs, refusals = [], dict[str, list[tuple[str, InputError]]]()
    for candidate in candidates:
        for method in methods:
            try:
                method.check(candidate.design)
                pairs.append((candidate, method))
            except InputError as error:
                refusals.setdefault(method.name, []).append((candidate.design.name, error))
    for name, refused in refusals.items():
        if len(refused) == len(candidates):
            raise refused[0][1]
        log.info(f"{name} does not apply to {', '.join(design for design, _ in refused)}.")
    return pairs


def _request(method: Method, candidate: Candidate, goal: Goal) -> ThresholdRequest:
    """Where none is shipped, a fifth of the usual effort leaves the threshold's error under that of the power."""
    request = ThresholdRequest(method, Model(candidate.design), goal.rate, goal.level)
    if ThresholdStore().look_up(request):
        return request
    return replace(request, replicates=max(request.size // 5, math.ceil(200 / goal.level)))


def _worth_compiling(curves: list[PowerCurve]) -> bool:
    slow = [each for each in curves if compiled_loop(each.method, each.design)]
    waits = []
    for each in slow:
        seconds = seconds_to_decide(Source.of(Model(each.design), 0), each.method, each.threshold, BLOCK // 64)
        waits.append((each.method, seconds * each.replicates * _POINTS_PER_CURVE))
    return bool(slow) and worth_compiling(waits, slow[0].design)


def _prospects(curves: list[tuple[Candidate, PowerCurve]], goal: Goal) -> list[Prospect]:
    prospects = []
    with open_workers(1), progress("Simulating", sum(candidate.design.runs for candidate, _ in curves)) as advance:
        for candidate, curve in curves:
            power = None if goal.difference is None else curve.power(goal.difference / goal.sigma)
            least = curve.detectable(goal.power)
            prospects.append(
                Prospect(candidate, curve, power, least and Estimate(*(goal.sigma * each for each in least)))
            )
            advance(candidate.design.runs)
    return prospects
