"""A row without a response, or one that is dropped, is lost."""

from statistics import mean

import numpy as np
import pytest

from dispsim import InputError
from tests.datafile.helpers import coefficients, invented, read, rows_of, spelled, table, text

FACTORS, Y = invented()


def without(values, *places, blank=""):
    return [blank if place in places else value for place, value in enumerate(values)]


def assert_lost(experiment, factors, y, place):
    """The lost run has that row's settings, and every other row keeps its own and its value."""
    lost, levels = experiment.lost["y"], np.column_stack(list(factors.values()))
    assert (lost.rows, list(experiment.design.factors)) == ([place + 2], list(factors))
    assert experiment.run_of[place] == lost.run
    assert experiment.design.levels[experiment.run_of].tolist() == experiment.settings.tolist() == levels.tolist()
    assert [each and float(each) for each in experiment.responses["y"]] == without(y, place, blank=None)
    assert experiment.of("y").run_values(experiment.values_of("y"))[lost.run] == []


@pytest.mark.parametrize("blank", ["", "NA", "NaN", "*"])
def test_a_missing_response(blank):
    experiment = read(table(FACTORS | {"y": without(Y, 6, blank=blank)}))
    assert_lost(experiment, FACTORS, Y, 6)
    assert not experiment.lost["y"].dropped


@pytest.mark.parametrize("name", ["2^3", "2^(5-1)", "2^(7-4)", "PB12"])
@pytest.mark.parametrize("levels", [(-1, 1), (150, 180), ("no", "yes")])
@pytest.mark.parametrize("fault", ["none", "response", "other level", "third level", "words", "a remark", "too long"])
def test_a_dropped_row_may_hold_anything(name, levels, fault):
    factors, y = invented(name)
    for place in (0, 5):
        rows = rows_of(
            {"Run": range(len(y))} | {name: spelled(own, *levels) for name, own in factors.items()} | {"y": y}
        )
        row = rows[place + 1]
        rows[place + 1] = {
            "none": row,
            "response": [*row[:-1], "broke"],
            "other level": [row[0], levels[row[1] == levels[0]], *row[2:]],
            "third level": [row[0], 7, *row[2:]],
            "words": list("abcdefghijklmn"[: len(row)]),
            "a remark": ["oven failed"],
            "too long": [*row, 5, 6],
        }[fault]
        experiment = read(text(rows), drop=frozenset([place + 2]))
        assert_lost(experiment, factors, y, place)
        assert experiment.lost["y"].dropped and not experiment.warnings


def test_a_garbled_row_keeps_its_block_beside_centre_points():
    blocks = spelled(np.prod(list(FACTORS.values()), axis=0), 1, 2)
    rows = rows_of(
        {"Block": [*blocks, 1, 2]} | {name: [*own, 0, 0] for name, own in FACTORS.items()} | {"y": [*Y, 1, 2]}
    )
    rows[4] = ["?"] * 6
    experiment = read(text(rows), drop=frozenset([5]))
    assert (experiment.lost["y"].run, experiment.blocks[3], experiment.centre_rows) == (3, str(blocks[3]), [18, 19])


def test_runs_with_the_same_settings_are_not_swapped():
    factors, y = invented("PB12")
    factors = {name: factors[name] for name in "ABCD"}
    for place in range(12):
        assert_lost(read(table(factors | {"y": without(y, place)})), factors, y, place)


def test_each_response_may_lose_its_own_run():
    experiment = read(table(FACTORS | {"y": without(Y, 2), "z": without(Y, 9), "w": Y}), responses=["y", "z", "w"])
    assert {name: each.rows for name, each in experiment.lost.items()} == {"y": [4], "z": [11]}
    assert_lost(experiment, FACTORS, Y, 2)
    assert not experiment.of("w").lost


@pytest.mark.parametrize("drop", [(), (4,)])
def test_a_lost_replicate_leaves_unequal_replicates(drop):
    factors, y = invented("2^3", copies=2)
    experiment = read(table(factors | {"y": y if drop else without(y, 2)}), drop=frozenset(drop))
    absent = read(table({name: np.delete(own, 2) for name, own in (factors | {"y": y}).items()}))
    assert coefficients(experiment) == coefficients(absent)
    assert (experiment.lost, experiment.copies.tolist()) == ({}, [2, 2, 1, 2, 2, 2, 2, 2])
    (warning,) = experiment.warnings
    assert "left out row 4" in warning


def test_each_response_may_lose_its_own_replicates():
    factors, y = invented("2^3", copies=2)
    experiment = read(table(factors | {"y": without(y, 2, 3), "z": without(y, 1, 9)}), responses=["y", "z"])
    first, second = experiment.of("y"), experiment.of("z")
    assert (first.rows, first.lost) == ([2, 3, *range(6, 18)], {})
    assert (second.lost["z"].rows, second.copies.tolist()) == ([3, 11], [2, 0, 2, 2, 2, 2, 2, 2])
    assert float(mean(first.responses["y"])) == pytest.approx(np.delete(y, [2, 3]).mean())


def test_repeats_are_lost_together():
    columns = FACTORS | {"y1": without(Y, 3), "y2": without(Y[::-1], 3)}
    assert {each.run for each in read(table(columns), repeats=["y1", "y2"]).lost.values()} == {3}
    with pytest.raises(InputError, match=r"row 5: the response 'y1' is missing.*--drop 5"):
        read(table(columns | {"y2": Y}), repeats=["y1", "y2"])


def test_a_dropped_centre_point_or_extra_row_loses_no_run():
    columns = {name: [*own, 0, 0, 3] for name, own in FACTORS.items()} | {"y": [*Y, 1, 2, 3]}
    experiment = read(table(columns), drop=frozenset([18, 20]))
    assert (experiment.lost, experiment.centre_rows, len(experiment.rows)) == ({}, [19], 17)
    assert "left out rows 18, 20" in experiment.warnings[0]


def test_more_lost_runs_are_sent_to_screen():
    with pytest.raises(
        InputError, match=r"rows 3, 9: .*2 of the 16 runs are lost.*dispsim screen data.csv --response y --drop 9$"
    ):
        read(table(FACTORS | {"y": without(Y, 1)}), responses=["y"], drop=frozenset([9]))


def test_an_absent_run_is_told_how_to_be_lost():
    with pytest.raises(InputError, match=r"a run is missing.*a row with no response.*dispsim screen data.csv$"):
        read(table({name: own[1:] for name, own in (FACTORS | {"y": Y}).items()}))


def test_a_slip_in_another_row_is_still_an_error():
    with pytest.raises(InputError, match="row 4: column 'B' has a third level"):
        read(table(FACTORS | {"B": without(FACTORS["B"], 2, blank=11), "y": Y}), drop=frozenset([9]))


@pytest.mark.parametrize("row", [1, 18])
def test_only_runs_can_be_dropped(row):
    with pytest.raises(InputError, match=f"--drop {row}: that row holds no run.*header is row 1 and the last is 17"):
        read(table(FACTORS | {"y": Y}), drop=frozenset([row]))


@pytest.mark.parametrize("copies", [1, 2])
def test_a_garbled_row_spoils_no_other_column(copies):
    factors, y = invented("2^3", copies)
    rows = rows_of({"Folge": range(len(y)), "Lab": ["North"] * len(y)} | factors | {"y": y})
    rows[3] = ["?"] * 6
    experiment = read(text(rows), drop=frozenset([4]))
    assert (experiment.ignored, experiment.groupings, len(experiment.lost)) == (["Folge", "Lab"], [], 2 - copies)
