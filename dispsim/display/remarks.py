"""What an analysis says in words, beside its tables."""

from collections.abc import Iterator

import numpy as np

from dispsim.analysis.pure_error import NAME as PURE
from dispsim.analysis.result import Analysis, Examined
from dispsim.analysis.variances import LEVEL, Mimicry, Variances
from dispsim.designs.design import parse_word, word_name
from dispsim.display.layout import ratio_text
from dispsim.support.errors import listed

_SCALES = {"log": "a log", "sqrt": "a square-root", "inverse": "an inverse"}


def all_remarks(analysis: Analysis) -> list[str]:
    return [*(line for each in analysis.examined.values() for line in remarks(analysis, each)), *cautions(analysis)]


def remarks(analysis: Analysis, examined: Examined) -> list[str]:
    lines = list(_pure_error(analysis, examined))
    if examined.variances:
        lines.append(_variances(analysis, examined, examined.variances))
        lines += [_mimicry(analysis, each) for each in examined.variances.mimicries]
    if scale := examined.better_scale:
        lines.append(
            f"Scale of {examined.response.name}: Box-Cox clearly prefers {_SCALES[scale]} one; try --transform {scale}."
        )
    return lines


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
            if each.achieved < 0.95 * analysis.level:
                outcome = f"it is held at {each.achieved:.3f}" if each.achieved else "it can declare nothing"
                lines.append(
                    f"{each.name} cannot reach {analysis.rate.upper()} {analysis.level:g} in this design, so {outcome}."
                )
            if each.caution:
                lines.append(f"Caution: {each.name} {each.caution}.")
    if not design.regular:
        lines.append(
            "Caution: in a Plackett-Burman or other non-regular design, an interaction has no column of its own and "
            "leaks into every other column. A large one can hide real effects or pass for false ones."
        )
    return list(dict.fromkeys(lines))


def _pure_error(analysis: Analysis, examined: Examined) -> Iterator[str]:
    name, error = examined.response.name, examined.response.pure_error
    if error is None:
        if analysis.experiment.centre_rows and not examined.response.spread_of:
            yield f"Curvature of {name} is not tested: that takes two centre points alike, or replicated runs."
        return
    if any(each.name == PURE for each in examined.findings):
        yield f"Pure error of {name}: s = {error.deviation:.4g} on {error.df} df."
    if (curvature := error.curvature) is None:
        return
    means = f"Curvature of {name}: the corners average {curvature.corners:.5g} and the centre {curvature.centre:.5g}"
    if not error.deviation:
        yield f"{means}; it cannot be tested, as the replicates are all equal."
        return
    t = abs(curvature.difference) / curvature.standard_error
    (p_value,) = error.p_values(np.array([t]))
    verdict = (
        "The response is curved, so do not interpolate between the levels"
        if p_value <= LEVEL
        else "That is no evidence of curvature"
    )
    doubt = ", but the centre points are spread unevenly over a block or a text factor, which could account for it"
    yield f"{means} (|t| = {t:.3g} on {error.df} df, p = {p_value:.2g}). {verdict}{doubt * curvature.lopsided}."


def _variances(analysis: Analysis, examined: Examined, variances: Variances) -> str:
    name, effects = examined.response.name, analysis.experiment.design.effects
    tests = [("JBMD", variances.found, variances.ratios)]
    for each in analysis.examined.values():
        if each.response.spread_of == name and each.clearest is not None:
            tests.append((f"LEN89 on {each.response.name}", list(each.clearest), np.exp(2 * each.response.estimates)))

    def named(column: int, ratio: float) -> str:
        return effects[column] + ("" if np.isnan(ratio) else f" (variance ratio {ratio_text(ratio)}, high over low)")

    head = f"Variances of {name}"
    if found := [
        f"{test} finds a dispersion effect of {listed(named(c, ratios[c]) for c in columns)}"
        for test, columns, ratios in tests
        if columns
    ]:
        return f"{head}: unequal. At EER {LEVEL:g}, {'; '.join(found)}."
    if variances.doubted:
        return (
            f"{head}: unclear. JBMD points to {listed(effects[column] for column in variances.doubted)} at EER "
            f"{LEVEL:g}, but only because of location effects so large that they mislead it."
        )
    if variances.joint.outcome is None:
        return f"{head}: JBMD cannot tell if they are equal, as most estimates are exactly zero."
    runs, by = analysis.experiment.design.runs, " and ".join(test for test, *_ in tests)
    return f"{head}: no dispersion effect found ({by} at EER {LEVEL:g}), but {runs} runs can miss even a large one."


def _mimicry(analysis: Analysis, mimicry: Mimicry) -> str:
    design = analysis.experiment.design
    column, first, second = (design.effects[each] for each in (mimicry.column, *mimicry.pair))
    one, other = (set(parse_word(each, design.factors) or ()) for each in (column, first))
    product = word_name(sorted(one ^ other), design.factors)
    named = second if product == second else f"{product} (listed as its alias {second})"
    return (
        f"Two explanations fit: a dispersion effect of {column}, or location effects of {first} and {named}, whose "
        f"product is {column}. Its variance ratio of {ratio_text(mimicry.ratio_without, 4)} becomes "
        f"{ratio_text(mimicry.ratio_with)} once they are fitted. More runs would be needed to tell the two apart."
    )
