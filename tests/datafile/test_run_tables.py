"""Any table of two-level settings is read for screening, and run sheets are read back."""

from random import Random

import numpy as np
import pytest

from dispsim import InputError
from dispsim.commands.reading import DataOptions
from dispsim.datafile.load import load_runs
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.run_table import Factor
from tests.datafile.helpers import assert_main_effects, coefficients, invented, marks, read, spelled, table
from tests.helpers import ROOT, csv_rows, write

PUBLISHED = ROOT.parent / "shared" / "reference"
FACTORS, Y = invented()
A, B, C, D = FACTORS.values()


def runs(columns, **options):
    return load_runs(write(table(columns), "data.csv"), ReadOptions(**options))


@pytest.mark.parametrize("seed", range(60))
def test_a_design_with_lost_added_and_mis_set_runs(seed):
    random = Random(seed)
    factors, _ = invented(random.choice(["2^4", "2^(5-1)", "2^(7-3)", "PB12"]))
    levels = np.column_stack(list(factors.values()))[random.randint(0, 2) :, :7].astype(float)
    old, names = len(levels), ["Heat", "Mass", "Flow", "Rate", "Gap", "Wax", "Fan"][: levels.shape[1]]
    added = [random.choices([-1, 1], k=len(names)) for _ in range(random.randint(1, 4))]
    levels = np.vstack([levels, added, np.zeros((random.choice([0, 3]), len(names)))])
    levels[random.randrange(old), 1] = mis_set = random.choice([-1, 0.5, 1.5])
    y = [round(random.gauss(50, 5), 2) for _ in levels]
    y[random.randrange(old)] = lost = random.choice([50.5, ""])
    blocks = [1] * old + [2] * (len(y) - old)
    amounts = {name: 100 * size + 20 * own for size, (name, own) in enumerate(zip(names, levels.T, strict=True), 1)}
    found = runs({"Run": range(len(y)), "Block": blocks} | amounts | {"y": y})

    assert [each.name for each in found.factors] == names
    assert found.settings.tolist() == levels.tolist()
    own = found.of("y")
    assert list(map(float, own.responses["y"])) == [each for each in y if each != ""]
    assert len(own.settings) == len(own.blocks) == len(own.rows) == len(own.responses["y"])
    assert (found.blocks, found.block_columns) == (list(map(str, blocks)), ["Block"])
    assert found.centre_rows == list(range(old + len(added) + 2, len(y) + 2))
    assert len(found.warnings) == (mis_set != -1) + (lost == "")


def test_other_columns_are_explained():
    columns = FACTORS | {"Fan": spelled(A * B * C, "off", "on"), "AB": A * B, "A set": 15 + 5 * A}
    columns |= {"Day": ["Mon"] * 9 + ["Tue"] * 7, "y": Y, "Cracked": ["no"] * 5 + ["yes"] * 11}
    found = runs({name: own[2:] for name, own in columns.items()})
    assert [each.name for each in found.factors] == [*"ABCD", "Fan"]
    assert (found.duplicates["A"], found.block_columns, list(found.cells)) == (["A set"], ["Day"], list(columns))
    assert any("'Day' for blocks" in each for each in found.warnings)


def test_a_dropped_row_stays_in_the_table():
    found = runs(FACTORS | {"B": ["x", *B[1:]], "y": Y}, drop=frozenset([2, 3]))
    assert np.isnan(found.settings[0, 1]) and found.cells["B"][0] == "x"
    assert list(map(float, found.of("y").responses["y"])) == Y[2:].tolist()


def test_a_sheet_without_responses():
    assert runs(FACTORS | {"y": [""] * 16}, responses=None).settings.tolist() == np.column_stack([A, B, C, D]).tolist()


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (["of", *spelled(B, "off", "on")[1:]], "row 2: 'of' is not a setting of 'B'"),
        (["", *B[1:]], "row 2: factor 'B' has no level"),
    ],
)
def test_a_setting_that_cannot_be_read(column, cause):
    with pytest.raises(InputError, match=cause):
        runs(FACTORS | {"B": column, "y": Y})
    with pytest.raises(InputError) as refusal:
        read(table(FACTORS | {"B": column, "y": Y}))
    assert "screen" not in str(refusal.value)


def test_three_level_designs_are_refused():
    levels = np.indices((3, 3, 3)).reshape(3, -1)
    with pytest.raises(InputError, match="two-level designs"):
        runs(dict(zip("ABC", levels, strict=True)) | {"y": np.random.default_rng(0).normal(size=27).round(2)})


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="the published files are not here")
def test_a_published_follow_up():
    path = PUBLISHED / "experiments" / "injection_20.csv"
    found, rows = load_runs(path, ReadOptions()), csv_rows(path.read_text())
    assert found.settings.tolist() == [[float(row[name]) for name in "ABCDEFGH"] for row in rows]
    assert (found.blocks, found.warnings) == ([row["blk"] for row in rows], [])


@pytest.mark.parametrize(
    ("low", "high", "values", "unit", "setting", "coded"),
    [
        ("160", "200", (160, 200), "", "190", 0.5),
        ("160 °C", "200 °C", (160, 200), "°C", "220", 2),
        ("30 s", "2 min", (30, 120), "s", "1.25 min", 0),
        ("1/16", "1/8", (1 / 16, 1 / 8), "", "0.0625", -1),
        ("0,5", "1,5", (0.5, 1.5), "", "0.75", -0.5),
        ("8:00", "14:00", None, "", "12:30", 0.5),
        ("Air", "Argon", None, "", "argon", 1),
        ("L", "H", None, "", "M", 0),
    ],
)
def test_a_factor_codes_any_setting(low, high, values, unit, setting, coded):
    factor = Factor.of("X", low, high, "," if "," in low else ".")
    assert (factor.values, factor.unit, factor.coded(setting)) == (values, unit, coded)
    assert factor.reversed().coded(setting) == -coded
    assert factor.setting(1) == (values[1] if values else high)
    with pytest.raises(InputError, match="'unsure' is not a setting of 'X'"):
        factor.coded("unsure")


@pytest.mark.parametrize("levels", [("Argon", "Air"), ("large", "small"), (180, 160)])
def test_a_coded_column_settles_the_high_level(levels):
    columns = FACTORS | {"A": spelled(A, *levels), "A (coded)": A, "y": Y}
    assert_main_effects(experiment := read(table(columns)), FACTORS, Y)
    assert (experiment.warnings, experiment.ignored) == ([], ["A (coded)"])
    assert read(table(columns), high={"A": levels[0]}).factors[0].high == str(levels[0])

    columns["A"][0] = levels[1]
    found = runs(columns)
    assert (found.settings[:, 0].tolist(), found.duplicates["A"]) == ([1, *A[1:]], ["A (coded)"])
    assert "disagree in row 2" in found.warnings[0]


@pytest.mark.parametrize("count", [5, 7, 11])
def test_a_shift_between_the_halves_of_a_fold_over_touches_one_column(count):
    factors = {name: np.r_[own, -own] for name, own in list(invented("PB12")[0].items())[:count]}
    y, blocks = np.random.default_rng(0).normal(size=24).round(2), np.repeat([1, 2], 12)
    plain, shifted = (
        read(table({"Block": blocks} | factors | {"y": (y + shift * blocks).round(2)})) for shift in (0, 9)
    )
    assert (marks(shifted), shifted.warnings) == ({"error1": ["Blocks"]}, [])
    expected = coefficients(plain)
    assert coefficients(shifted) == pytest.approx(expected | {"error1": expected["error1"] + 4.5})


def test_the_command_that_reads_a_file_in_the_same_way():
    options = DataOptions(data="my runs.csv", factors=["a,b", "c"], high={"c": "x y"}, drop=["5,3", 4])
    assert options.command("screen") == (
        """dispsim screen 'my runs.csv' --factors '"a,b",c' --high 'c=x y' --drop 3 --drop 4 --drop 5"""
    )
    with pytest.raises(InputError, match="--drop: 'last' is not"):
        DataOptions(data="a", drop="last").reading()


def test_lost_runs_hide_no_factor_and_make_none():
    columns = {"Folge": range(16), "Charge": [1, 2, 3, 4, 2, 3, 4, 1] * 2} | FACTORS
    columns |= {"D": spelled(D, "brass", "steel"), "y": Y}
    found = runs({name: np.delete(own, [2, 5]) for name, own in columns.items()})
    assert ([each.name for each in found.factors], list(found.responses)) == ([*"ABCD"], ["y"])
    assert "and not 'Folge'" in found.warnings[0] and "ignored 'Charge'" in found.warnings[1]
    found = runs({name: np.delete(columns[name], [2, 5]) for name in [*"ABCD", "y"]})
    assert ([each.name for each in found.factors], found.blocks) == ([*"ABCD"], None)


@pytest.mark.parametrize(
    ("name", "levels"), [("Day", ("Mon", "Tue")), ("n", (1, 2)), ("Seal", ("no", "yes")), ("Date", ("old", "new"))]
)
def test_a_column_with_a_coded_twin_is_a_factor(name, levels):
    own = A * B * C * D
    experiment = read(table(FACTORS | {name: spelled(own, *levels), f"{name} (coded)": own, "y": Y}))
    assert_main_effects(experiment, FACTORS | {name: own}, Y)
    assert not experiment.warnings
