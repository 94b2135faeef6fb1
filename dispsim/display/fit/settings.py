"""Chosen settings in words: where to run, what to expect there, and what to beware of."""

import math
import shlex
from collections.abc import Iterator
from dataclasses import dataclass

from dispsim.display.fit.numbers import MOST_LISTED, joined, percent, prediction_texts, setting_text, settings_text
from dispsim.fitting.result import Answer, FittedExperiment
from dispsim.fitting.settings.choice import Choice
from dispsim.fitting.settings.goal import Goal

_SMALL_COUNT = 12  # whole levels up to this may count something, such as blades
_COMFORTABLE = 0.8  # a chance of meeting the limits


@dataclass(frozen=True)
class Advice:
    """One choice of settings, ready to lay out."""

    title: str
    warnings: list[str]
    settings: list[tuple[str, str, str]]  # each factor that is not free, with its setting and any note
    outcomes: list[tuple[str, str, str]]  # each response, with its prediction and bounds
    notes: list[str]


def advice(experiment: FittedExperiment, goal: Goal, choice: Choice) -> Advice:
    factors, free = experiment.table.factors, free_factors(experiment, choice)
    settings = [
        (factor.name, setting_text(factor, choice.point[place]), _why(experiment, goal, choice, place))
        for place, factor in enumerate(factors)
        if place not in free
    ]
    outcomes = [(name, *prediction_texts(figures.tolist())) for name, figures in choice.predictions.items()]
    notes = [*_chance(goal, choice), *_free(experiment, choice, free), *_hints(experiment, goal, choice)]
    return Advice(_title(goal, choice), list(warnings(experiment, goal, choice)), settings, outcomes, notes)


def free_factors(experiment: FittedExperiment, choice: Choice) -> list[int]:
    """Those that the reader may set at will. Where nothing is clear, no factor can be called idle."""
    if not any(each.has_anything_clear for each in experiment.responses.values()):
        return []
    return [
        place
        for place, setting in enumerate(choice.point)
        if place not in choice.held and abs(setting) == 1 and not experiment.affected_by(place)
    ]


def limits_text(goal: Goal) -> str:
    def one(name: str, low: float, high: float) -> str:
        if math.isinf(low) or math.isinf(high):
            return f"{name} at most {high:.15g}" if math.isinf(low) else f"{name} at least {low:.15g}"
        return f"{name} from {low:.15g} to {high:.15g}"

    return joined(one(name, *ends) for name, ends in goal.limits.items())


def _title(goal: Goal, choice: Choice) -> str:
    if not goal.responses:
        return "At your settings"
    if not (goal.response and choice.meets_limits):
        return f"Settings with the best chance of {limits_text(goal)}"
    if goal.target is None:
        aim = f"the {'highest' if goal.sign > 0 else 'lowest'} {goal.response}"
    else:
        aim = f"{goal.response} {'of' if choice.reaches_target else 'nearest to'} {goal.target:.15g}"
    return f"Best settings for {aim}" + (f", with {limits_text(goal)}" if goal.limits else "")


def warnings(experiment: FittedExperiment, goal: Goal, choice: Choice) -> Iterator[str]:
    """What a reader of the bare table must also be told."""
    if not choice.meets_limits:
        yield (
            f"No settings within the levels that were tried are predicted to give {limits_text(goal)}. "
            "These have the best chance."
        )
    if not choice.reaches_target:
        allowed = (
            "that are allowed" if goal.limits or goal.discrete or choice.held else "within the levels that were tried"
        )
        yield f"No settings {allowed} are predicted to give {goal.response} of {goal.target:.15g}. These come nearest."
    factors = experiment.table.factors
    if outside := [place for place in sorted(choice.held) if abs(choice.point[place]) > 1]:
        yield (
            f"{settings_text(factors, choice.point.tolist(), outside)} {'is' if len(outside) == 1 else 'are'} beyond "
            "the levels that were tried, where the runs say little and the prediction is a guess."
        )


def _why(experiment: FittedExperiment, goal: Goal, choice: Choice, place: int) -> str:
    if place in choice.held:
        return "as you asked" if goal.responses else ""
    affected = experiment.affected_by(place)
    if affected and goal.responses and not set(affected) & set(goal.responses):
        return f"matters only to {joined(affected)}"
    if affected and all(
        name in experiment.responses and place not in experiment.responses[name].moved_by for name in affected
    ):
        return "changes only the scatter"
    return ""


def _chance(goal: Goal, choice: Choice) -> Iterator[str]:
    if choice.chance is None:
        return
    which = "the limit" if len(goal.limits) == 1 else "every limit"
    text = f"The chance that one run meets {which} is {percent(choice.chance)}."
    if goal.response and choice.meets_limits and choice.chance < _COMFORTABLE:
        text += " For a better chance, ask for a stricter limit than you need."
    yield text


def _free(experiment: FittedExperiment, choice: Choice, free: list[int]) -> Iterator[str]:
    if not free:
        return
    factors = experiment.table.factors
    names, taken = joined(factors[place].name for place in free), settings_text(factors, choice.point.tolist(), free)
    if len(free) > MOST_LISTED:
        names, taken = f"the other {len(free)} factors", "the levels that --show settings lists"
    doubts = [remark.code for own in experiment.remarks.values() for remark in own]
    if "lone_interaction" in doubts or "two_faulty_runs" in doubts:
        yield f"The prediction also takes {taken}."
    else:
        it = "it" if len(free) == 1 else "them"
        yield f"Free: {names}. Set {it} as suits you; the prediction takes {taken}."
        if vague := [factors[place].name for place in free if _could_be_chief(experiment, place)]:
            yield f"But these runs say little about {joined(vague)}, which could yet matter as much as any factor."


def _could_be_chief(experiment: FittedExperiment, place: int) -> bool:
    """Whether a factor's bounds reach the largest clear or likely effect on some response."""
    return any(
        max(-each.effects[place,].low, each.effects[place,].high)
        > max(abs(each.effects[word].value) for word in each.found)
        for each in experiment.responses.values()
        if each.found
    )


def _hints(experiment: FittedExperiment, goal: Goal, choice: Choice) -> Iterator[str]:
    factors = experiment.table.factors
    between = [place for place, setting in enumerate(choice.point) if abs(setting) < 1]
    asked = [experiment.responses[name] for name in goal.responses or experiment.responses]
    if untried := [
        place for place in between if abs(choice.point[place]) < 0.98 and not any(each.bends[place] for each in asked)
    ]:
        yield (
            f"No run lay between the levels of {joined(factors[place].name for place in untried)}, so the prediction "
            "follows a straight line there, and its bounds are wider."
        )
    for place in between:
        factor = factors[place]
        counts = factor.values and all(each.is_integer() and 0 <= each <= _SMALL_COUNT for each in factor.values)
        if (
            counts
            and place not in choice.held
            and not round(float(factor.setting(choice.point[place])), 9).is_integer()
        ):
            yield f"If {factor.name} must be a whole number, add --discrete {shlex.quote(factor.name)}."


def all_warnings(experiment: FittedExperiment, answer: Answer) -> list[str]:
    return list(dict.fromkeys(text for choice in answer.choices for text in warnings(experiment, answer.goal, choice)))
