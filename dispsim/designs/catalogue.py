"""Designs that go by a name: 2^4, 2^(7-3), PB12."""

import re
from functools import cache

import numpy as np

from dispsim.designs.design import Design, check_runs, default_factors
from dispsim.designs.regular import fraction, full_factorial
from dispsim.support.errors import InputError, shown

_FIRST_ROWS = {12: "++-+++---+-", 20: "++--++++-+-+----++-", 24: "+++++-+-++--++--+-+----"}
PLACKETT_BURMAN_RUNS = tuple(_FIRST_ROWS)

_ODD_WORDS = "ABC ABD ACD BCD ABE ACE BCE ADE BDE CDE ABCDE"
# Interactions for the added factors, by runs and then by the most factors that a list serves.
# A design with fewer factors takes the start of the list.
_MINIMUM_ABERRATION = {
    8: {7: "AB AC BC ABC"},
    16: {7: "ABC BCD ACD", 8: "BCD ACD ABC ABD", 15: "ABC BCD ACD ABD ABCD AB AC AD BC BD CD"},
    32: {
        7: "ABCD ABDE",
        8: "ABC ABD BCDE",
        9: "BCDE ACDE ABDE ABCE",
        10: "ABCD ABCE ABDE ACDE BCDE",
        11: "ABC BCD CDE ACD ADE BDE",
        12: "ABC ABD ACD BCD ABE ACE ADE",
        16: _ODD_WORDS,
        21: f"{_ODD_WORDS} AB AC AD AE BCDE",
        24: f"{_ODD_WORDS} AB AC AD AE ABCD ACDE ABDE ABCE",
        31: f"{_ODD_WORDS} AB AC AD AE ABCD ACDE ABDE ABCE BCDE BC BD BE CD CE DE",
    },
}


def named_design(name: str) -> Design:
    text = re.sub(r"\s+", "", name).upper().replace("**", "^").replace("−", "-")
    if match := re.fullmatch(r"2\^[({]?(\d{1,4})(?:-(\d{1,4}))?[)}]?", text):
        factors, added = int(match[1]), int(match[2] or 0)
        return minimum_aberration(factors, added) if added else full_factorial(factors)
    if match := re.fullmatch(r"(?:PB|PLACKETT-?BURMAN)[-_]?(\d{1,4})", text):
        return plackett_burman(int(match[1]))
    raise InputError(f"unknown design {shown(name)}; write it like 2^4, 2^(7-3) or PB12")


def standard_design(runs: int) -> Design | None:
    """The full factorial or Plackett-Burman design of this size, if there is one."""
    if runs.bit_count() == 1:
        return full_factorial(runs.bit_length() - 1)
    return plackett_burman(runs) if runs in _FIRST_ROWS else None


def minimum_aberration(factors: int, added: int) -> Design:
    runs, name = 2 ** max(factors - added, 0), f"2^({factors}-{added})"
    check_runs(runs, f"a {name} design")
    if factors >= runs:
        raise InputError(f"there is no {name} design: {runs} runs hold at most {runs - 1} factors")
    if added == 1:
        *base, last = default_factors(factors)
        return fraction(factors, [f"{last}={''.join(base)}"])
    if runs not in _MINIMUM_ABERRATION:
        raise InputError(
            f"but for half fractions, only those of 8, 16 and 32 runs have standard names, and {name} has {runs}; "
            f"give its generators, like {{factors: {factors}, generators: [...]}}"
        )
    words = next(words for most, words in _MINIMUM_ABERRATION[runs].items() if factors <= most).split()
    names = default_factors(factors)[-added:]
    return fraction(factors, [f"{factor}={word}" for factor, word in zip(names, words, strict=False)])


@cache
def plackett_burman(runs: int) -> Design:
    if runs not in _FIRST_ROWS:
        raise InputError(
            f"there is no built-in PB{runs}; choose PB12, PB20 or PB24, or a regular fraction like 2^(7-4)"
        )
    first = np.array([1.0 if sign == "+" else -1.0 for sign in _FIRST_ROWS[runs]])
    levels = np.array([*(np.roll(first, shift) for shift in range(runs - 1)), -np.ones(runs - 1)])
    names = default_factors(runs - 1)
    return Design(f"PB{runs}", names, levels, names, levels, regular=False)
