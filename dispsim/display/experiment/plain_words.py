"""A response's active effects, in sentences for someone who has not seen the table."""

import math

from dispsim.analysis import vote
from dispsim.analysis.heredity import word_of_alias
from dispsim.analysis.result import Analysis, Examined
from dispsim.datafile.roles.groupings import WHOLE_PLOT
from dispsim.display.experiment.remarks import likelier_remark
from dispsim.display.layout import ratio_text
from dispsim.support.errors import listed


def plain_findings(analysis: Analysis, examined: Examined) -> list[str]:
    name, judges, active = examined.response.name, examined.judges, examined.active
    if analysis.is_untested:
        return [f"The table gives the differences in {name}, but there is nothing to judge them by."]
    if not any(each.outcome for each in judges):
        return [f"No method that looks for effects on the mean of {name} gave a verdict."]
    measured = analysis.examined.get(examined.response.spread_of or "")
    if measured and measured.variances:
        return _of_log_variance(analysis, examined, measured.variances.found)
    sentences = [_effect(analysis, examined, column) for column in active]
    if not active:
        sentences.append(f"No effect on {name} stands out from the noise. A small one could still have been missed.")
    effects, blocks = analysis.experiment.design.effects, analysis.experiment.block_contrasts
    if shifts := [effects[column] for column in examined.standing_out if column in blocks]:
        sentences.append(f"The blocks differ in {name}. Any effect of {listed(shifts)} is confounded with that.")
    if unjudged := listed((effects[column] for column in examined.unjudged), 6):
        sentences.append(f"These whole plots leave no way to judge {unjudged}.")
    doubtful = [c for c in examined.by_size if examined.votes(c) and c not in active and c not in blocks]
    if doubtful and not examined.set_aside:
        names = listed(effects[column] for column in doubtful)
        sentences.append(
            f"Doubtful, as fewer than half of the methods declare {'it' if len(doubtful) == 1 else 'them'}: {names}."
        )
    return sentences


def _of_log_variance(analysis: Analysis, examined: Examined, found: list[int]) -> list[str]:
    """The variances have one verdict, which this table must not seem to contradict."""
    effects, blocks = analysis.experiment.design.effects, analysis.experiment.block_contrasts
    sentences = [_effect(analysis, examined, column) for column in examined.active if column in found]
    if others := listed(effects[c] for c in examined.by_size if examined.votes(c) and c not in (*found, *blocks)):
        sentences.append(f"The table marks {others}, which the test of variances above does not bear out.")
    return sentences or ["This adds nothing to the test of variances above."]


def _effect(analysis: Analysis, examined: Examined, column: int) -> str:
    experiment, design, response = analysis.experiment, analysis.experiment.design, examined.response
    effect, difference = design.effects[column], examined.difference(column)
    factors = [experiment.factors[each] for each in examined.word(column)]
    difference *= examined.likelier[column][0].sign if column in examined.likelier else 1
    if len(factors) == 1:
        change = f"{'raises' if difference > 0 else 'lowers'} {response.name} by {abs(difference):.4g} on average"
        if response.spread_of:
            change += f", so it multiplies the variance by {ratio_text(math.exp(difference))}"
        said = f"Changing {effect} from {factors[0].low} to {factors[0].high} {change}"
    elif len(factors) == 2:
        first, second = factors
        said = (
            f"{first.name} and {second.name} interact: the effect of {first.name} is {2 * abs(difference):.4g} "
            f"{'higher' if difference > 0 else 'lower'} with {second.name} at {second.high} than at {second.low}"
        )
    elif factors:
        said = f"{listed(each.name for each in factors)} interact, with a difference of {difference:.4g}"
    else:
        said = f"{effect}, which belongs to no factor, stands out; that suggests an interaction or an outlier"
    judges = vote.judges_among(examined.findings, response, column)
    support = judges[0].name if len(judges) == 1 else f"{examined.votes(column)} of {len(judges)} methods"
    if examined.set_aside and examined.set_aside.declared:
        support = examined.set_aside.declared.method
    # Blocks, and the aliases that are simple enough to be likely.
    others = [other for other in analysis.aliases[column] if len(word_of_alias(other, design)) <= max(len(factors), 2)]
    others = [other for other in others if other != WHOLE_PLOT]  # its test has allowed for the plots
    if column in examined.likelier:
        return f"{said} ({support}). {likelier_remark(analysis, examined, column)}"
    return f"{said} ({support})." + (f" The design confounds it with: {listed(others, 3)}." if others else "")
