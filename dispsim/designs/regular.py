"""Full factorials and their regular fractions.

A product of ±1 columns is the exclusive-or of their bit patterns, so words and columns are integers here.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import combinations
from operator import xor

import numpy as np

from dispsim.designs.design import (
    LETTERS,
    Design,
    bit_pattern,
    check_runs,
    compact,
    default_factors,
    parse_word,
    word_name,
)
from dispsim.support import limits
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError, listed, shown

Word = tuple[int, ...]


def standard_order(factors: int) -> Floats:
    """The 2^factors runs, with the first factor changing fastest."""
    return 2.0 * (np.arange(2**factors)[:, None] >> np.arange(factors) & 1) - 1


@cache
def full_factorial(factors: int) -> Design:
    check_runs(2 ** min(factors, 64), f"a 2^{factors} design")
    return regular_design(standard_order(factors), default_factors(factors))


def regular_design(levels: Floats, factors: tuple[str, ...]) -> Design:
    """The design with these factor columns. Each contrast takes the name of its shortest alias."""
    shortest: dict[int, Word] = {}
    for word, contrast in _words(levels, len(factors)):
        if contrast:
            shortest.setdefault(contrast, word)
        if len(shortest) == len(levels) - 1:
            break
    base = base_factors(levels)
    added = len(factors) - len(base)
    return Design(
        name=f"2^({len(factors)}-{added})" if added else f"2^{len(factors)}",
        factors=factors,
        levels=levels,
        effects=tuple(word_name(word, factors) for word in shortest.values()),
        contrasts=np.column_stack([levels[:, word].prod(axis=1) for word in shortest.values()]),
        regular=True,
        generators=_generators(levels, factors, base),
    )


def base_factors(levels: Floats) -> list[int]:
    """The first factors that are not products of earlier ones."""
    base, reduced = [], list[int]()
    for factor, pattern in enumerate(_unsigned_patterns(levels)):
        for earlier in reduced:
            pattern = min(pattern, pattern ^ earlier)
        if pattern:
            base.append(factor)
            reduced.append(pattern)
    return base


def alias_order(design: Design) -> int:
    """The longest aliases worth listing: their number doubles with each factor."""
    count = len(design.factors)
    return count if count <= 8 else 3 if count <= 15 else 2


def aliases(design: Design) -> list[list[str]]:
    """For each contrast its other names, signed, shortest first."""
    found: list[list[str]] = [[] for _ in design.effects]
    if design.generators:
        columns = {pattern: j for j, pattern in enumerate(_unsigned_patterns(design.contrasts))}
        for word, contrast in _words(design.levels, alias_order(design)):
            name = word_name(word, design.factors)
            if contrast and name != design.effects[column := columns[contrast]]:
                same = design.levels[0, word].prod() == design.contrasts[0, column]
                found[column].append(name if same else f"-{name}")
    return found


def fraction(names: int | Sequence[str] | None, generators: Sequence[str]) -> Design:
    """The fraction that generators such as `E=ABC`, `F=-BCD` or `I=ABCE` define.

    `names` are the factors' names, or how many there are, or None for the letters up to the last one used.
    """
    texts = [part for generator in generators for part in _split(generator)]
    if names is None:
        used = set("".join(texts).upper())
        names = max((i + 1 for i, letter in enumerate(LETTERS) if letter in used), default=0)
    count = names if isinstance(names, int) else len(names)
    if count >= limits.MAX_RUNS:
        raise InputError(f"{count:,} factors do not fit in the limit of {limits.MAX_RUNS} runs")
    factors = default_factors(count) if isinstance(names, int) else tuple(names)
    if len({compact(factor).casefold() for factor in factors}) < count:
        raise InputError("two factors have the same name; rename one")
    relations = _solve(texts, factors)
    base = [i for i in range(count) if i not in relations]
    check_runs(2 ** len(base), f"a design of {count} factors and {len(texts)} generators")
    levels = np.ones((2 ** len(base), count))
    levels[:, base] = standard_order(len(base))
    for factor, (word, sign) in sorted(relations.items()):
        levels[:, factor] = sign * levels[:, [i for i in range(factor) if word >> i & 1]].prod(axis=1)
    seen = {0: "the mean"}
    for name, pattern in zip(factors, _unsigned_patterns(levels), strict=True):
        if pattern in seen:
            raise InputError(
                f"the generators {listed(texts)} are dependent: they alias factor {name} with "
                f"{seen[pattern]}; give each added factor a different interaction"
            )
        seen[pattern] = f"factor {name}"
    return regular_design(levels, factors)


def _split(generators: str) -> list[str]:
    joined = re.sub(r"\s*([=:*])\s*([-+]?)\s*", r"\1\2", re.sub("[−–]", "-", generators))
    return [part for part in re.split(r"[\s,;|/&]+", joined) if part not in ("", "and")]


def _solve(generators: list[str], factors: tuple[str, ...]) -> dict[int, tuple[int, int]]:
    """For each added factor, a defining word in which it is the last factor, and that word's sign."""
    relations: dict[int, tuple[int, int]] = {}
    for text in generators:
        match = re.fullmatch(r"([-+]?)([^=]+)=([-+]?)([^=]+)", text)
        if not match:
            raise InputError(f"cannot read the generator {shown(text)}; write it like E=ABC or F=-BCD")
        sides = [parse_word(side, factors) or ([] if side.upper() == "I" else None) for side in match.group(2, 4)]
        if sides[0] is None or sides[1] is None:
            raise InputError(
                f"generator {shown(text)} names a factor that the design lacks (factors: {listed(factors, 31)})"
            )
        members = sides[0] + sides[1]
        if len(set(members)) < len(members):
            raise InputError(f"generator {shown(text)} names a factor twice; name each factor once")
        word, sign = sum(1 << i for i in members), (-1) ** match.group(1, 3).count("-")
        while word.bit_length() - 1 in relations:
            earlier, earlier_sign = relations[word.bit_length() - 1]
            word, sign = word ^ earlier, sign * earlier_sign
        if not word:
            raise InputError(
                f"generator {shown(text)} is dependent: the ones before it already imply or contradict it; "
                "remove or replace it"
            )
        relations[word.bit_length() - 1] = word, sign
    defined = [text.split("=")[0].lstrip("+-").casefold() for text in generators]
    if twice := [name for name in factors if defined.count(name.casefold()) > 1]:
        raise InputError(f"factor {twice[0]} has two generators; give each added factor one")
    return relations


def _unsigned_patterns(columns: Floats) -> list[int]:
    return [bit_pattern(column) for column in (columns * columns[0]).T]


def _words(levels: Floats, longest: int) -> Iterator[tuple[Word, int]]:
    patterns = _unsigned_patterns(levels)
    for length in range(1, longest + 1):
        for word in combinations(range(len(patterns)), length):
            yield word, reduce(xor, (patterns[i] for i in word))


def _generators(levels: Floats, factors: tuple[str, ...], base: list[int]) -> tuple[str, ...]:
    products = {pattern: [base[i] for i in word] for word, pattern in _words(levels[:, base], len(base))}
    generators = []
    for factor, pattern in enumerate(_unsigned_patterns(levels)):
        if factor not in base:
            word = products[pattern]
            sign = "" if levels[0, word].prod() == levels[0, factor] else "-"
            generators.append(f"{factors[factor]}={sign}{word_name(word, factors)}")
    return tuple(generators)
