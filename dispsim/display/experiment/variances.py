"""The verdict on a response's variances, in words."""

import numpy as np

from dispsim.analysis.checks.halves import Mimicry
from dispsim.analysis.checks.variances import Variances
from dispsim.analysis.heredity import word_of
from dispsim.analysis.result import Analysis, Examined
from dispsim.calibration.fault_check import LEVEL
from dispsim.designs.design import word_name
from dispsim.display.layout import ratio_text
from dispsim.support.errors import listed


def variance_remarks(analysis: Analysis, examined: Examined, variances: Variances) -> list[str]:
    return [_verdict(analysis, examined, variances), *(_mimicry(analysis, each) for each in variances.mimicries)]


def _verdict(analysis: Analysis, examined: Examined, variances: Variances) -> str:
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
    text = f"{head}: no dispersion effect found ({variances.test} at EER {LEVEL:g}), but {doubt} even a large one."
    if marked := listed(effects[column] for column in _marked_for_dispersion(analysis, examined)):
        text += (
            f" A table marks {marked}, by a test at {analysis.rate.upper()} {analysis.level:g} that raises more false "
            "alarms, so take that as a hint to follow up and not as a finding."
        )
    return text


def _marked_for_dispersion(analysis: Analysis, examined: Examined) -> list[int]:
    """The columns that a dispersion method, or any method on the log variance, calls active."""
    findings = examined.that_find("dispersion")
    for each in analysis.examined.values():
        findings += each.findings if each.response.spread_of == examined.response.name else []
    return [column for column in examined.by_size if any(each.verdict(column) for each in findings)]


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
