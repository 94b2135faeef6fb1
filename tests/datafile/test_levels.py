"""Which level is the high one."""

import datetime

import pytest

from dispsim import InputError
from dispsim.datafile.options import SCENARIO_KEYS
from tests.datafile.helpers import assert_main_effects, invented, read, rows_of, spelled, table, workbook

FACTORS, Y = invented("2^3")
EVIDENT = """
8:30|13:00; 9:15 AM|1:00 PM; 9am|1pm; 12 am|9 am; 11 a.m.|noon; 0:45:00|10:00:00; 9:00|10:30; 9h30|13h00
30 s|2 min; 90 min|2 h; 45 min|1 h 30 min; 50min|1h30; 36 h|2 days; 1 day|2 days; 6 days|1 week; 30 m|2 h
500 mg|1 g; 800 g|1 Kg; 9 mm|1 cm; 250 mL|1 l; 900 kPa|1 MPa; 20 psi|2 bar; 5 mM|1 M; 90 °F|40 °C; 500|5k
9 mL/min|1 L/min; 1/16|1/8; 3/4 in|1 1/2 in; 2nd|10th; pH 9|pH 10; T9|T10; <5|>5; 5-10|10-20; 0|5 g; none|5 g
small|large; short|long; below|above; thin|thick; slow|fast; cold|hot; narrow|wide; old|new; before|after; S|L; L|H
Low (9)|High (10); small nozzle|large nozzle; without oil|with oil; uncoated|coated; no wax|wax; None|Argon; off|on
Mon|Fri; 2024-09-30|2024-10-01; 30/9/2024|1/10/2024; bajo|alto; FALSE|TRUE; medium|high; low|medium; 0|max
"""
PAIRS = [pair.strip().split("|") for pair in EVIDENT.strip().replace("\n", ";").split(";")]


def columns(low, high, order=1):
    return {name: cells[::order] for name, cells in (FACTORS | {"B": spelled(FACTORS["B"], low, high), "y": Y}).items()}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("low", "high"), PAIRS)
def test_levels_with_an_evident_order(low, high, order):
    experiment = read(table(columns(low, high, order)))
    assert (experiment.factors[1].low, experiment.factors[1].high) == (low, high)
    assert_main_effects(experiment, FACTORS, Y)
    assert not experiment.warnings


@pytest.mark.parametrize(
    ("low", "high"),
    [
        (datetime.time(8, 30), datetime.time(13)),
        (datetime.timedelta(hours=9), datetime.timedelta(hours=30)),
        (datetime.timedelta(days=2), datetime.timedelta(days=10)),
        (datetime.timedelta(seconds=45), datetime.timedelta(minutes=10)),
        (datetime.datetime(2024, 9, 30, 23), datetime.datetime(2024, 10, 1, 8)),
    ],
)
def test_times_in_a_workbook(low, high):
    experiment = read(workbook(Data=rows_of(columns(low, high))))
    assert_main_effects(experiment, FACTORS, Y)
    assert not experiment.warnings


@pytest.mark.parametrize(
    ("low", "high"),
    [("Air", "Argon"), ("L", "R"), ("L", "M"), ("1:10:00", "45:00"), ("1/2/2024", "2/1/2024"), ("5 bags", "7 kg")],
)
def test_a_guessed_order_is_a_warning_until_it_is_settled(low, high):
    content = table(columns(low, high))
    (warning,) = read(content).warnings
    assert f"alphabet chose the high level of B ({high} over {low})" in warning and "--high B=" in warning
    for level, sign in ((high, 1), (low.lower(), -1)):
        experiment = read(content, high={"b": level})
        assert_main_effects(experiment, FACTORS | {"B": sign * FACTORS["B"]}, Y)
        assert not experiment.warnings
    assert "`high: {B: " in read(content, spelling=SCENARIO_KEYS).warnings[0]


def test_any_high_level_can_be_named():
    assert_main_effects(read(table(columns(10, 20)), high={"B": "10.0"}), FACTORS | {"B": -FACTORS["B"]}, Y)
    with pytest.raises(InputError, match="--high: factor 'B' has no level '15'; choose '10' or '20'"):
        read(table(columns(10, 20)), high={"B": "15"})
    with pytest.raises(InputError, match="--high: there is no factor 'y'"):
        read(table(columns(10, 20)), high={"y": "1"})


def test_a_coded_duplicate_settles_words_and_may_contradict_numbers():
    gas = {"Gas": spelled(FACTORS["B"], "Neon", "Argon")}
    experiment = read(table(gas | {"A": FACTORS["A"], "Gas coded": FACTORS["B"], "C": FACTORS["C"], "y": Y}))
    assert (experiment.factors[0].high, experiment.warnings) == ("Argon", [])
    natural = {f"{name} (mm)": spelled(FACTORS[name], 5, 2 if name == "B" else 9) for name in FACTORS}
    experiment = read(table(FACTORS | natural | {"y": Y}))
    assert_main_effects(experiment, FACTORS, Y)
    (warning,) = experiment.warnings
    assert "B is high (1) where its duplicate B (mm) is low (2)" in warning
