"""A response's active effects, in sentences for someone who has not seen the table."""

import math

from dispsim.analysis.result import Analysis, Examined
from dispsim.designs.design import parse_word
from dispsim.display.layout import ratio_text
from dispsim.support.errors import listed


def plain_findings(analysis: Analysis, examined: Examined) -> list[str]:
    name, judges, active = examined.response.name, examined.judges, examined.active
    if not any(each.outcome for each in judges):
        return [f"No method that looks for effects on the mean of {name} gave a verdict."]
    sentences = [_effect(analysis, examined, column) for column in active]
    if not active:
        sentences.append(f"No effect on {name} stands out from the noise. A small one could still have been missed.")
    if doubtful := [column for column in examined.by_size if examined.votes(column) and column not in active]:
        names = listed(analysis.experiment.design.effects[column] for column in doubtful)
        sentences.append(
            f"Doubtful, as fewer than half of the methods declare {'it' if len(doubtful) == 1 else 'them'}: {names}."
        )
    return sentences


def _effect(analysis: Analysis, examined: Examined, column: int) -> str:
    experiment, response = analysis.experiment, examined.response
    effect, difference = experiment.design.effects[column], 2 * float(response.estimates[column])
    factors = [experiment.factors[each] for each in parse_word(effect, experiment.design.factors) or []]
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
    votes, judges = examined.votes(column), examined.judges
    support = judges[0].name if len(judges) == 1 else f"{votes} of {len(judges)} methods"
    # Blocks, and the aliases that are simple enough to be likely.
    words = {
        other: parse_word(other.removeprefix("-"), experiment.design.factors) or []
        for other in analysis.aliases[column]
    }
    others = [other for other, word in words.items() if len(word) <= max(len(factors), 2)]
    return f"{said} ({support})." + (f" The design confounds it with: {listed(others, 3)}." if others else "")
