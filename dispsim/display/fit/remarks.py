"""Each remark in words: what was seen, and whether the fit has allowed for it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from dispsim.display.fit.effects import spoken
from dispsim.display.fit.numbers import change_text, estimate_texts, joined, percent, rounded, settings_text
from dispsim.fitting.effects import Chain, Grade
from dispsim.fitting.remarks import Remark
from dispsim.fitting.response import FittedResponse

# The remarks that say something is wrong with the runs or with the model, and not just how to read an effect.
TROUBLES = ("wild_repeat", "faulty_run", "two_faulty_runs", "drift", "dispersion", "curvature", "lone_interaction")


def remark_text(fitted: FittedResponse, remark: Remark) -> str:
    return _WORDS[remark.code](fitted, remark)


def remark_texts(fitted: FittedResponse, remarks: Sequence[Remark]) -> list[str]:
    """For reading beside the table of effects. That table shows the sums of aliases, so one sentence does for all."""
    texts = [remark_text(fitted, each) for each in remarks if each.code not in ("aliased", "nothing_clear")]
    if fitted.doubts:
        texts.append(
            "Where the table of effects says “or else”, these runs cannot tell the effects apart, and the change shown "
            "is their sum. The fit shares it out, with the most to the first."
        )
    elif settled := [chain for chain in fitted.chains if chain.is_settled]:
        texts.append(_settled(fitted, settled))
    return texts


def all_is_well(fitted: FittedResponse, remarks: Sequence[Remark]) -> str:
    """What was looked for, if none of it was seen."""
    if any(each.code in TROUBLES for each in remarks):
        return ""
    has_order, has_centre = fitted.measured.layout.run_order is not None, fitted.curvature is not None
    sought = ["faulty run", *["drift"] * has_order, "uneven noise", *["curvature"] * has_centre]
    return f"No {joined(sought, 'or')} was seen."


def _chance(remark: Remark) -> str:
    assert remark.probability is not None
    return f"(chance {percent(remark.probability)})"


def _value(fitted: FittedResponse, value: float) -> str:
    """A value of the response, to about the size of the noise there."""
    on_scale, noise = fitted.scale.apply(value), fitted.posterior.noise
    with np.errstate(invalid="ignore"):
        return rounded(value, float(abs(fitted.scale.undo(on_scale + noise) - fitted.scale.undo(on_scale - noise))) * 2)


def _row(fitted: FittedResponse, place: int, suggested: float) -> str:
    value = fitted.measured.values[place]
    is_mean = fitted.name not in fitted.measured.table.responses
    recorded = f"the mean is {_value(fitted, value)}" if is_mean else f"{fitted.name} is {value:.10g}"
    return f"{recorded}, where the other runs suggest {_value(fitted, suggested)}"


def _nothing_clear(fitted: FittedResponse, remark: Remark) -> str:
    return (
        f"No effect on {fitted.name} is clear. Noise alone could give these results, so any settings chosen for it "
        "are a guess."
    )


def _crowded(fitted: FittedResponse, remark: Remark) -> str:
    return (
        "With nearly as many factors as runs, little is left to measure the noise. The smaller effects may be noise, "
        "and the bounds too narrow, until some runs are repeated."
    )


def _faulty_run(fitted: FittedResponse, remark: Remark) -> str:
    (place,), (suggested,), table = remark.figures["places"], remark.figures["suggested"], fitted.measured.table
    outcome = "The fit allows for this"
    if remark.figures["blurs"]:
        outcome = f"It is so far off that it still blurs the results; correct it, or add --drop {remark.subject}"
    return (
        f"Row {remark.subject} {'may be' if remark.is_doubtful else 'looks'} faulty {_chance(remark)}. At "
        f"{settings_text(table.factors, table.settings[place])}, {_row(fitted, place, suggested)}. "
        f"{outcome}."
    )


def _wild_repeat(fitted: FittedResponse, remark: Remark) -> str:
    wild = remark.figures["wild"]
    others = joined(f"{column} is {value:.10g}" for column, value in wild.others.items())
    slip = f" It looks like a slipped {wild.slip.kind}, for {wild.slip.meant:.10g}." if wild.slip else ""
    outcome = "leaves that value out" if len(wild.others) > 1 else "cannot tell which is right, and takes their mean"
    return f"In row {wild.row}, {wild.column} is {wild.value:.10g}, but {others}.{slip} The fit {outcome}."


def _two_faulty_runs(fitted: FittedResponse, remark: Remark) -> str:
    rows = [fitted.measured.table.rows[place] for place in remark.figures["places"]]
    each = [
        f"In row {row}, {_row(fitted, place, suggested)}."
        for row, place, suggested in zip(rows, remark.figures["places"], remark.figures["suggested"], strict=True)
    ]
    return (
        f"Rows {rows[0]} and {rows[1]} both look faulty {_chance(remark)}. {' '.join(each)} The fit can allow for "
        "only one faulty run, so its results may mislead."
    )


def _lone_interaction(fitted: FittedResponse, remark: Remark) -> str:
    names = joined(fitted.measured.table.factors[place].name for place in remark.figures["word"])
    return (
        f"What the fit leaves over looks like {names} acting all together, by about "
        f"{change_text(fitted, remark.figures['difference'])} {_chance(remark)}. That is rare, and the fit does not "
        "allow for it, so its results may mislead. A change of batch or a shift in the runs can look the same."
    )


def _drift(fitted: FittedResponse, remark: Remark) -> str:
    whole, per_run = remark.figures["whole"], remark.figures["per_run"]
    way = "upwards" if whole * fitted.scale.direction > 0 else "downwards"
    return (
        f"{fitted.name} {'may have drifted' if remark.is_doubtful else 'drifted'} {way} as the runs went on "
        f"{_chance(remark)}: by about {change_text(fitted, per_run)} a run, or {change_text(fitted, whole)} from first "
        "to last. The fit allows for this, and predicts for the middle of that time."
    )


def _dispersion(fitted: FittedResponse, remark: Remark) -> str:
    factor, ratio = fitted.measured.table.factors[remark.figures["factor"]], remark.figures["ratio"]
    quiet, noisy = (factor.low, factor.high) if ratio > 1 else (factor.high, factor.low)
    how_much = "" if remark.is_doubtful else f", with roughly {math.sqrt(max(ratio, 1 / ratio)):.0f} times the scatter"
    return (
        f"{fitted.name} {'may be' if remark.is_doubtful else 'is'} noisier at {factor.name}={noisy} than at {quiet} "
        f"{_chance(remark)}{how_much}. The fit allows for this."
    )


def _curvature(fitted: FittedResponse, remark: Remark) -> str:
    estimate, table, values = remark.figures["estimate"], fitted.measured.table, fitted.measured.values
    is_corner = (np.abs(table.settings) == 1).all(axis=1)
    size, bounds = estimate_texts(fitted, estimate)
    seen = f"the centre differs from the corners' average by {size} ({bounds})"
    if table.is_centre.any() and is_corner.any():
        centre, corners = (_value(fitted, float(values[rows].mean())) for rows in (table.is_centre, is_corner))
        seen = f"the runs at the centre averaged {centre}, and those at the corners {corners}"
    if estimate.is_shift:
        return (
            f"Curvature cannot be told from a shift between the groups, since the centre points are in a group of "
            f"their own: {seen}. Predictions are for the average of the groups, so all of them are in doubt."
        )
    names = [factor.name for factor, bends in zip(table.factors, fitted.bends, strict=True) if bends]
    which = "Centre points cannot say which factor bends, so the fit shares it among them"
    return (
        f"{fitted.name} {'may bend' if remark.is_doubtful else 'bends'} between the levels (curvature): {seen}. "
        f"{which if len(names) > 1 else f'The fit allows for this, as a bend in {names[0]}'}."
    )


def _group_shift(fitted: FittedResponse, remark: Remark) -> str:
    table = fitted.measured.table
    return (
        f"The effect of {spoken(fitted, remark.figures['word'])} cannot be told from a shift between the groups in "
        f"{joined([*table.block_columns, *table.plot_columns])}, since it never changes within one. So it is never "
        "called clear, however large."
    )


def _aliased(fitted: FittedResponse, remark: Remark) -> str:
    chain: Chain = remark.figures["chain"]
    first, *others = (f"“{spoken(fitted, word)}”" for _, word in chain.parts)
    size, bounds = estimate_texts(fitted, chain.total)
    grade = "clear" if chain.total.grade is Grade.CLEAR else "likely"
    outcome = "gives most of it to the first" if len(chain.rivals) == 1 else "shares it among them"
    return (
        f"These runs cannot tell {first} from {joined(others, 'or', 3)}. Together their effect is {grade}: "
        f"{size} ({bounds}). The fit {outcome}."
    )


def _settled(fitted: FittedResponse, chains: list[Chain]) -> str:
    longest = max(chains, key=lambda chain: len(chain.parts[0][1]))
    first, second = (f"“{spoken(fitted, word)}”" for _, word in longest.parts[:2])
    more = ", and likewise for other effects" if len(chains) > 1 or len(longest.parts) > 2 else ""
    return f"These runs cannot tell {first} from {second}{more}. The fit takes the simpler explanation."


def _scale(fitted: FittedResponse, remark: Remark) -> str:
    if remark.subject == "log":
        why = "effects multiply it rather than add to it"
    else:
        why = f"effects shrink as it nears {fitted.scale.bounds[0]:g} or {fitted.scale.bounds[1]:g}"
    return (
        f"{fitted.name} was fitted on the {remark.subject} scale, which suits these runs better: {why}. "
        "Predictions are in its own units."
    )


def _covariate(fitted: FittedResponse, remark: Remark) -> str:
    values, estimate = remark.figures["values"], remark.figures["estimate"]
    size, bounds = estimate_texts(fitted, estimate, 1 / float(values.std()))
    return (
        f"Each unit of {remark.subject} changes {fitted.name} by {size} ({bounds}). The fit allows for this, and "
        f"predicts for its average, {rounded(float(values.mean()), float(values.std()) / 2)}."
    )


_WORDS: dict[str, Callable[[FittedResponse, Remark], str]] = {
    "nothing_clear": _nothing_clear,
    "crowded": _crowded,
    "wild_repeat": _wild_repeat,
    "faulty_run": _faulty_run,
    "two_faulty_runs": _two_faulty_runs,
    "lone_interaction": _lone_interaction,
    "drift": _drift,
    "dispersion": _dispersion,
    "curvature": _curvature,
    "group_shift": _group_shift,
    "aliased": _aliased,
    "scale": _scale,
    "covariate": _covariate,
}
