"""Whether a response's variances are equal, and what else could explain it if they seem not to be."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from dispsim.analysis.checks.faults.faulty_run import likeliest_fault
from dispsim.analysis.checks.faults.suspect import Suspect
from dispsim.analysis.checks.halves import Halves, Mimicry, examine_halves, find_mimicries
from dispsim.analysis.checks.inquiry import Inquiry
from dispsim.analysis.checks.log_variances import dispersion_effects, without_run
from dispsim.analysis.findings import Examiner, Finding
from dispsim.analysis.remark import Remark
from dispsim.analysis.responses import Response
from dispsim.calibration.fault_check import LEVEL, check_thresholds
from dispsim.methods.dispersion.bergman_hynen import BergmanHynen
from dispsim.methods.dispersion.sequential import LocationModel
from dispsim.methods.location.lenth import Lenth
from dispsim.methods.robust.methods import RobustDispersion
from dispsim.support.arrays import Flags, Floats

# Estimates stand clear if they are this many times the root mean square of all the smaller ones: a few, or a third.
_GAP_OF_FEW, _GAP_OF_MANY = 10, 5
_AS_LIKELY = 5  # two explanations both fit if neither is this many times as probable as the other


@dataclass(frozen=True, kw_only=True)
class Variances(Remark):
    """The verdict of one test, at an experimentwise LEVEL."""

    code = "variances"
    test: str
    ratios: Floats  # high over low; NaN where there is none
    is_decided: bool = True
    found: list[int] = field(default_factory=list)
    is_crowded: bool = False  # large location effects leave too little to judge by
    rivalled: tuple[int, int] | None = None  # a column, and the row of a faulty run that fits as well
    mimicries: list[Mimicry] = field(default_factory=list)


def check_variances(inquiry: Inquiry) -> Iterator[Variances]:
    """By the runs' own variances if they have any, and otherwise by RBMD. Two tests would double the false alarms."""
    if not inquiry.is_complete:
        return
    examiner, response, suspect = inquiry.examiner, inquiry.steadied, inquiry.found(Suspect)
    # Where replicates have shown a faulty row, they know better than the posterior.
    mended = response.less(suspect.place, suspect.error) if suspect and suspect.p_value is not None else None
    verdict = _by_log_variances(inquiry.spread, suspect, mended) if inquiry.spread else None
    if verdict is None and response.is_split:
        verdict = _within_plots(inquiry, suspect)
    elif verdict is None and (halves := examine_halves(examiner, response, inquiry.location)):
        verdict = _by_posterior(examiner, mended or response, halves, inquiry.findings, None if mended else suspect)
    if verdict:
        yield replace(verdict, overrules=Suspect.code) if suspect and suspect.rival in verdict.found else verdict


def _by_log_variances(spread: Response, suspect: Suspect | None, mended: Response | None) -> Variances | None:
    logs = spread.estimates
    if suspect and mended and spread.is_by_run:
        logs = without_run(mended, mended.runs[suspect.place])
    if (found := dispersion_effects(spread, logs, LEVEL)) is None:
        return None
    return Variances(
        subject=str(spread.spread_of),
        test=f"LEN89 on {spread.name}",
        ratios=np.exp(2 * logs),
        found=found,
        rivalled=(suspect.rival, suspect.row) if suspect and suspect.rival is not None and not found else None,
    )


def _within_plots(inquiry: Inquiry, suspect: Suspect | None) -> Variances | None:
    """BH97 with Bonferroni's p-value, with every contrast between the plots fitted as well as the effects.

    One dispersion effect makes BH97 too ready to find others, so only the clearest is reported.
    """
    examiner, test = inquiry.examiner, BergmanHynen()
    response = inquiry.steadied.less(suspect.place, suspect.error) if suspect else inquiry.steadied
    halves = examine_halves(examiner, response, inquiry.location)
    if halves is None or halves.model is None or not (testable := test.testable(examiner.design, halves.model)).any():
        return None
    verdict = Variances(subject=response.name, test=f"{test.name} within plots", ratios=halves.ratios)
    p_values = np.where(testable, np.nan_to_num(test.statistic(examiner.data(response, halves.model))[0], nan=1), 1)
    if p_values[column := int(p_values.argmin())] > LEVEL / testable.sum():
        return verdict
    if suspect and not suspect.is_clear:  # a run in the noisier half needs no other explanation
        is_high = examiner.design.contrasts[response.runs[suspect.place], column] > 0
        verdict = replace(verdict, overrules=Suspect.code if is_high == (halves.ratios[column] > 1) else None)
    return replace(verdict, found=[column])


def _by_posterior(
    examiner: Examiner, response: Response, halves: Halves, findings: list[Finding], suspect: Suspect | None
) -> Variances:
    verdict = Variances(subject=response.name, test=RobustDispersion.name, ratios=halves.ratios)
    if (probabilities := examiner.statistic(RobustDispersion(), response)) is None:
        return replace(verdict, is_decided=False)
    thresholds, likeliest = check_thresholds(examiner.design).dispersion, int(probabilities.argmax())
    assert thresholds
    flagged = _beside_large_effects(examiner, response, probabilities > thresholds["eer"], LEVEL / len(probabilities))
    if suspect or flagged.any():
        fault = suspect or likeliest_fault(examiner, response)
        odds = probabilities[likeliest] / max(fault.probability or 0, 1e-300)
        hinted = _beside_large_effects(examiner, response, probabilities > thresholds["ier"], LEVEL)
        if hinted[likeliest] and 1 / _AS_LIKELY < odds < _AS_LIKELY:
            return replace(verdict, rivalled=(likeliest, fault.row))
        if suspect:
            return verdict
    if halves.model is not None:
        asked = [each.outcome.active for each in findings if each.finds == "dispersion" and each.outcome]
        reported, suspected = np.any([flagged, *asked], axis=0), probabilities > thresholds["ier"]
        verdict = replace(verdict, mimicries=find_mimicries(examiner, response, halves.model, reported, suspected))
    is_crowded = bool(probabilities.max() > thresholds["eer"] and 3 * _large(response.estimates).sum() > len(flagged))
    return replace(verdict, found=np.flatnonzero(flagged).tolist(), is_crowded=is_crowded)


def _beside_large_effects(examiner: Examiner, response: Response, flagged: Flags, level: float) -> Flags:
    """Large effects of like size pass for the correlated pairs of estimates that a dispersion effect makes.

    So where several stand clear of the rest, a column counts only if the rest show it too, by BH97 at `level`.
    """
    if not flagged.any() or (large := _large(response.estimates)).sum() < 2:
        return flagged
    selected = examiner.location_effects(LocationModel(Lenth()), response)
    (p_values,) = BergmanHynen().statistic(examiner.data(response, large if selected is None else large | selected))
    return np.asarray(flagged & (p_values <= level))


def _large(estimates: Floats) -> Flags:
    """The estimates above the first gap that has a third of the estimates, and three at least, below it."""
    sizes, count = np.sort(np.abs(estimates)), len(estimates)
    for place in range(max(count // 3, 3), count):
        gap = _GAP_OF_MANY if 3 * (count - place) >= count else _GAP_OF_FEW
        if sizes[place] > gap * np.sqrt(np.mean(sizes[:place] ** 2)) > 0:
            return np.asarray(np.abs(estimates) >= sizes[place])
    return np.zeros(count, bool)
