"""The cautions on an equation and its predictions, in words."""

from dispsim.analysis.remark import Remark
from dispsim.analysis.result import Analysis
from dispsim.designs.regular import Word
from dispsim.display.experiment.disturbances import suspect_remark
from dispsim.display.experiment.numbers import aligned_numbers
from dispsim.display.experiment.warnings import analysis_warnings, table_warning
from dispsim.prediction import advice, cautions
from dispsim.prediction.fitting import Fit
from dispsim.prediction.procedure import UnusedColumns
from dispsim.prediction.result import Forecast, Prediction
from dispsim.support.errors import listed
from dispsim.support.notices import counted

_MOST_ALIASES = 4


def prediction_warnings(prediction: Prediction) -> list[str]:
    """Each warning once, with the file's name, after those of the analysis that chose the terms."""
    analysis, texts = prediction.analysis, list[str | None]()
    for forecast in prediction.forecasts:
        if analysis and forecast.examined and forecast.examined.suspect:
            texts.append(suspect_remark(analysis, forecast.examined, is_fitted=True))
        texts += [_of_forecast(prediction, forecast, each) for each in forecast.remarks]
    path = prediction.forecasts[0].fit.observed.table.path
    own = [f"{path}: {text}" for text in dict.fromkeys(texts) if text]
    return [*analysis_warnings(analysis), *own] if analysis else own


def equation_warning(remark: Remark, fit: Fit, analysis: Analysis | None, screen: str) -> str | None:
    """The words for a caution on the equation itself. `screen` is that command, as it is typed for this file."""
    name = remark.subject
    match remark:
        case cautions.NoTerms():
            cause = "can be tested in so few runs" if analysis and analysis.is_untested else "is active"
            return f"no effect on {name} {cause}, so the equation is its mean; to fit some anyway, use --terms"
        case cautions.NoDegreesOfFreedom():
            return f"the equation for {name} leaves no degrees of freedom for an interval; fit fewer --terms"
        case cautions.NoPlotError():
            return (
                f"the equation for {name} leaves no whole plot to show how far a new one may lie, so there is no "
                "interval; `dispsim fit` gives one"
            )
        case cautions.ExactFit():
            return f"the equation fits {name} exactly, as rounded data can, so its intervals say nothing"
        case cautions.Curved():
            return (
                f"the centre points show curvature in {name}: they averaged {_figure(remark.centre)}. So the equation "
                "holds only at the low and high levels, and better settings may lie between them; a response-surface "
                "design would find those"
            )
        case cautions.AliasedTerms():
            chains = "; ".join(_chain(fit, term, aliases) for term, aliases in remark.aliases.items())
            return (
                f"the equation for {name} has aliased terms ({chains}). If another name is the true one, predictions "
                "away from the runs are wrong; choose with --terms, or add runs with `dispsim augment`"
            )
        case cautions.PartlyAliasedTerms():
            return (
                f"the terms for {name} are partly aliased with interactions that the equation leaves out; "
                f"`{screen}` shows whether any of those is likely"
            )
        case cautions.ConfoundedTerms():
            terms, groups = (
                listed(map(fit.observed.named, remark.differences)),
                "whole plots" if fit.plots else "blocks",
            )
            return (
                f"the equation for {name} has {terms}, which is confounded with the {groups}: its effect of "
                f"{listed(map(_figure, remark.differences.values()))} cannot be told from a shift between the "
                f"{remark.groups} of them. Confirm it in new {groups}"
            )
    return None


def _of_forecast(prediction: Prediction, forecast: Forecast, remark: Remark) -> str | None:
    screen = prediction.command("screen")
    match remark:
        case UnusedColumns():
            return (
                f"some unused columns are active for {remark.subject}, which is a sign of interactions that the "
                f"equation lacks; find them with `{screen}`, and fit them with --terms"
            )
        case advice.Extrapolation():
            factor = prediction.factors[remark.factor]
            values = listed(dict.fromkeys(f"{factor.setting(each):.12g}" for each in remark.settings))
            return (
                f"{factor.name} = {values} is outside the levels that were tried, {factor.low} to {factor.high}; "
                "that is extrapolation, and the interval does not allow for it"
            )
        case advice.OutOfReach():
            return (
                f"no settings within the levels that were tried give {remark.subject} = {prediction.request.target:g}; "
                "these come nearest"
            )
        case advice.NoSuchValue():
            return (
                f"at some settings the equation's {forecast.fit.observed.label} matches no value of {remark.subject}, "
                "so that prediction is empty; try another --transform"
            )
        case advice.Impossible():
            return _impossible(remark)
        case advice.CentreIsBest():
            side = "above" if prediction.request.sign > 0 else "below"
            return (
                f"the centre points averaged {_figure(remark.centre)} in {remark.subject}, {side} every "
                f"corner{'' if remark.beats_every_run else ' of the equation'}, so the centre is given. The best "
                "settings may lie near it"
            )
        case advice.CentreApart():
            return (
                f"{counted(remark.count, 'run')} at the centre, in a block of their own, averaged "
                f"{_figure(remark.centre)} in {remark.subject}, where the equation gives {_figure(remark.predicted)}. "
                "The gap may be a shift between blocks or curvature, so do not trust the equation between the levels; "
                "make centre points and corners in one block"
            )
    return table_warning(remark) or equation_warning(remark, forecast.fit, prediction.analysis, screen)


def _impossible(remark: advice.Impossible) -> str:
    said = f"a prediction or bound of {remark.subject} is {remark.value:.5g}"
    if remark.whole:
        return f"{said}, outside the 0 to {remark.whole} that it can be; --transform logit keeps within that"
    return f"{said}, although every run was above zero; if it cannot be negative, try --transform log"


def _figure(value: float) -> str:
    """Four digits, with any zeros among them."""
    return aligned_numbers([value])[0]


def _chain(fit: Fit, term: Word, aliases: list[tuple[int, Word]]) -> str:
    names = [("-" if sign < 0 else "") + fit.observed.named(word) for sign, word in aliases[:_MOST_ALIASES]]
    return " = ".join([fit.observed.named(term), *names, *(["…"] if len(aliases) > _MOST_ALIASES else [])])
