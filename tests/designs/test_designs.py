from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dispsim.designs.catalogue import named_design
from dispsim.designs.completion import complete
from dispsim.designs.design import parse_word, word_name
from dispsim.designs.recognise import Wording, recognise
from dispsim.designs.regular import aliases, fraction
from dispsim.support.errors import InputError

# Words of length 3, 4 and 5 in the minimum-aberration designs of the R package FrF2 2.3-4 (`catlg`).
# It lists no fifth count for the last two.
WORD_LENGTHS = {
    8: [(0, 1, 0), (2, 1, 0), (4, 3, 0), (7, 7, 0)],
    16: [
        *[(0, 0, 1), (0, 3, 0), (0, 7, 0), (0, 14, 0), (4, 14, 8), (8, 18, 16), (12, 26, 28), (16, 39, 48)],
        *[(22, 55, 72), (28, 77, 112), (35, 105, 168)],
    ],
    32: [
        *[(0, 0, 0), (0, 1, 2), (0, 3, 4), (0, 6, 8), (0, 10, 16), (0, 25, 0), (0, 38, 0), (0, 55, 0), (0, 77, 0)],
        *[(0, 105, 0), (0, 140, 0), (8, 140, 112), (16, 148, 224), (24, 164, 344), (32, 188, 480), (40, 220, 641)],
        *[(48, 263, 832), (56, 315, 1064), (64, 378, 1344), (76, 442, 1656), (88, 518, 2032), (100, 606, 2484)],
        *[(112, 707, 3024), (126, 819, 3640), (140, 945), (155, 1085)],
    ],
}


def is_orthogonal(contrasts):
    columns = np.column_stack([np.ones(len(contrasts)), contrasts])
    return np.allclose(columns.T @ columns, len(columns) * np.eye(len(columns)))


def words_of_length(levels, length):
    """By the MacWilliams identity, from the distances between runs."""
    runs, factors = levels.shape
    distances = (levels != levels[0]).sum(axis=1).tolist()
    terms = ((-1) ** j * comb(d, j) * comb(factors - d, length - j) for d in distances for j in range(length + 1))
    return sum(terms) // runs


@pytest.mark.parametrize("name", ["2^3", "2^4", "2^7", "2^(7-3)", "2^(31-26)", "PB12", "PB20", "pb 24"])
def test_contrasts_are_orthogonal_and_answer_to_their_names(name):
    design = named_design(name)
    assert is_orthogonal(design.contrasts)
    assert [design.find(effect) for effect in design.effects] == [(j, 1) for j in range(design.runs - 1)]


def test_effects_are_ordered_by_length_and_skip_the_letter_i():
    assert named_design("2^3").effects == ("A", "B", "C", "AB", "AC", "BC", "ABC")
    assert "".join(named_design("PB12").effects) == "ABCDEFGHJKL"


@pytest.mark.parametrize("runs", WORD_LENGTHS)
def test_named_fractions_have_minimum_aberration(runs):
    base = runs.bit_length() - 1
    assert len(WORD_LENGTHS[runs]) == runs - 1 - base
    for added, expected in enumerate(WORD_LENGTHS[runs], start=1):
        levels = named_design(f"2^({base + added}-{added})").levels
        assert len(levels) == runs
        assert tuple(words_of_length(levels, 3 + i) for i in range(len(expected))) == expected


@pytest.mark.parametrize("spelling", ["AB", "ba", "A:B", "b*a", "A * B", "+AB", "A×B"])
def test_spellings_of_an_effect(spelling):
    assert named_design("2^4").find(spelling) == (4, 1)


@pytest.mark.parametrize(
    "generators",
    [
        ["E=ABC", "F=-BCD"],
        ["E=ABC, F=-BCD"],
        ["e = abc; f = - b*c*d"],
        ["E=ABC F=−BCD"],
        ["I=ABCE\nI=-BCDF"],
        ["F=-ADE", "E=ABC"],
    ],
)
def test_forms_of_generators(generators):
    design = fraction(6, generators)
    a, b, c, d, e, f = design.levels.T
    assert (e == a * b * c).all()
    assert (f == -b * c * d).all()
    assert design.generators == ("E=ABC", "F=-BCD")


def test_aliases_carry_their_sign():
    design = fraction(None, ["E=ABC", "F=-BCD"])
    assert design.find("BCD") == (design.effects.index("F"), -1)
    assert design.find("-BCD") == (design.effects.index("F"), 1)
    assert aliases(design)[design.effects.index("AE")] == ["BC", "-DF", "-ABCDEF"]


@pytest.mark.parametrize(
    ("generators", "cause"),
    [
        ("E=ABC, F=ABC", "alias factor F with factor E"),
        ("E=ABC, F=ABCE", "alias factor F with the mean"),
        ("E=ABC, A=BCE", "dependent"),
        ("E=ABC, E=-ABC", "dependent"),
        ("E=ABC, E=BCD", "two generators"),
        ("E=ABG", "lacks"),
        ("E=AAB", "twice"),
        ("ABC", "cannot read"),
    ],
)
def test_bad_generators(generators, cause):
    with pytest.raises(InputError, match=cause):
        fraction(6, [generators])


@given(st.sampled_from(["2^4", "2^(6-2)", "2^(9-4)", "PB12", "PB20", "PB24"]), st.integers(0, 999), st.integers(0, 5))
def test_a_shuffled_design_is_recognised_as_the_same_one(name, seed, dropped):
    original = named_design(name)
    count = len(original.factors) - (0 if original.regular else dropped)
    levels, factors = original.levels[:, :count], original.factors[:count]
    shuffled = np.random.default_rng(seed).permutation(levels)
    wording = Wording(range(len(levels)), str)
    design, order = recognise(shuffled, factors, wording)
    assert (shuffled[order] == design.levels).all()
    assert design.key == recognise(levels, factors, wording)[0].key
    assert (design.regular, design.generators) == (original.regular, original.generators)
    assert is_orthogonal(design.contrasts)
    assert (np.abs(design.contrasts) == 1).all()


def test_too_many_unused_columns_still_give_orthogonal_contrasts():
    twelve = named_design("PB12").levels
    forty_eight = np.kron([[1, 1], [1, -1], [-1, 1], [-1, -1]], twelve)[:, ::2]
    assert is_orthogonal(complete(forty_eight))


@given(st.lists(st.integers(0, 5), min_size=1, unique=True))
def test_an_effects_name_reads_back_though_factors_hold_separators(word):
    factors = ("L×W", "L", "Ratio 1:2", "**b**", "mm * min", "Time")
    assert parse_word(word_name(word, factors), factors) == word
