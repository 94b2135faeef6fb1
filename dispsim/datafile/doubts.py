"""Warnings about columns that were taken for factors, and could be something else."""

from itertools import combinations

from dispsim.datafile.headings import Group, says_counter
from dispsim.datafile.layout import Layout
from dispsim.datafile.levels import CODES, ONE_TWO, SIGNS, VERDICTS, ordered
from dispsim.datafile.notes import Notes
from dispsim.datafile.options import Spelling
from dispsim.datafile.profiles import Profile
from dispsim.datafile.search import Found, is_determined, shared_coding, signs_of
from dispsim.designs.design import word_name
from dispsim.designs.regular import base_factors
from dispsim.support.errors import shown


def warn_of_doubtful_factors(found: Found, layout: Layout, spelling: Spelling, notes: Notes) -> None:
    for factor in found.factors:
        others = [each for each in found.factors if each is not factor]
        if (rival := _other_role(factor, others, found, layout)) is None:
            continue
        word = _product_of(others, factor)
        fact = f", confounded with {word_name(word, [each.name for each in others])}" if word else ""
        notes.warn(
            f"took {shown(factor.name)} for a factor, but it could be {rival}{fact}; "
            f"to settle its role, {spelling.regrouping(factor.name)}"
        )


def _product_of(others: list[Profile], factor: Profile) -> tuple[int, ...]:
    """The other factors whose product it is, in a regular design."""
    if not is_determined(factor, others):
        return ()
    levels = signs_of(others)
    base = base_factors(levels)
    words = (word for length in range(2, len(base) + 1) for word in combinations(base, length))
    regular = 2 ** len(base) <= len(levels)
    return (
        next((w for w in words if abs(levels[:, w].prod(axis=1) @ factor.signs) == len(levels)), ()) if regular else ()
    )


def _other_role(factor: Profile, others: list[Profile], found: Found, layout: Layout) -> str | None:
    """What else a column could be, judging by its name, its place, and levels unlike those of the others."""
    usual, coding = shared_coding(others), factor.coding
    stands_out = usual in CODES and coding != usual and coding not in SIGNS
    outlying = factor not in layout.inner and coding not in SIGNS
    occasion = factor.group in (Group.OCCASION, Group.WHOLE_PLOT)
    numbered = coding in ONE_TWO and usual != coding
    if outlying and ((coding in VERDICTS and coding != usual) or factor.signs.sum()):
        return "an outcome"
    if not (stands_out or outlying or occasion or coding in ONE_TWO or factor in found.misnamed):
        return None
    if not is_determined(factor, others):
        if occasion and factor.labelled and coding not in SIGNS:
            return "a grouping of replicates"
        odd = numbered and (stands_out or outlying or _is_index_letter(factor, others))
        return "the number of a replicate" if odd or (coding in ONE_TWO and says_counter(factor.name)) else None
    if factor in found.misnamed:
        return "an interaction column under the wrong name"
    if outlying or (stands_out and (coding in CODES | VERDICTS or not ordered(*factor.levels)[1])):
        return "an outcome or a grouping"
    # Blocks are numbered, stand at one end, and split a full factorial.
    at_end = factor in (found.factors[0], found.factors[-1]) and all(each.coding != coding for each in others)
    return "a grouping" if occasion or (numbered and at_end and 2 ** len(others) == len(factor.codes)) else None


def _is_index_letter(factor: Profile, others: list[Profile]) -> bool:
    """Like n beside Temp and Time, or beside A and B."""
    name = factor.name
    return len(name) == 1 and all(len(each.name) > 2 or (name.islower() and each.name.isupper()) for each in others)
