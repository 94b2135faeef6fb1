"""The options of `fit` that name a response or a factor: its aim, its limits and its bounds."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from dispsim.commands.options import as_names, comma_separated
from dispsim.datafile.formats.rows import tidy_text
from dispsim.datafile.run_table import Factor
from dispsim.designs.design import factor_named
from dispsim.fitting.result import FittedExperiment
from dispsim.fitting.scales import UNBOUNDED
from dispsim.fitting.settings.goal import Goal, Point
from dispsim.prediction.request import Settings, points_of
from dispsim.support.errors import InputError, at, shown, suggestion
from dispsim.support.names import folded
from dispsim.support.numerals import parse_number

# A mapping from responses to values, or texts like "Cost=12".
ByResponse = Mapping[str, object] | Iterable[str] | None


@dataclass(frozen=True, kw_only=True)
class GoalOptions:
    """As the user gave them; `checked` checks them."""

    at: Settings | Iterable[Settings] | None = ()
    maximize: str | None = None
    minimize: str | None = None
    target: ByResponse = None
    at_least: ByResponse = None
    at_most: ByResponse = None
    discrete: Iterable[str] | None = ()

    def checked(self, responses: Collection[str], factors: Sequence[Factor]) -> tuple[Goal, list[Point]]:
        """The goal, and the settings of each `at`."""
        aims: list[tuple[str, int, float | None]] = []
        for flag, given, sign in (("--maximize", self.maximize, 1), ("--minimize", self.minimize, -1)):
            if given:
                with at(flag):
                    aims.append((_response_named(given, responses), sign, None))
        aims += [(name, 0, value) for name, value in _numbers("--target", self.target, responses)]
        if len(aims) > 1:
            raise InputError(
                "give one aim: one --maximize, --minimize or --target. Hold the other responses with --at-least and "
                "--at-most"
            )
        response, sign, target = aims[0] if aims else (None, 0, None)
        names = [factor.name for factor in factors]
        with at("--discrete"):
            given_names = (part for each in as_names(self.discrete or ()) for part in _names_in(each, names))
            discrete = {factor_named(tidy_text(name), names) for name in given_names}
        goal = Goal(response=response, sign=sign, target=target, limits=self._limits(responses), discrete=discrete)
        return goal, list(points_of(self.at or (), factors))

    def _limits(self, responses: Collection[str]) -> dict[str, tuple[float, float]]:
        limits: dict[str, tuple[float, float]] = {}
        for name, value in _numbers("--at-least", self.at_least, responses):
            limits[name] = max(limits.get(name, UNBOUNDED)[0], value), math.inf
        for name, value in _numbers("--at-most", self.at_most, responses):
            low, high = limits.get(name, UNBOUNDED)
            if value <= low:
                raise InputError(
                    f"{shown(name)} cannot be at least {low:g} and at most {value:g} with any chance; "
                    f"leave room between the limits, or use --target"
                )
            limits[name] = low, min(high, value)
        return limits


def check_reach(goal: Goal, experiment: FittedExperiment) -> None:
    """Refuse a goal for a response that was not fitted, and a target that the response can never have."""
    for name in goal.responses:
        if name in experiment.skipped:
            raise InputError(f"{experiment.table.path}: {experiment.skipped[name]}")
    if goal.response and goal.target is not None:
        scale = experiment.responses[goal.response].scale
        if not scale.bounds[0] <= goal.target <= scale.bounds[1]:
            ends = " and ".join(f"{end:g}" for end in scale.bounds)
            raise InputError(f"--target: {shown(goal.response)} stays between {ends}; aim for such a value")
        if not math.isfinite(scale.apply(goal.target)):
            low, high = scale.domain
            where = f"above {low:g}" if math.isinf(high) else f"between {low:g} and {high:g}"
            raise InputError(
                f"--target: {shown(goal.response)} is fitted on the {scale.name} scale, where it stays {where}; "
                "aim for such a value, or use --maximize or --minimize"
            )


def bounds_of(given: ByResponse, responses: Collection[str]) -> dict[str, tuple[float, float]]:
    """From pairs of numbers, or texts like "Yield=0,100". An end that is None or empty is open."""
    bounds = {}
    with at("--bounds"):
        for name, value in _pairs(given, responses, "0,100"):
            ends = value.split(",") if isinstance(value, str) else list(value) if isinstance(value, Iterable) else []
            if len(ends) != 2:
                raise InputError(f"cannot read {shown(value)}; give the least and the most, like {name}=0,100")
            low, high = (
                open_end if str(end).strip() in ("", "None", str(open_end)) else _number(end)
                for end, open_end in zip(ends, UNBOUNDED, strict=True)
            )
            if low >= high:
                raise InputError(f"the least of {shown(name)}, {low:g}, is not below its most, {high:g}; swap them")
            bounds[name] = low, high
    return bounds


def _names_in(text: str, names: Collection[str]) -> list[str]:
    return [text] if tidy_text(text) in names else comma_separated(text)


def _response_named(given: object, responses: Collection[str]) -> str:
    if given is True and len(responses) == 1:  # as `predict` takes it
        return next(iter(responses))
    name = tidy_text(str(given))
    alike = [each for each in responses if folded(each) == folded(name)]
    if name not in responses and len(alike) != 1:
        raise InputError(f"{shown(given)} is not a response here; {suggestion(name, responses)}")
    return name if name in responses else alike[0]


def _pairs(given: ByResponse, responses: Collection[str], example: str) -> Iterator[tuple[str, object]]:
    if isinstance(given, Mapping):
        yield from ((_response_named(name, responses), value) for name, value in given.items())
        return
    texts = given if isinstance(given, Iterable) and not isinstance(given, str) else [] if given is None else [given]
    for text in map(str, texts):
        name, equals, value = text.rpartition("=")
        if not (equals or (len(responses) == 1 and text not in responses)):  # a lone response need not be named
            raise InputError(f"cannot read {shown(text)}; write it like {next(iter(responses))}={example}")
        yield _response_named(name if equals else True, responses), value


def _number(value: object) -> float:
    return parse_number(str(value).strip().removesuffix("%"))


def _numbers(flag: str, given: ByResponse, responses: Collection[str]) -> list[tuple[str, float]]:
    with at(flag):
        return [(name, _number(value)) for name, value in _pairs(given, responses, "12")]
