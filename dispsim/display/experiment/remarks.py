"""What an analysis says in words, beside its tables."""

from dispsim.analysis.checks.groups import Strata
from dispsim.analysis.checks.replication import Bend, Lost, Noise
from dispsim.analysis.checks.scale import BetterScale
from dispsim.analysis.checks.variances import Variances
from dispsim.analysis.findings import Finding
from dispsim.analysis.heredity import Alias
from dispsim.analysis.pure_error import PURE, PureError
from dispsim.analysis.remark import Remark
from dispsim.analysis.result import Analysis, Examined
from dispsim.designs.design import word_name
from dispsim.display.experiment.disturbances import lost_remark, suspect_remark
from dispsim.display.experiment.numbers import p_text
from dispsim.display.experiment.variances import variance_remarks
from dispsim.support.errors import listed

_IN_ORDER = (Lost, Strata, Noise, Bend, Variances, BetterScale)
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
            return [lost_remark(examined.response, remark, examined.findings[0].name)]
        case Strata():
            return [_strata(analysis, remark)]
        case Noise(error=error):
            return [_pure_error(analysis, examined, error)]
        case Bend():
            return [f"Curvature of {remark.subject}{_curvature(examined, remark)}."]
        case Variances():
            return variance_remarks(analysis, examined, remark)
        case BetterScale(scale=scale):
            return [
                f"Scale of {remark.subject}: Box-Cox clearly prefers {_SCALES[scale]} one; try --transform {scale}."
            ]
    return []


def cautions(analysis: Analysis) -> list[str]:
    lines, design = [], analysis.experiment.design
    for name, examined in analysis.examined.items():
        for each in examined.findings:
            lines += _undecided(analysis, examined, each)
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


def _undecided(analysis: Analysis, examined: Examined, finding: Finding) -> list[str]:
    response, effects = examined.response, analysis.experiment.design.effects
    name, undecided = (
        response.name,
        [effect for column, effect in enumerate(effects) if finding.verdict(column) is None],
    )
    if response.is_split and undecided and not (finding.finds == "dispersion" and finding.outcome):
        return [
            "A ? marks an effect whose stratum is too small for that method, or a method that needs full randomisation."
        ]
    if finding.outcome is None:
        cause = "a residual variance" if finding.finds == "dispersion" else "its estimate of scale"
        return [
            f"{finding.name} cannot decide for {name}: {cause} is zero, as happens when the data are heavily rounded."
        ]
    if undecided:
        return [
            f"{finding.name} cannot decide {listed(undecided, 6)} for {name}: a residual variance is exactly zero "
            "there, which comes from rounding and is no evidence."
        ]
    return []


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


def _strata(analysis: Analysis, strata: Strata) -> str:
    names = listed((analysis.experiment.design.effects[column] for column in strata.between), 6)
    text = (
        f"Split plot: the noise between the {strata.plots} whole plots applies to {names}, and only the noise within "
        "plots to the other effects."
    )
    return text if strata.is_balanced else f"{text} The design is not balanced, so tests between plots are approximate."


def _pure_error(analysis: Analysis, examined: Examined, error: PureError) -> str:
    response = examined.response
    where = " within plots" if error.plots else ""
    text = f"Pure error of {response.name}{where}: s = {error.deviation:.4g} on {error.df} df."
    if not (error.plots and error.plots.between_df):
        return text
    text += f" Between plots: s = {error.plots.plot_variance**0.5:.4g}, on {error.plots.between_df} df."
    pure = next(each for each in examined.findings if each.name == PURE.name)
    for column in [each for each in examined.by_size if not response.within[each] and pure.verdict(each) is not None][
        :3
    ]:
        assert pure.outcome
        text += (
            f" {analysis.experiment.design.effects[column]} has F(1, {error.effect_df[column]:.0f}) = "
            f"{pure.outcome.statistic[column] ** 2:.4g}, {p_text(pure.outcome.p_value[column], 3)}."
        )
    return text


def _curvature(examined: Examined, bend: Bend) -> str:
    curvature, error = bend.curvature, examined.response.pure_error
    if curvature is None or error is None:
        needs = "every corner" if examined.response.lost else "two centre points alike, or replicated runs"
        return f" is not tested: that takes {needs}"
    if curvature.is_confounded:
        names = listed(each.name for each in examined.response.table.groupings)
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
