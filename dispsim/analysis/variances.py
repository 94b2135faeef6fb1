"""Whether a response's variances are equal, and whether location effects could explain it if they seem not to be."""

from dataclasses import dataclass, replace

import numpy as np

from dispsim.analysis.findings import Examiner, Finding
from dispsim.analysis.responses import Response
from dispsim.designs.walsh import walsh_form
from dispsim.methods.base import DataSets
from dispsim.methods.dispersion.bergman_hynen import BergmanHynen, variance_ratios
from dispsim.methods.dispersion.sequential import LocationModel
from dispsim.methods.joint.methods import JointDispersion
from dispsim.methods.location.lenth import Lenth, pseudo_standard_error
from dispsim.support.arrays import Flags, Floats

LEVEL = 0.05  # experimentwise: at that individual rate, over half of all null experiments would show something
_CLEAR, _GONE = 0.01, 0.05  # BH97's p-value without a pair in the model, and with it


@dataclass(frozen=True)
class Mimicry:
    """A column whose halves differ in variance only until two location effects, whose product it is, are fitted."""

    column: int
    pair: tuple[int, int]
    ratio_without: float
    ratio_with: float


@dataclass(frozen=True)
class Variances:
    joint: Finding  # JBMD's, at LEVEL
    model: Flags | None  # the location effects that the ratios allow for
    ratios: Floats  # BH97's D, high over low; NaN where there is none
    mimicries: list[Mimicry]
    found: list[int]  # by JBMD
    doubted: list[int]  # by JBMD, but only while the location effects are larger than its prior expects


def examine_variances(
    examiner: Examiner, response: Response, location: LocationModel, declared: list[Finding]
) -> Variances:
    """`declared` are the dispersion methods that the user asked for."""
    at_eer = examiner.at("eer", LEVEL)
    joint = at_eer.finding(JointDispersion(), response)
    flagged = np.flatnonzero(joint.outcome.active).tolist() if joint.outcome else []
    cut_down = _cut_down(response.estimates)
    check = at_eer.finding(JointDispersion(), replace(response, estimates=cut_down)) if flagged else joint
    found = [column for column in flagged if check.verdict(column)]
    doubted = [column for column in flagged if column not in found]
    model, effects = examiner.location_effects(location, response), len(response.estimates)
    if model is None:
        return Variances(joint, None, np.full(effects, np.nan), [], found, doubted)
    lenth = examiner.location_effects(LocationModel(Lenth()), response)
    fitted = (model if lenth is None else model | lenth) & (cut_down == response.estimates)  # no noise is that large
    reported = np.any(
        [np.zeros(effects, bool), *(each.outcome.active for each in [joint, *declared] if each.outcome)], axis=0
    )
    suspected = reported | (joint.outcome.p_value <= LEVEL if joint.outcome else False)
    mimicries = (
        _mimicry(examiner, response, model, int(column), None if reported[column] else fitted)
        for column in np.flatnonzero(suspected)
    )
    return Variances(
        joint, model, _ratios(examiner.data(response, model)), [each for each in mimicries if each], found, doubted
    )


def _cut_down(estimates: Floats) -> Floats:
    """An effect of far more than `inflation` standard errors makes the noise look too small for equal variances.

    How far it stands out says nothing about the variances, so JBMD must still agree once it is cut down to size.
    """
    most = JointDispersion().inflation * pseudo_standard_error(np.sort(np.abs(estimates))[None], len(estimates))[0]
    return np.clip(estimates, -most, most) if most else estimates


def _mimicry(examiner: Examiner, response: Response, model: Flags, column: int, among: Flags | None) -> Mimicry | None:
    """A column that no table reports is worth a word only if it could explain away effects `among` those that are."""
    partners = walsh_form(examiner.design.contrasts).partners(column)
    candidates = []
    for pair in ((first, int(second)) for first, second in enumerate(partners) if first < second):
        if among is None or among[list(pair)].all():
            members = np.isin(np.arange(len(model)), pair)
            data = [examiner.data(response, each) for each in (model & ~members, model | members)]
            without, fitted = (float(_ratios(each)[column]) for each in data)
            # A p-value also rises as degrees of freedom are spent, so the ratio itself must shrink.
            if abs(np.log(fitted)) < abs(np.log(without)) / 2:
                p_without, p_fitted = (BergmanHynen().statistic(each)[0, column] for each in data)
                if p_without <= _CLEAR and p_fitted > _GONE:
                    candidates.append((p_fitted, Mimicry(column, pair, without, fitted)))
    return max(candidates, key=lambda each: each[0])[1] if candidates else None


def _ratios(data: DataSets) -> Floats:
    (ratios,), (df,) = variance_ratios(data)
    return np.where(df > 0, ratios, np.nan)
