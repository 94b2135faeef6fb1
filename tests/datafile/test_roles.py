"""Every column beside the design is explained, and every guess is a warning."""

import time

import numpy as np
import pytest

from dispsim import InputError
from dispsim.designs.catalogue import named_design
from tests.datafile.helpers import assert_main_effects, invented, marks, read, spelled, table

FACTORS, Y = invented()
A, B, C, D = FACTORS.values()
SHUFFLED = np.random.default_rng(1).permutation(16)
NATURAL = {name: spelled(FACTORS[name], 10 * i, 20 * i) for i, name in enumerate(FACTORS, start=1)}


def read_with(extra, **options):
    experiment = read(table(FACTORS | extra | {"y": Y}), **options)
    assert_main_effects(experiment, FACTORS, Y)
    return experiment


@pytest.mark.parametrize("name", ["AB", "A:B", "A*B", "AxB", "A x B", "a×b", "A.B", "B_A", "Ab"])
def test_a_named_product_is_no_factor(name):
    experiment = read_with({name: A * B})
    assert (experiment.warnings, experiment.readings) == ([], [f"Products of factors, not used: {name}"])


def test_products_in_other_codings():
    for low, high in ((0, 1), (10, 20), (1, 2)):
        own = {name: np.array(spelled(column, low, high)) for name, column in FACTORS.items()}
        experiment = read(table(own | {"A*B": own["A"] * own["B"], "CD": spelled(C * D, high, low), "y": Y}))
        assert_main_effects(experiment, FACTORS, Y)
        assert not experiment.warnings
    assert read(table({"1": A, "2": B, "3": C, "4": D, "12": A * B, "234": B * C * D, "y": Y})).ignored == ["12", "234"]


def test_products_may_name_factors_by_their_places():
    named = dict(zip(["Temp", "Time", "Feed", "Gap"], FACTORS.values(), strict=True))
    assert_main_effects(read(table(named | {"AB": A * B, "BCD": B * C * D, "y": Y})), named, Y)


def test_a_name_alone_makes_no_product():
    experiment = read(table(FACTORS | {"AB": A * B * C * D, "y": Y}))
    assert experiment.design.name == "2^(5-1)"
    assert "'AB' for a factor, but it could be an interaction column" in experiment.warnings[0]
    assert not read(table({"P": A, "H": B, "pH": C, "T": D, "y": Y})).warnings


def test_a_lone_duplicate_may_be_another_variable():
    (warning,) = read_with({"E": A}).warnings
    assert "duplicate" in warning and "E = A" in warning
    with pytest.raises(InputError, match="columns 'A' and 'E' always change together, so they are one factor"):
        read_with({"E": A}, factors="ABCDE")


def test_a_slip_in_a_duplicate_is_reported():
    with pytest.raises(InputError, match="row 2: column 'Coolant' has a third level, 'dyr'"):
        read_with({"Coolant": ["dyr", *spelled(A, "dry", "wet")[1:]]})


@pytest.mark.parametrize("start", [0, 1, 17, 1001])
def test_a_counter_under_any_name(start):
    assert not read_with({"Folge": SHUFFLED + start}).warnings
    with pytest.raises(InputError, match=r"no response.*Folge only numbers the runs"):
        read(table(FACTORS | {"Folge": SHUFFLED + start}))


def test_a_response_that_looks_like_a_counter_is_a_warning():
    assert "looks like a counter" in read(table(FACTORS | {"Tag": 10 * SHUFFLED})).warnings[0]
    assert (
        "'Humidity' for the response, and not 'Rank'"
        in read(table(FACTORS | {"Humidity": Y, "Rank": SHUFFLED})).warnings[0]
    )


def test_the_run_order():
    assert read_with({"Std": range(16), "Run": SHUFFLED + 5}).run_order == list(SHUFFLED + 1)
    assert read_with({"Run": range(16), "Random order": SHUFFLED}).run_order == list(SHUFFLED + 1)
    assert read_with({"Run": range(16), "StdOrder": SHUFFLED, "YatesOrd": SHUFFLED}).run_order == list(range(1, 17))
    assert read_with({"Run": range(16)}).run_order is None


@pytest.mark.parametrize("blank", ["", "NA"])
def test_an_empty_response_is_not_replaced(blank):
    content = table(FACTORS | {"Humidity": Y, "Gloss": [blank] * 16})
    with pytest.raises(InputError, match=r"response 'Gloss' is missing.*empty.*'Humidity' with --response"):
        read(content)
    assert_main_effects(read(content, responses=["Humidity"]), FACTORS, Y)
    assert "and not 'Gloss'" in read(table({"Gloss": [blank] * 16} | FACTORS | {"Humidity": Y})).warnings[0]
    assert not read(table(FACTORS | {"Gloss": Y, "Notes": [blank] * 16})).warnings


@pytest.mark.parametrize("factors", [FACTORS, NATURAL])
@pytest.mark.parametrize("values", [["no", "yes"], [0, 1], [0, 1, 2], ["ok", "dull", "burnt"], [0, 1, 2, 3, 7]])
def test_a_second_outcome_does_not_spoil_the_design(factors, values):
    for seed in range(20):
        outcome = np.random.default_rng(seed).choice(values, 16)
        experiment = read(table(factors | {"y": Y, "Flaws": outcome}), responses=["y"])
        if "Flaws" in experiment.design.factors:
            assert "'Flaws' for a factor" in experiment.warnings[0]
        else:
            assert_main_effects(experiment, FACTORS, Y)
            assert not experiment.marks


@pytest.mark.parametrize("name", ["Day", "Oven load", "Charge"])
@pytest.mark.parametrize("labels", [[1, 2, 3, 4], ["w", "x", "y", "z"], [1041, 1077, 2210, 2300]])
def test_a_grouping_under_any_name(name, labels):
    experiment = read_with({name: np.array(labels)[(A * B * C > 0) + 2 * (A * C * D > 0)]})
    assert marks(experiment) == {"BD": [name], "ABC": [name], "ACD": [name]}
    (warning,) = experiment.warnings
    assert "confounded with BD, ABC, ACD" in warning and "--blocks" in warning


def test_two_level_groupings():
    halves = A * B * C * D
    assert marks(read_with({"Batch": spelled(halves, 1, 2)})) == {"ABCD": ["Batch"]}
    assert marks(read_with({"Day": spelled(D, "Mon", "Tue")})) == {"D": ["Day"]}
    assert marks(read_with({"Charge": spelled(halves, 1, 2)}, blocks="Charge")) == {"ABCD": ["Blocks"]}
    unknown = read(table(FACTORS | {"Charge": spelled(halves, 1, 2), "y": Y}))
    assert (
        "'Charge' for a factor, but it could be an outcome or a grouping, confounded with ABCD" in unknown.warnings[0]
    )
    assert not read(table(FACTORS | {"Batch size": spelled(halves, 10, 20), "y": Y})).warnings


def test_numbers_one_and_two_beside_natural_units():
    assert (
        "confounded with ABCD" in read(table({"Charge": spelled(A * B * C * D, 1, 2)} | NATURAL | {"y": Y})).warnings[0]
    )
    three = {name: NATURAL[name] for name in "ABC"}
    assert "number of a replicate" in read(table(three | {"n": spelled(D, 1, 2), "y": Y})).warnings[0]
    assert not read(table(three | {"Depth": spelled(D, 1, 2), "y": Y})).warnings


def test_uneven_groups_are_partly_confounded():
    experiment = read_with({"Date": ["2024-05-01"] * 6 + ["2024-05-02"] * 10})
    contrasts = experiment.design.contrasts
    assert experiment.groupings[0].confounded == dict.fromkeys(np.flatnonzero(contrasts[:6].sum(axis=0)), False)
    assert marks(experiment)["D"] == ["Date (partly)"]


def test_whole_plots_under_any_name():
    experiment = read_with({"Firing": 1 + (A > 0) + 2 * (B * C * D > 0)})
    assert marks(experiment) == {name: ["whole plot"] for name in ("A", "BCD", "ABCD")}


@pytest.mark.parametrize("name", ["2^3", "2^4", "2^(5-1)", "2^(7-4)", "PB12"])
@pytest.mark.parametrize("levels", [(-1, 1), (0, 1), (10, 20), ("no", "yes")])
@pytest.mark.parametrize("slip", ["other level", "", "x"])
def test_a_slip_in_a_factor_is_never_explained_away(name, levels, slip):
    factors, y = invented(name)
    for factor, column in factors.items():
        cells = spelled(column, *levels)
        cells[2] = spelled(-column, *levels)[2] if slip == "other level" else slip
        with pytest.raises(InputError, match=r"row 4|rows (4, \d+|\d+, 4) have|a run is missing"):
            read(table({name: spelled(each, *levels) for name, each in factors.items()} | {factor: cells, "y": y}))


@pytest.mark.parametrize("slip", ["brass", "steel", "steal", ""])
def test_a_slip_in_the_only_factor_in_words(slip):
    metal = spelled(A * B * C * D, "brass", "steel")
    metal[metal.index("steel" if slip == "brass" else "brass")] = slip
    with pytest.raises(InputError, match=r"row \d+"):
        read(table(FACTORS | {"Metal": metal, "y": Y}))


@pytest.mark.parametrize("factors", [FACTORS, NATURAL])
@pytest.mark.parametrize("kept", range(9, 16))
def test_lost_runs_are_not_taken_for_a_smaller_design(factors, kept):
    with pytest.raises(InputError, match=r"missing|not orthogonal|too many"):
        read(table({name: cells[:kept] for name, cells in (factors | {"y": Y}).items()}))


def test_the_widest_file_takes_seconds():
    design, random = named_design("2^7"), np.random.default_rng(0)
    factors = dict(zip(design.factors, design.levels.T.astype(int), strict=True))
    y = random.normal(size=128).round(3)
    start = time.process_time()
    spectrum = {f"nm{i}": random.normal(size=128).round(5) for i in range(1992)}
    assert_main_effects(read(table(factors | {"y": y} | spectrum), responses=["y"]), factors, y)
    with pytest.raises(InputError, match="128 runs hold at most 127 factors"):
        read(table({f"x{i}": random.permutation(factors["A"]) for i in range(1999)} | {"y": y}))
    assert time.process_time() - start < 20
