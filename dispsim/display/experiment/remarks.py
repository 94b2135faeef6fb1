"""What an analysis says in words, beside its tables."""

import numpy as np

from dispsim.analysis.checks.halves import Mimicry
from dispsim.analysis.checks.replication import Bend, Lost, Noise
from dispsim.analysis.checks.scale import BetterScale
from dispsim.analysis.checks.variances import Variances
from dispsim.analysis.heredity import Alias, word_of
from dispsim.analysis.remark import Remark
from dispsim.analysis.result import Analysis, Examined
from dispsim.calibration.fault_check import LEVEL
from dispsim.designs.design import word_name
from dispsim.display.experiment.faulty_run import lost_remark, suspect_remark
from dispsim.display.layout import ratio_text
from dispsim.support.errors import listed

_IN_ORDER = (Lost, Noise, Bend, Variances, BetterScale)
_SCALES = {"log": "a log", "sqrt": "a square-root", "inverse": "an inverse"}


def remarks(analysis: Analysis, examined: Examined) -> list[str]:
    lines = [suspect_remark(analysis, examined)] if examined.suspect else []
    return [
        *lines,
        *(likelier_remark(analysis, examined, column) for column in examined.likelier),
        *checks(analysis, examined),
    ]


def checks(analysis: Analysis, examined: Examined) -> list[str]:
    """The remarks on the model's assumptions."""
    said = [each for kind in _IN_ORDER for each in examined.remarks if isinstance(each, kind)]
    return [sentence for each in said for sentence in _worded(analysis, examined, each)]


def _worded(analysis: Analysis, examined: Examined, remark: Remark) -> list[str]:
    match remark:
        case Lost():
            return [lost_remark(examined.response, remark)]
        case Noise(error=error):
            return [f"Pure error of {remark.subject}: s = {error.deviation:.4g} on {error.df} df."]
        case Bend():
            return [f"Curvature of {remark.subject}{_curvature(examined, remark)}."]
        case Variances():
            return [_variances(analysis, examined, remark), *(_mimicry(analysis, each) for each in remark.mimicries)]
        case BetterScale(scale=scale):
            return [
                f"Scale of {remark.subject}: Box-Cox clearly prefers {_SCALES[scale]} one; try --transform {scale}."
            ]
    return []


def cautions(analysis: Analysis) -> list[str]:
    lines, design = [], analysis.experiment.design
    for name, examined in analysis.examined.items():
        for each in examined.findings:
            if each.outcome is None:
                cause = "a residual variance" if each.finds == "dispersion" else "its estimate of scale"
                lines.append(
                    f"{each.name} cannot decide for {name}: {cause} is zero, "
                    "as happens when the data are heavily rounded."
                )
            elif undecided := [effect for column, effect in enumerate(design.effects) if each.verdict(column) is None]:
                lines.append(
                    f"{each.name} cannot decide {listed(undecided, 6)} for {name}: a residual variance is exactly "
                    "zero there, which comes from rounding and is no evidence."
                )
            if each.is_floored:
                lines.append(
                    f"{each.name} gives each residual of {name} at least the variance that rounding to "
                    f"{examined.response.step:g} implies (step²/12), as some are smaller than that."
                )
            if each.achieved < 0.95 * analysis.level:
                outcome = f"it is held at {each.achieved:.3f}" if each.achieved else "it can declare nothing"
                lines.append(
                    f"{each.name} cannot reach {analysis.rate.upper()} {analysis.level:g} in this design, so {outcome}."
                )
            if each.caution:
                lines.append(f"Caution: {each.name} {each.caution}.")
    if analysis.is_untested:
        lines.append(_untested(analysis))
    if not design.regular:
        lines.append(
            "Caution: in a Plackett-Burman or other non-regular design, an interaction has no column of its own and "
            "leaks into every other column. A large one can hide real effects or pass for false ones"
            f"{_leaks(analysis)}. To find the active factors with interactions allowed for, run: "
            f"{analysis.command('screen')}"
        )
    return list(dict.fromkeys(lines))


def alias_name(analysis: Analysis, alias: Alias) -> str:
    return word_name(alias.word, analysis.experiment.design.factors)


def likelier_remark(analysis: Analysis, examined: Examined, column: int) -> str:
    design, aliases = analysis.experiment.design, examined.likelier[column]
    active = {examined.word(each) for each in examined.active}
    parents = dict.fromkeys(design.factors[f] for alias in aliases for f in alias.word if (f,) in active)
    names = " or ".join(alias_name(analysis, each) for each in aliases[:4]) + " or another" * (len(aliases) > 4)
    return (
        f"{names} is the likelier reading of its alias {design.effects[column]}, since {' and '.join(parents)} "
        f"{'is' if len(parents) == 1 else 'are'} active."
    )


def _leaks(analysis: Analysis) -> str:
    unused = {c for each in analysis.examined.values() for c in each.active if not each.word(c)}
    return f", and here {len(unused)} unused columns stand out" if len(unused) > 1 else ""


def _untested(analysis: Analysis) -> str:
    columns = next(iter(analysis.examined.values())).response.columns
    if len(columns) == 1:
        return "Nothing is tested: four runs need a replicate, or two centre points alike, to measure the error."
    return (
        "Nothing is tested: four runs are too few, and repeated measurements do not measure the error between runs. "
        f"If {listed(columns)} are replicates, for which each run was set up afresh, they can be tested: give each "
        "value a row of its own, in one response column, and leave out --repeats."
    )


def _curvature(examined: Examined, bend: Bend) -> str:
    curvature, error = bend.curvature, examined.response.pure_error
    if curvature is None or error is None:
        needs = "every corner" if examined.response.lost else "two centre points alike, or replicated runs"
        return f" is not tested: that takes {needs}"
    if curvature.is_confounded:
        names = listed(each.name for each in examined.response.table.groupings if not each.whole_plot)
        return f" is confounded with {names}, and cannot be tested: that takes centre points and corners in one block"
    if curvature.is_plain:
        means = f": the corners average {curvature.plane:.5g} and the centre {curvature.centre:.5g}"
    else:
        where = "settings and blocks" if examined.response.table.blocks else "settings"
        means = (
            f": at the centre points' own {where}, the plane through the corners gives {curvature.plane:.5g}, "
            f"against {curvature.centre:.5g} seen"
        )
    if curvature.t is None:
        return f"{means}; it cannot be tested, as the replicates are all equal"
    if bend.rests_on_suspect:
        verdict = f"The suspect run may {'explain that' if curvature.is_clear else 'hide curvature'}, so check it first"
    elif curvature.is_clear:
        verdict = "The response is curved, so do not interpolate between the levels"
    else:
        verdict = "That is no evidence of curvature"
    return f"{means} (|t| = {curvature.t:.3g} on {error.df} df, p = {curvature.p_value:.2g}). {verdict}"


def _variances(analysis: Analysis, examined: Examined, variances: Variances) -> str:
    effects, head = analysis.experiment.design.effects, f"Variances of {examined.response.name}"

    def named(column: int) -> str:
        ratio, is_blocks = variances.ratios[column], column in analysis.experiment.block_contrasts
        name = f"the blocks that {effects[column]} tells apart" if is_blocks else effects[column]
        return name + ("" if np.isnan(ratio) else f" (variance ratio {ratio_text(ratio)}, high over low)")

    if variances.found:
        found = listed(map(named, variances.found))
        return f"{head}: unequal. At EER {LEVEL:g}, {variances.test} finds a dispersion effect of {found}."
    if variances.rivalled:
        column, row = variances.rivalled
        return (
            f"{head}: unclear. A faulty run at row {row} and a dispersion effect of {effects[column]} both fit. "
            "Check that row's record, and if it is right, make that run again."
        )
    if variances.is_crowded:
        return (
            f"{head}: cannot be judged. So many location effects are large that they could pass for unequal "
            "variances; replicates would tell."
        )
    if not variances.is_decided:
        return f"{head}: {variances.test} cannot tell if they are equal, as most estimates are exactly zero."
    doubt = "a faulty run can hide" if examined.suspect else f"{analysis.experiment.design.runs} runs can miss"
    return f"{head}: no dispersion effect found ({variances.test} at EER {LEVEL:g}), but {doubt} even a large one."


def _mimicry(analysis: Analysis, mimicry: Mimicry) -> str:
    design = analysis.experiment.design
    column, first, second = (design.effects[each] for each in (mimicry.column, *mimicry.pair))
    one, other = (set(word_of(each, design)) for each in (column, first))
    product = word_name(sorted(one ^ other), design.factors)
    named = second if product == second else f"{product} (listed as its alias {second})"
    return (
        f"Two explanations fit: a dispersion effect of {column}, or location effects of {first} and {named}, whose "
        f"product is {column}. Its variance ratio of {ratio_text(mimicry.ratio_without, 4)} becomes "
        f"{ratio_text(mimicry.ratio_with)} once they are fitted. More runs would be needed to tell the two apart."
    )
