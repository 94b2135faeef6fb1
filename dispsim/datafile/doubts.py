"""Warnings about the guesses that went into a design."""

from collections import Counter
from fractions import Fraction
from itertools import combinations

import numpy as np

from dispsim.datafile.damage import is_mendable, splits_runs
from dispsim.datafile.headings import Group, says_counter
from dispsim.datafile.layout import Layout
from dispsim.datafile.levels import CODES, ONE_TWO, SIGNS, VERDICTS, ordered
from dispsim.datafile.notes import Notes, in_rows
from dispsim.datafile.numbers import value_of
from dispsim.datafile.options import Spelling
from dispsim.datafile.products import is_plain_product
from dispsim.datafile.profiles import Profile
from dispsim.datafile.search import Found, is_determined, shared_coding, signs_of
from dispsim.designs.design import word_name
from dispsim.designs.regular import base_factors
from dispsim.support.arrays import Integers
from dispsim.support.errors import listed, shown
from dispsim.support.names import folded


def tell_of_copies(found: Found, spelling: Spelling, notes: Notes) -> None:
    """Duplicates and products of factors."""
    cure = f"name the factors with {spelling.factors}"
    pairs = [(factor, twin) for factor in found.factors for twin in found.twins.get(factor.name, ())]
    recoded = {factor for factor, twin in pairs if factor.coding != twin.coding}
    plain, odd = list[str](), list[str]()
    for factor, twin in pairs:
        one, other = sorted((folded(factor.name), folded(twin.name)), key=len)
        related = len(one) > 2 and one in other
        restated = related or (factor.coding != twin.coding and len(recoded) > 1 and twin.coding not in VERDICTS)
        (plain if restated or len(recoded) == len(found.factors) else odd).append(f"{twin.name} = {factor.name}")
    if plain:
        notes.readings.append(f"Duplicates of factors, not used: {listed(plain)}")
    if odd:
        notes.warn(
            f"ignored a column that is a duplicate of a factor, and always changes together with it ({listed(odd)}). "
            f"If it is another variable, their effects cannot be told apart; to choose between them, {cure}"
        )
    if found.products:
        notes.readings.append(f"Products of factors, not used: {listed(each.name for each in found.products)}")
    negated = [
        column.name
        for column, parts in found.products.items()
        if all(each.integers == [-1, 1] for each in (column, *parts)) and not is_plain_product(column, parts)
    ]
    if negated:
        notes.warn(
            f"ignored {listed(negated)}, which is the product that it names but with the opposite sign; "
            f"if it is a factor, {cure}"
        )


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
    usual = shared_coding(others)
    stands_out = usual in CODES and factor.coding != usual and factor.coding not in SIGNS
    outlying = factor not in layout.inner and factor.coding not in SIGNS
    occasion = factor.group in (Group.OCCASION, Group.WHOLE_PLOT)
    if outlying and factor.coding in VERDICTS and factor.coding != usual:
        return "an outcome"
    if not (stands_out or outlying or occasion or factor.coding in ONE_TWO or factor in found.misnamed):
        return None
    if is_determined(factor, others):
        if factor in found.misnamed:
            return "an interaction column under the wrong name"
        wordy = factor.coding in CODES | VERDICTS or not ordered(*factor.levels)[1]
        return "an outcome or a grouping" if outlying or (stands_out and wordy) else "a grouping" if occasion else None
    if occasion and factor.labelled and factor.coding not in SIGNS:
        return "a grouping of replicates"
    terse = len(factor.name) <= 2 < min((len(each.name) for each in others), default=0)
    if factor.coding in ONE_TWO and (stands_out or (usual not in ONE_TWO and (terse or outlying))):
        return "the number of a replicate"
    if factor.coding in ONE_TWO and says_counter(factor.name):
        return "the number of a replicate"
    return "an outcome" if outlying and factor.signs.sum() else None


def warn_of_ignored(
    unused: list[Profile], factors: list[Profile], runs: Integers, layout: Layout, spelling: Spelling, notes: Notes
) -> None:
    """Columns that might have been factors."""
    last = max(layout.columns.index(each) for each in factors)
    before, inner = set(layout.columns[:last]), set(layout.inner)
    doubtful, splitting = [], []
    for column in unused:
        if column.few_level and (column in inner or (column.two_level and is_mendable(column, factors))):
            doubtful.append(shown(column.name))
        elif runs.max() + 1 < len(runs) and (column in before or _halves_runs(column, runs)):
            splitting += [shown(column.name)] * (splits_runs(column, runs) and len(column.levels) > 1)
    if doubtful:
        notes.warn(
            f"ignored {listed(doubtful)}, which has few values but does not fit the design; if it is a factor, "
            f"check it for mistyped levels, and name the factors with {spelling.factors}"
        )
    if splitting:
        notes.warn(
            f"took rows for replicates although they differ in {listed(splitting)}; if that is a factor, give it "
            f"two levels, and name the factors with {spelling.factors}"
        )


def warn_of_false_replicates(runs: Integers, rows: list[int], responses: list[list[Fraction]], notes: Notes) -> None:
    copies = np.bincount(runs)
    usual = Counter(copies.tolist()).most_common(1)[0][0]
    if sorted(copies[copies != usual] - usual) == [-1, 1]:
        many, few = ([rows[i] for i in np.flatnonzero(runs == run)] for run in (copies.argmax(), copies.argmin()))
        notes.warn(
            f"the run in {in_rows(many)} has one replicate more than the others, and that in {in_rows(few)} one "
            "fewer; check for a mistyped level"
        )
    if len(copies) < len(runs) and responses and len(set(zip(runs.tolist(), *responses, strict=True))) == len(copies):
        same = [rows[i] for i in np.flatnonzero(runs == copies.argmax())]
        notes.warn(
            f"{in_rows(same)} have the same settings and the same response, and no replicates differ; "
            "if rows were copied by mistake, remove them"
        )


def _halves_runs(column: Profile, runs: Integers) -> bool:
    """Two tight clusters, with half of each run in either: a factor's settings as they were measured."""
    if not column.numeric:
        return False
    cells = column.column.cells
    values = np.array([float(value_of(cell, "," if "," in cell else ".") or 0) for cell in cells])
    upper = values > (values.min() + values.max()) / 2
    if (2 * np.bincount(runs, upper) != np.bincount(runs)).any():
        return False
    return bool(values[upper].min() - values[~upper].max() > 0.7 * np.ptp(values))
