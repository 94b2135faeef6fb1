"""A factor's column as −1 and +1."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dispsim.datafile.experiment import Factor
from dispsim.datafile.notes import Notes
from dispsim.datafile.numbers import Notation, split_unit, value_of
from dispsim.datafile.options import ReadOptions, Spelling, typed
from dispsim.datafile.profiles import Level, Profile, levels_of
from dispsim.datafile.rows import tidy_text
from dispsim.datafile.table import column_named
from dispsim.datafile.words import MIDDLE, ordered_words
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, at, listed, shown


def _codings(*pairs: tuple[int | str, int | str]) -> set[frozenset[Level]]:
    return {frozenset(Fraction(each) if isinstance(each, int) else each for each in pair) for pair in pairs}


SIGNS = _codings((-1, 1), ("-", "+"), ("−", "+"), ("–", "+"), ("low", "high"), ("l", "h"), ("lo", "hi"))
ONE_TWO = _codings((1, 2))
CODES = SIGNS | ONE_TWO | _codings((0, 1))
VERDICTS = _codings((0, 1), ("no", "yes"), ("n", "y"), ("false", "true"), ("fail", "pass"), ("bad", "good"))


@dataclass(frozen=True)
class Coded:
    factor: Factor
    column: Floats
    guessed: bool  # nothing says which level is high

    def flipped(self) -> "Coded":
        return Coded(Factor(self.factor.name, self.factor.high, self.factor.low), -self.column, self.guessed)


def ordered(first: Level, second: Level) -> tuple[bool, bool]:
    """Whether `second` is the higher, and whether that is more than a guess."""
    if isinstance(first, str) and isinstance(second, str):
        return ordered_words(first, second)
    if isinstance(first, Fraction) and isinstance(second, Fraction):
        return first < second, True
    if isinstance(first, Fraction):
        rising, sure = ordered(second, first)
        return not rising, sure
    # A word beside a number: none and 5 g, or 0 and max.
    word = str(first)
    rising, sure = ordered_words(word, "")
    if sure or word in ("-", "+"):
        return rising, True
    return Fraction(second) > 0, False


def is_centre(level: Level, first: Level, second: Level) -> bool:
    if isinstance(first, Fraction) and isinstance(second, Fraction) and isinstance(level, Fraction):
        return abs(level - (first + second) / 2) <= abs(first - second) / 50  # it may be rounded
    in_words = isinstance(first, str) and isinstance(second, str) and ordered_words(first, second)[1]
    return in_words and (level == 0 or level in MIDDLE)


def coded(profile: Profile, notation: Notation, spelling: Spelling) -> Coded:
    _check_two_levels(profile, spelling)
    cells = [profile.spelled(0), profile.spelled(1)]
    rising, sure = ordered(*profile.levels)
    # Whether 1,500 is above 900 depends on the decimal mark, and whether 2 h is above 30 on the unit left out.
    units = {parts[1] for cell in cells if (parts := split_unit(cell))}
    lone_unit = len(units) == 2 and "" in units and "k" not in units and 0 not in profile.levels
    unsure_mark = notation.mark(cells) is None and len({_rises(cells, mark) for mark in ".,"}) > 1
    result = Coded(Factor(profile.name, *cells), -profile.signs, not sure or lone_unit or unsure_mark)
    return result if rising else result.flipped()


def settle_highs(
    factors: list[Profile], twins: dict[str, list[Profile]], notation: Notation, options: ReadOptions, notes: Notes
) -> list[Coded]:
    """Each factor with the high level that the user names, or else its own levels or those of a duplicate imply."""
    spelling = options.spelling
    families = [[factor, *twins.get(factor.name, ())] for factor in factors]
    named = _named_highs(families, notation, options)
    settled = []
    for family in families:
        own, *others = (coded(each, notation, spelling) for each in family)
        sure = [each for each in (own, *others) if not each.guessed]
        direction = named.get(own.factor.name, (sure or [own])[0].column)
        own = own if direction @ own.column > 0 else own.flipped()
        if own.factor.name not in named and (against := [each for each in sure if each.column @ direction < 0]):
            notes.warn(
                f"{own.factor.name} is high ({own.factor.high}) where its duplicate {against[0].factor.name} is low "
                f"({against[0].factor.low}); to reverse the signs, use {_reversal(own.factor, spelling)}"
            )
        settled.append(Coded(own.factor, own.column, not sure and own.factor.name not in named))
    return settled


def warn_of_guessed_highs(factors: list[Coded], spelling: Spelling, notes: Notes) -> None:
    if guessed := [each.factor for each in factors if each.guessed]:
        choices = listed((f"{each.name} ({each.high} over {each.low})" for each in guessed), most=len(guessed))
        notes.warn(
            f"only the alphabet chose the high level of {choices}, and with it the signs of the effects; "
            f"confirm or reverse it with {spelling.high}, as in {_reversal(guessed[0], spelling)}"
        )


def _reversal(factor: Factor, spelling: Spelling) -> str:
    return spelling.high_setting.format(factor=typed(factor.name), level=typed(factor.low))


def _rises(cells: list[str], mark: str) -> bool:
    return (value_of(cells[0], mark) or 0) < (value_of(cells[1], mark) or 0)


def _named_highs(families: list[list[Profile]], notation: Notation, options: ReadOptions) -> dict[str, Floats]:
    members = {each.name: (family[0].name, each) for family in families for each in family}
    found: dict[str, Floats] = {}
    for name, level in options.high.items():
        with at(options.spelling.high):
            factor, profile = members[column_named(name, [each.column for _, each in members.values()], "factor").name]
        _check_two_levels(profile, options.spelling)
        cells = [profile.spelled(0), profile.spelled(1)]
        *own, wanted = levels_of([*cells, text := tidy_text(str(level))], notation)
        matches = [code for code in (0, 1) if cells[code] == text] or [code for code in (0, 1) if own[code] == wanted]
        if not matches:
            raise InputError(
                f"{options.spelling.high}: factor {shown(profile.name)} has no level {shown(level)}; "
                f"choose {shown(cells[0])} or {shown(cells[1])}"
            )
        column = np.where(profile.codes == matches[0], 1.0, -1.0)
        if found.setdefault(factor, column) @ column < 0:
            raise InputError(f"{options.spelling.high}: both levels of {shown(factor)} are named high; name one")
    return found


def _check_two_levels(profile: Profile, spelling: Spelling) -> None:
    column, name = profile.column, shown(profile.name)
    if not profile.complete:
        row = column.rows[int(profile.codes.argmin())]
        cure = "it is under a merged cell, so unmerge that and fill it in" if row in column.merged else "fill it in"
        raise InputError(f"row {row}: factor {name} has no level; {cure}")
    if len(profile.levels) == 1:
        raise InputError(f"factor {name} is always {shown(column.cells[0])}; a factor needs two levels")
    if len(profile.levels) > 2:
        odd = int(np.argmax(profile.codes > 1))
        low, high = map(profile.spelled, (0, 1) if ordered(*profile.levels[:2])[0] else (1, 0))
        cure = "these methods are for two-level factors. Correct it" if profile.even else "correct it"
        raise InputError(
            f"row {column.rows[odd]}: column {name} has a third level, {shown(column.cells[odd])}, beside "
            f"{shown(low)} and {shown(high)}; {cure} or, if this is not a factor, name the factors "
            f"with {spelling.factors}"
        )
