"""Which effects are clear or likely, in words."""

from typing import NamedTuple

from dispsim.designs.regular import Word
from dispsim.display.fit.numbers import MOST_LISTED, change, change_text, change_texts, estimate_texts, joined, rounded
from dispsim.fitting.effects import Estimate
from dispsim.fitting.response import FittedResponse

LEGEND = (
    "Clear means at least 97.5% sure of the direction, and likely at least 90%. Two factors joined by “with” "
    "interact: the effect of one depends on the other."
)


class EffectRow(NamedTuple):
    grade: str
    label: str
    change: str
    bounds: str
    meaning: str  # of an interaction
    estimate: Estimate
    aliases: str = ""  # the other effects in the row's sum


def spoken(fitted: FittedResponse, word: Word) -> str:
    """Like "Temp with Speed"."""
    first, *others = (fitted.measured.table.factors[place].name for place in word)
    return f"{first} with {joined(others)}" if others else first


def effect_row(fitted: FittedResponse, word: Word) -> EffectRow:
    estimate, factor = fitted.effects[word], fitted.measured.table.factors[word[0]]
    label = f"{factor.name} from {factor.low} to {factor.high}" if len(word) == 1 else spoken(fitted, word)
    grade = estimate.grade.name.lower() if estimate.grade else ""
    meaning = _meaning(fitted, word) if len(word) == 2 else ""
    return EffectRow(grade, label, *estimate_texts(fitted, estimate), meaning, estimate)


def effect_rows(fitted: FittedResponse) -> list[EffectRow]:
    """The clear effects and then the likely ones, from the largest. A sum that is in doubt stands for its parts."""
    in_doubt = {word for chain in fitted.doubts for _, word in chain.parts}
    rows = [effect_row(fitted, word) for word in fitted.found if word not in in_doubt]
    for chain in fitted.doubts:
        first, *others = (word for _, word in chain.parts)
        label, aliases = effect_row(fitted, first).label, joined((spoken(fitted, word) for word in others), "or", 3)
        texts = estimate_texts(fitted, chain.total)
        rows.append(EffectRow(chain.total.grade.name.lower(), f"{label}, or else", *texts, "", chain.total, aliases))
    return sorted(rows, key=lambda row: (-row.estimate.grade, -abs(row.estimate.value)))


def _meaning(fitted: FittedResponse, word: Word) -> str:
    """The effect of the stronger factor at each level of the other."""
    effects, factors = fitted.effects, fitted.measured.table.factors
    weaker, stronger = sorted(word, key=lambda place: (effects[place,].grade, abs(effects[place,].value)))
    main, both, other = effects[stronger,], effects[word], factors[weaker]
    low, high = change_texts(fitted, [main.value - both.value, main.value + both.value], main.high - main.low)
    return f"{factors[stronger].name} gives {low} at {other.name}={other.low}, but {high} at {other.name}={other.high}"


def change_heading(fitted: FittedResponse) -> str:
    return {"none": "change", "log": "multiplied by"}.get(fitted.scale.name, "typical change")


def unseen(fitted: FittedResponse) -> str:
    """The factors that showed no effect, and how large a one they could still have."""
    factors = fitted.measured.table.factors
    places = [place for place in range(len(factors)) if place not in fitted.moved_by]
    if not places:
        return ""
    largest = max(max(-fitted.effects[place,].low, fitted.effects[place,].high) for place in places)
    size = abs(change(fitted, largest))
    limit = change_text(fitted, largest) if fitted.scale.name == "log" else rounded(size, size)
    names = joined((factors[place].name for place in places), "or")
    if len(places) == len(factors) or len(places) > MOST_LISTED:
        names = f"the other {len(places)} factors" if fitted.moved_by else "any factor"
    return f"No effect was seen for {names}, though one of up to {limit} could have been missed."
