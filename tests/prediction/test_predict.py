import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import dispsim
from dispsim.designs.catalogue import named_design
from dispsim.designs.regular import standard_order
from tests.helpers import CONFIGS, csv_rows, write

COATING = [CONFIGS / "coating.csv", "--high", "Gas=Argon"]
A, B, C, D = (FULL := standard_order(4)).T
NOISE = np.random.default_rng(3).normal(size=64)


def data_file(levels, y, **more):
    columns = {**more, **dict(zip("ABCDEFG", levels.T, strict=False)), "y": np.round(y, 6)}
    rows = (
        ",".join("" if np.isnan(cell) else f"{cell:.12g}" for cell in row)
        for row in zip(*columns.values(), strict=True)
    )
    return write("\n".join([",".join(columns), *rows]), "runs.csv")


def textbook(x, y, point):
    """The prediction and its bounds, from columns that lack the constant."""
    x, point = np.column_stack([np.ones(len(y)), *x]), np.array([1, *point])
    beta, (squares,), *_ = np.linalg.lstsq(x, np.round(y, 6))
    df = len(y) - len(beta)
    error = np.sqrt(squares / df * (1 + point @ np.linalg.solve(x.T @ x, point)))
    return np.array([point @ beta, *stats.t.interval(0.95, df, point @ beta, error)])


def figures(row):
    return [float(row[name]) for name in ("predicted", "low", "high")]


def predicted(cli, *words):
    ended = cli("predict", *words, "--format", "csv")
    return csv_rows(ended.out), ended.err


def test_predictions_match_least_squares_in_real_units(cli):
    temp, speed, y = np.loadtxt(COATING[0], delimiter=",", skiprows=3, usecols=(1, 3, 6), unpack=True)
    table = dispsim.predict(
        COATING[0], high={"Gas": "Argon"}, at=[{"Temp": 165, "Speed": 2.2}, "temp=180,Speed=1.5,Gas=air"]
    )
    assert table.column_names == ["Temp", "Time", "Speed", "Primer", "Gas", "response", "predicted", "low", "high"]
    for row, (t, s, gas) in zip(table.to_pylist(), [(165, 2.2, None), (180, 1.5, "Air")], strict=True):
        assert list(row.values())[:6] == [t, None, s, None, gas, "Adhesion"]
        assert figures(row) == pytest.approx(textbook([temp, speed, temp * speed], y, [t, s, t * s]))
    ended = cli("predict", *COATING, "--at", "Temp=165,Speed=2.2", "--format", "json")
    assert json.loads(ended.out) == table.to_pylist()[:1]
    assert "warning" not in ended.err
    assert "no centre points" in ended.err


@pytest.mark.parametrize(
    ("aim", "settings", "value"),
    [
        ("--maximize", ("180", "1.5"), 46.225),  # the means of the four runs there
        ("--minimize", ("160", "2.5"), 35.725),
        ("--maximize --at Speed=2.5", ("180", "2.5"), 44.375),
        ("--target 40.05 --at Speed=2.5", ("170", "2.5"), 40.05),
        ("--target 99", ("180", "1.5"), 46.225),
    ],
)
def test_aims(cli, aim, settings, value):
    (row,), err = predicted(cli, *COATING, "--terms", "Temp,Speed,Temp:Speed", *aim.split())
    assert (row["Temp"], row["Speed"], row["Time"], row["Gas"]) == (*settings, "", "")
    assert float(row["predicted"]) == pytest.approx(value)
    assert ("these come nearest" in err) == ("99" in aim)


def test_parents_are_fitted_and_every_corner_is_shown_unasked(cli):
    rows, err = predicted(cli, data_file(FULL, y := 9 * A * B + NOISE[:16]), "--eer", 0.01)
    assert [(row["A"], row["B"], row["C"]) for row in rows] == [(a, b, "") for b in ("-1", "1") for a in ("-1", "1")]
    assert figures(rows[0]) == pytest.approx(textbook([A, B, A * B], y, [-1, -1, 1]))
    assert "too narrow" in err


@pytest.mark.parametrize(("scale", "undo"), [("log", np.exp), ("sqrt", np.square), ("inverse", np.reciprocal)])
def test_a_transformation_is_undone(scale, undo):
    file = data_file(FULL, y := undo(3 + A + NOISE[:16] / 9))
    (row,) = dispsim.predict(file, terms="A", transform=scale, maximize=True).to_pylist()
    level = -1 if scale == "inverse" else 1
    value, *ends = undo(textbook([A], 3 + A + NOISE[:16] / 9, [level]))
    assert (row["A"], row["response"]) == (level, "y")
    assert figures(row) == pytest.approx([value, *sorted(ends)], rel=1e-4)
    assert dispsim.predict(file, terms="A", transform=scale, target=y.mean())["predicted"][0].as_py() == pytest.approx(
        y.mean()
    )


def test_an_inverse_past_zero_is_left_empty(cli):
    file = data_file(FULL, 1 / (3 + A + NOISE[:16] / 9))
    (row,), err = predicted(cli, file, "--terms", "A", "--transform", "inverse", "--at", "A=-9")
    assert row["predicted"] == row["high"] == ""
    assert "extrapolation" in err
    assert "matches no value" in err


def test_blocks_are_fitted_and_averaged(cli):
    block = A * B * C * D
    file = data_file(FULL, y := 5 * A + 30 * block + NOISE[:16], Block=(block + 3) / 2)
    (row,), err = predicted(cli, file, "--maximize", "--eer", 0.01)
    assert figures(row) == pytest.approx(textbook([A, block], y, [1, 0]))
    assert "average block" in err
    assert "ABCD, which is confounded with the blocks" in predicted(cli, file, "--terms", "A,ABCD")[1]


def test_unequal_replicates_and_repeats():
    levels = np.vstack([standard_order(3)] * 2)[:-2]
    file = data_file(levels, y := 4 * levels[:, 0] + NOISE[:14], z=(z := 4 * levels[:, 0] + NOISE[14:28]).round(6))
    rows = dispsim.predict(file, responses=["y", "z"], terms="A,B", at="A=1,B=0").to_pylist()
    assert [row["response"] for row in rows] == ["y", "z"]
    assert figures(rows[1]) == pytest.approx(textbook(levels.T[:2], z, [1, 0]))
    (row,) = dispsim.predict(file, repeats="y,z", terms="A,B", at="A=1,B=0").to_pylist()
    assert figures(row) == pytest.approx(textbook(levels.T[:2], (y + z) / 2, [1, 0]), abs=1e-5)


@pytest.mark.parametrize(("bend", "points"), [(0, 4), (12, 4), (12, 1)])
def test_curvature_is_a_warning_and_does_not_bend_the_corners(cli, bend, points):
    levels, centre = np.vstack([FULL, np.zeros((points, 4))]), np.arange(16 + points) >= 16
    file = data_file(levels, y := 5 * levels[:, 0] + bend * centre + NOISE[: 16 + points])
    (row,), err = predicted(cli, file, "--terms", "A", "--at", "A=1")
    assert ("curvature" in err) == bool(bend)
    assert figures(row) == pytest.approx(
        textbook([levels[:, 0], centre], y, [1, 0]) if bend else textbook([levels[:, 0]], y, [1])
    )


def test_a_faulty_run_is_named_and_once_dropped_is_not_fitted(cli):
    y = 40 + 5 * A + NOISE[:16] / 2
    file = data_file(FULL, np.where(np.arange(16) == 6, 10 * y, y))
    assert "--drop 8" in predicted(cli, file)[1]
    (row,), _ = predicted(cli, file, "--drop", 8, "--maximize", "--eer", 0.01)
    assert figures(row) == pytest.approx(textbook([np.delete(A, 6)], np.delete(y, 6), [1]))


def test_stated_terms_fit_a_table_that_is_no_design(cli):
    file = data_file(FULL[3:], y := (5 * A + NOISE[:16])[3:])
    (row,), _ = predicted(cli, file, "--terms", "A,BC", "--at", "A=0.5,B=1,C=-1")
    assert figures(row) == pytest.approx(textbook([A[3:], (B * C)[3:]], y, [0.5, -1]))
    assert "dispsim screen" in cli("predict", file, code=2).err


@pytest.mark.parametrize(("sign", "level"), [(1, "-1"), (-1, "1")])
def test_the_quieter_level_is_named(cli, sign, level):
    levels = standard_order(5)
    file = data_file(levels, 9 * levels[:, 0] + NOISE[:32] * 30 ** (sign * levels[:, 2] / 2))
    assert f"y is quieter at C = {level}:" in predicted(cli, file, "--terms", "A")[1]


def test_a_named_method_chooses_the_terms(cli):
    file = data_file(FULL, y := 9 * A + 6 * B + NOISE[:16] + 300 * (np.arange(16) == 5))
    assert "no effect on y is active" in predicted(cli, file, "--eer", 0.05)[1]  # one gross error hides them
    (row,), err = predicted(cli, file, "--eer", 0.05, "--method", "RBM", "--at", "A=1,B=-1")
    assert figures(row) == pytest.approx(textbook([np.delete(A, 5), np.delete(B, 5)], np.delete(y, 5), [1, -1]))
    assert "Suspect run: row 7" in err and "left out of the equation" in err
    assert "name a location method" in cli("predict", file, "--method", "RBMD", code=2).err
    assert "give one" in cli("predict", file, "--method", "RBM", "--terms", "B", code=2).err


def test_aliases(cli):
    file = data_file(np.column_stack([A, B, C, -A * B * C])[:8], NOISE[:8])
    assert "aliased terms (AB = -CD)" in predicted(cli, file, "--terms", "A,B,AB")[1]
    assert "alias" not in predicted(cli, file, "--terms", "A,B")[1]
    assert "CD is aliased with AB" in cli("predict", file, "--terms", "AB,CD", code=2).err
    assert "ABCD is aliased with the mean" in cli("predict", file, "--terms", "ABCD", code=2).err
    levels = named_design("PB12").levels[:, :7]
    assert "`dispsim screen runs.csv`" in predicted(cli, data_file(levels, 9 * levels[:, 0] + NOISE[:12]))[1]


def test_no_degrees_of_freedom_and_no_effects(cli):
    file = data_file(standard_order(3), NOISE[:8])
    (row,), err = predicted(cli, file, "--terms", "A,B,C,AB,AC,BC,ABC", "--maximize")
    assert (float(row["predicted"]), row["low"], row["high"]) == (pytest.approx(max(NOISE[:8]), abs=1e-6), "", "")
    assert "no degrees of freedom" in err
    (row,), err = predicted(cli, data_file(FULL, NOISE[16:32]), "--target", 1, "--eer", 0.01)
    assert (row["A"], figures(row)) == ("", pytest.approx(textbook([], NOISE[16:32], [])))
    assert "no effect on y is active" in err


def test_a_factor_may_share_a_columns_name():
    write(data_file(FULL, NOISE[:16]).read_text().replace("A", "low"), "runs.csv")
    assert dispsim.predict(Path("runs.csv"), terms="low").column_names[0] == "low (factor)"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--maximize --minimize", "give one"),
        ("--target x", "--target: 'x' is not"),
        ("--target -1 --transform log", "above 0"),
        ("--terms Tmp", "is no factor"),
        ("--terms Temp:Temp", "twice"),
        ("--terms Temp,Gas --at Temp=170", "also needs Gas"),
        ("--terms Gas --at Gas=Neon", "Argon"),
        ("--terms Primer --at Primer=mid", "none between"),
        ("--terms Temp --at Tmp=1", "did you mean 'Temp'"),
        ("--terms Temp --at Temp=hot", "hot"),
        ("--terms Temp --at Temp=1,Temp=2", "set twice"),
        ("--terms Temp --at Temp=1e30", "check its units"),
        ("--terms Temp --at 170", "write it like"),
    ],
)
def test_impossible_requests(cli, words, cause):
    assert cause in cli("predict", *COATING, *words.split(), code=2).err


def test_the_command_in_a_warning_keeps_the_options(cli):
    day = np.isin(np.arange(16), [0, 1, 2, 4, 5, 7, 8, 13]) + 1.0
    file = data_file(FULL, 30 + 3 * A + 4 * day + NOISE[:16], Day=day)
    err = cli("predict", file, "--blocks", "Day", "--transform", "log").err
    assert "To allow for the blocks, run: dispsim fit runs.csv --blocks Day --transform log" in err


def test_an_equation_for_transformed_repeats_names_its_scale(cli):
    file = data_file(FULL, 30 + 3 * A + NOISE[:16], x=30 + 3 * A + NOISE[16:32])
    for more in ([], ["--drop", "2,3"]):
        out = cli("predict", file, "--repeats", "x,y", "--transform", "log", "--terms", "A", *more).out
        assert "mean of log(Y) = 3." in out


def test_effects_that_cannot_be_tested_are_not_called_inactive(cli):
    file = data_file(FULL[:4, :2], 30 + 3 * A[:4] + NOISE[:4], x=30 + 3 * A[:4] + NOISE[4:8])
    assert "can be tested in so few runs" in cli("predict", file, "--repeats", "x,y").err
