"""Designs with more than two levels are refused for that cause, and slips are not taken for them."""

import re
from itertools import combinations, product

import numpy as np
import pytest

from dispsim import InputError
from tests.datafile.helpers import assert_main_effects, invented, read, table


def composite(factors, alpha):
    corners = list(product((-1, 1), repeat=factors))
    return np.vstack([corners, np.zeros((3, factors)), alpha * np.eye(factors), 0 - alpha * np.eye(factors)])


def box_behnken():
    edges = [
        np.eye(3)[list(pair)].T @ signs for pair in combinations(range(3), 2) for signs in product((-1, 1), (-1, 1))
    ]
    return np.vstack([edges, np.zeros((3, 3))])


def columns_of(levels, natural=False):
    coded = dict(zip("ABCD", levels.T, strict=False))
    amounts = {
        name: (100 + 20 * own).round(1) for name, own in zip(("Heat", "Mass", "Flow", "Rate"), levels.T, strict=False)
    }
    return coded | (amounts if natural else {}) | {"y": np.random.default_rng(0).normal(50, 5, len(levels)).round(2)}


@pytest.mark.parametrize("natural", [False, True])
@pytest.mark.parametrize("alpha", [1, 1.682])
@pytest.mark.parametrize("factors", [2, 3, 4])
def test_a_composite_design_reads_without_the_rows_that_the_error_lists(factors, alpha, natural):
    levels = np.random.default_rng(factors).permutation(composite(factors, alpha))
    levels = np.vstack([levels, levels])
    columns = columns_of(levels, natural)
    with pytest.raises(InputError, match=f"central composite design in {', '.join('ABCD'[:factors])}, and") as error:
        read(table(columns))
    axial = [int(row) - 2 for row in re.findall(r"\d+", str(error.value).split("in rows")[1])]
    assert len(axial) == 4 * factors

    experiment = read(table({name: np.delete(own, axial) for name, own in columns.items()}))
    corners = (levels != 0).all(axis=1)
    assert_main_effects(experiment, {name: columns[name][corners] for name in "ABCD"[:factors]}, columns["y"][corners])
    assert len(experiment.centre_rows) == 6


@pytest.mark.parametrize("factors", [(), ("A", "B", "C")])
@pytest.mark.parametrize("levels", [box_behnken(), np.array(list(product((1, 2, 3), repeat=3)))])
def test_three_level_designs(levels, factors):
    with pytest.raises(InputError, match="A, B, C each have three or more levels"):
        read(table(columns_of(levels)), factors)


def test_a_slip_beside_centre_points_is_still_a_slip():
    levels = np.vstack([list(product((-1, 1), repeat=4)), np.zeros((4, 4), int)])
    levels[5, 2] = 0
    with pytest.raises(InputError, match="row 7: column 'C' has a third level"):
        read(table(columns_of(levels)))


def test_a_duplicate_does_not_make_a_third_level_a_centre_point():
    factors, y = invented("2^3", copies=3)
    heat = np.repeat([-1, 0, 1], 8)
    with pytest.raises(InputError, match="has a third level"):
        read(table(factors | {"D": heat, "Heat": 165 + 15 * heat, "y": y}))
