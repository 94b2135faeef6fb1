"""Kinds of file that are easily misread, or refused for the wrong cause."""

import datetime
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from dispsim import InputError
from dispsim.datafile.load import load_design, load_experiment
from dispsim.datafile.options import SCENARIO_KEYS, ReadOptions
from tests.datafile.helpers import (
    assert_main_effects,
    coefficients,
    invented,
    marks,
    read,
    rows_of,
    spelled,
    table,
    text,
)
from tests.helpers import write

AWKWARD = Path(__file__).parent / "awkward"
FACTORS, Y = invented()
A, B, C, D = FACTORS.values()


def load(name, **options):
    return load_experiment(AWKWARD / name, ReadOptions(**options))


def difference(experiment, effect):
    return 2 * np.mean([coefficients(experiment, name)[effect] for name in experiment.responses])


def edited_workbook(columns, edit):
    book = openpyxl.Workbook()
    for row in rows_of(columns):
        book.active.append(row)
    edit(book.active)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("file", "options", "effect", "expected"),
    [
        ("blocks_nested_in_replicates.csv", {}, "Bake", 5.904),
        ("responses_named_rep.csv", {"repeats": ["Rep1", "Rep2"]}, "Bake", 6.1125),
        ("responses_named_rep_whole.csv", {"repeats": ["Rep1", "Rep2"]}, "Bake", 60.625),
        ("centre_points_in_own_block.csv", {}, "Bake", 5.905),
        ("signed_words.csv", {}, "Lime", 12),
        ("hidden_replicate.xlsx", {"hidden": "skip"}, "A", 8.075),
        ("hidden_replicate.xlsx", {"hidden": "include"}, "A", -0.225),
        ("two_factors_with_centre.csv", {}, "Bake", 6.3),
        ("replicates_side_by_side.csv", {"repeats": ["Y1", "Y2", "Y3"]}, "Rest", 0.1667),
        ("hidden_sheet.xlsx", {"sheet": "Sheet"}, "A", 8.075),
        ("time_response.xlsx", {}, "A", 8.075),
        ("percent.xlsx", {}, "A", 0.08075),
        ("x000d.xlsx", {}, "Temp (C)", 8.075),
        ("filter_blank.xlsx", {}, "A", 8.075),
    ],
)
def test_right_differences(file, options, effect, expected):
    experiment = load(file, **options)
    assert difference(experiment, effect) == pytest.approx(expected, rel=3e-4)
    assert not experiment.warnings


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("responses_named_rep.csv", "--repeats Rep1,Rep2 if"),
        ("responses_named_rep_whole.csv", "--repeats Rep1,Rep2 if"),
        ("four_runs_under_comments.csv", "has 4 runs.*no replicate"),
        ("replicates_side_by_side.csv", "has 4 runs.*--repeats$"),
        (
            "augmented_blames_centre_point.csv",
            r"csv: rows 12 to 17 are neither.*a 2\^3 with centre points.*--drop 12,13,",
        ),
        ("hidden_sheet.xlsx", "hidden sheet 'Sheet'.*--sheet"),
    ],
)
def test_right_refusals(file, cause):
    with pytest.raises(InputError, match=cause):
        load(file)


def test_added_runs_can_be_dropped():
    experiment = load("augmented_blames_centre_point.csv", drop=frozenset(range(12, 18)))
    assert (experiment.design.name, experiment.centre_rows, experiment.lost) == ("2^3", [10, 11], {})


def test_a_slip_in_one_centre_point_is_blamed_on_that_row():
    columns = {name: [*own, 0, 0, 5 * (name == "C")] for name, own in FACTORS.items()}
    with pytest.raises(InputError, match="csv: row 20 is neither"):
        read(table(columns | {"y": [*Y, 50, 51, 52]}))


def test_block_labels_that_restart_in_each_replicate():
    experiment = load("blocks_nested_in_replicates.csv")
    assert (marks(experiment), len(set(experiment.blocks))) == ({"Bake:Rest:Sugar": ["Blocks"]}, 4)
    assert (
        "Block holds 4 blocks (its labels restart in each Rep), confounded with Bake:Rest:Sugar" in experiment.readings
    )


@pytest.mark.parametrize(("outer", "inner"), [("Rep", "Block"), ("Replicate", "Day")])
def test_each_replicate_may_confound_another_effect(outer, inner):
    factors, y = invented("2^3", copies=2)
    a, b, c = factors.values()
    halves = spelled(np.r_[(a * b * c)[:8], (a * b)[8:]], 1, 2)
    experiment = read(table({outer: [1] * 8 + [2] * 8, inner: halves} | factors | {"y": y}), blocks=inner)
    assert marks(experiment) == {"AB": ["Blocks (partly)"], "ABC": ["Blocks (partly)"]}
    assert experiment.groupings[1].count == 4


@pytest.mark.parametrize(
    ("name", "blocked"), [("Block", True), ("Day", True), ("Date", True), ("Rep", False), ("Kind", False)]
)
def test_centre_points_may_have_a_block_of_their_own(name, blocked):
    columns = {name: ["a"] * 16 + ["b"] * 2} | {name: [*own, 0, 0] for name, own in FACTORS.items()}
    experiment = read(table(columns | {"y": [*Y, 50, 51]}))
    assert experiment.blocks == (columns[name] if blocked else None)
    assert not experiment.marks and not experiment.warnings


def test_centre_points_off_target():
    experiment = load("centre_points_off_target.csv")
    assert experiment.centre_rows == [10, 11, 12, 13] and experiment.settings[experiment.is_centre].any(axis=1).all()
    assert experiment.settings[8:].tolist() == [[0.5, 0, 0]] * 4
    assert "rows 10 to 13 are off centre: Bake is 190, not 180" in experiment.warnings[0]


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize(
    "names", [("Run1", "Run2"), ("Trial 1", "Trial 2"), ("rep_1", "rep_2"), ("Day1", "Day2"), ("Block1", "Block2")]
)
def test_no_response_is_chosen_from_a_series(names, scale):
    with pytest.raises(InputError, match=rf"could be the response \({', '.join(names)}\).*--repeats"):
        read(table(FACTORS | {names[0]: (scale * Y).round(2), names[1]: Y[::-1]}))


@pytest.mark.parametrize(
    "levels", [("N−", "N+"), ("-lime", "+lime"), ("zinc (-)", "argon (+)"), ("B-", "B"), ("B", "B+")]
)
def test_signed_words(levels):
    experiment = read(table(FACTORS | {"A": spelled(A, *levels), "y": Y}))
    assert_main_effects(experiment, FACTORS, Y)
    assert not experiment.warnings


def test_hidden_rows_are_named():
    (warning,) = load("hidden_replicate.xlsx").warnings
    assert "rows 18 to 33" in warning and "--hidden skip" in warning
    with pytest.raises(InputError, match="same settings"):
        load_design(AWKWARD / "hidden_replicate.xlsx", ReadOptions(spelling=SCENARIO_KEYS))


def test_hidden_columns():
    content = edited_workbook(
        {"E": A * B * C * D} | FACTORS | {"y": Y}, lambda sheet: sheet.column_dimensions.group("A", hidden=True)
    )
    assert "used column 'E', which the workbook hides" in read(content).warnings[0]
    assert not read(content, hidden="include").warnings
    assert_main_effects(read(content, hidden="skip"), FACTORS, Y)


def test_one_hidden_row_can_be_a_lost_run():
    content = edited_workbook(FACTORS | {"y": Y}, lambda sheet: sheet.row_dimensions.group(17, hidden=True))
    assert read(content, hidden="skip", drop=frozenset([17])).lost["y"].run == 15


@pytest.mark.parametrize("form", ["{m}:{s:05.2f}", "0:{m:02}:{s:05.2f}", "{m} min {s:.2f} s"])
def test_a_response_in_minutes_and_seconds(form):
    times = [form.format(m=int((y + 10) // 60), s=(y + 10) % 60) for y in Y]
    assert_main_effects(read(table(FACTORS | {"y": times, "Notes": ["ok"] * 16})), FACTORS, Y)
    assert "although it holds times" in read(table(FACTORS | {"Start": times})).warnings[0]


def test_long_durations_keep_their_fractions():
    def add_times(sheet):
        for row, y in enumerate(Y, start=2):
            sheet.cell(row, 5).value = datetime.timedelta(days=2, seconds=y)

    assert_main_effects(read(edited_workbook(FACTORS | {"y": [None] * 16}, add_times)), FACTORS, Y)


def test_percentages_are_shown_as_in_the_workbook():
    factor = load("percent.xlsx").factors[0]
    assert (factor.low, factor.high, factor.values, factor.unit) == ("5%", "10%", (5, 10), "%")
    for low in ("5%", "0.05"):
        assert load("percent.xlsx", high={"A": low}).factors[0].high == "5%"


def test_names_lose_their_guards_and_control_characters():
    columns = {"'-dP": A, "B\x1b\x9b\u202e": spelled(B, "'-oil", "'+oil"), "C_x000D_ (s)": C, "'D'": D, "y": Y}
    experiment = read(table(columns))
    assert experiment.design.factors == ("-dP", "B", "C (s)", "'D'")
    assert experiment.factors[1].low == "-oil"


def test_a_name_typed_in_an_ascii_locale():
    typed = "Höhe".encode().decode("ascii", "surrogateescape")
    assert list(read(table(FACTORS | {"\x1b[32mHöhe\x1b[0m": Y, "z": Y}), responses=[typed]).responses) == ["Höhe"]


@pytest.mark.parametrize(
    "content",
    ["A,B,C,y", "A,B,C,y\n", "A;B;y\r\n;;\r\n", "Treatment,y\n", "A title\n\nA,B,C,y\n", "A title\nTreatment,y\n"],
)
def test_only_a_header(content):
    with pytest.raises(InputError, match="no runs below this header"):
        read(content)


def test_four_runs_with_a_factor_in_words_and_centre_points():
    rows = [["Heat", "Fan", "y"], [10, "off", 1.2], [20, "off", 5.1], [10, "on", 1.9], [20, "on", 6.4]]
    content = text([*rows, [15, "off", 3.3], [15, "on", 3.9], [15, "off", 3.1], [15, "on", 4.2]])
    assert read(content).centre_rows == [6, 7, 8, 9]
    with pytest.raises(InputError, match="has 4 runs"):
        load_design(write(content, "design.csv"), ReadOptions())
