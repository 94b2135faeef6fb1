"""A whole experiment, fitted, and the settings that were asked of it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dispsim.analysis.checks.faults.wild_repeat import WildRepeat, wild_repeat
from dispsim.analysis.observed import MEAN, observations
from dispsim.datafile.run_table import RunTable
from dispsim.fitting.measured import NothingToFitError, check_size, measured
from dispsim.fitting.remarks import Remark, remarks_of
from dispsim.fitting.response import FittedResponse
from dispsim.fitting.scales import UNBOUNDED
from dispsim.fitting.settings.choice import Choice, chosen, predicted
from dispsim.fitting.settings.goal import Goal, Point
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, listed


@dataclass(frozen=True, kw_only=True)
class Treatment:
    """What the user has said about how to fit the responses."""

    transform: str | None = None
    bounds: Mapping[str, tuple[float, float]]
    repeats: bool = False  # the table's responses are repeated measurements of one
    trusts_order: bool = False  # the run order was named, so it counts even if it is the standard order


@dataclass(frozen=True, eq=False)
class Answer:
    goal: Goal
    choices: list[Choice]


def response_names(table: RunTable, repeats: bool) -> list[str]:
    return [MEAN] if repeats else list(table.responses)


def _columns(table: RunTable, repeats: bool, wild: WildRepeat | None) -> dict[str, Floats]:
    """Each response to fit, with NaN where it is missing. A wild repeat is left out if two others outvote it."""
    columns = {name: np.array(values, np.float64) for name, values in table.responses.items()}
    if not repeats:
        return columns
    means = np.mean(list(columns.values()), axis=0)
    if wild and len(wild.others) > 1:
        means[table.rows.index(wild.row)] = np.mean(list(wild.others.values()))
    return {MEAN: means}


class FittedExperiment:
    """Every response of a table, each fitted by itself. One that cannot be fitted is skipped if another can."""

    def __init__(self, table: RunTable, treatment: Treatment) -> None:
        check_size(table)
        self.table, self.treatment = table, treatment
        self.has_order = table.is_order_known or (treatment.trusts_order and table.run_order is not None)
        self.skipped: dict[str, str] = {}  # by response, the reason
        self.wild = wild_repeat(*observations(table, None, repeats=True)) if treatment.repeats else None
        usable = []
        for name, values in _columns(table, treatment.repeats, self.wild).items():
            try:
                usable.append(measured(table, name, values, self._bounds(name), treatment.transform, self.has_order))
            except NothingToFitError as error:
                self.skipped[name] = str(error)
        if not usable:
            raise InputError(next(iter(self.skipped.values())))
        self.responses = {each.name: FittedResponse.of(each) for each in usable}

    def _bounds(self, name: str) -> tuple[float, float]:
        wholes = {
            self.table.percentages.get(each) for each in (self.table.responses if self.treatment.repeats else [name])
        }
        whole = wholes.pop() if len(wholes) == 1 else None
        return self.treatment.bounds.get(name, (0, whole) if whole else UNBOUNDED)

    @cached_property
    def remarks(self) -> dict[str, list[Remark]]:
        wild = [Remark("wild_repeat", self.wild.subject, None, {"wild": self.wild})] if self.wild else []
        return {name: wild + remarks_of(each) for name, each in self.responses.items()}

    @cached_property
    def others(self) -> dict[str, FittedResponse]:
        """The file's other measured columns. They are fitted only to see that a factor called free moves none."""
        fitted = {}
        for name, values in self.table.measured.items():
            with suppress(NothingToFitError):
                fitted[name] = FittedResponse.of(measured(self.table, name, values, UNBOUNDED, None, self.has_order))
        return fitted

    def affected_by(self, factor: int) -> list[str]:
        """The responses that depend on this factor or, if none does, the file's other columns that do."""
        own = [name for name, each in self.responses.items() if factor in each.depends_on]
        return own or [name for name, each in self.others.items() if factor in each.depends_on]

    def answer(self, goal: Goal, points: Sequence[Point]) -> Answer:
        """With an aim or limits, each point gives the factors to hold. Without, it must set all that are not free."""
        factors = self.table.factors
        if goal.responses:
            return Answer(goal, [chosen(self.responses, factors, goal, held) for held in points or [{}]])
        for point in points:
            if unset := [
                each.name for place, each in enumerate(factors) if place not in point and self.affected_by(place)
            ]:
                raise InputError(
                    f"--at: also set {listed(unset, 31)}, which {'has' if len(unset) == 1 else 'have'} an effect; "
                    "or give an aim, such as --maximize, to have the rest chosen"
                )
        return Answer(goal, predicted(self.responses, factors, points) if points else [])

    @cached_property
    def extremes(self) -> list[Answer]:
        """The highest and the lowest of a lone response, which stand in for an aim that was not given."""
        if len(self.responses) > 1:
            return []
        return [self.answer(Goal(response=name, sign=sign), []) for name in self.responses for sign in (1, -1)]
