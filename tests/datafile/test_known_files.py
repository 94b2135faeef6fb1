"""Invented files of each common kind, and published ones, give their known results."""

import logging

import numpy as np
import pytest

from dispsim import InputError
from dispsim.datafile.load import load_design, load_experiment
from dispsim.datafile.options import SCENARIO_KEYS, ReadOptions
from tests.datafile.helpers import FILES, coefficients, marks
from tests.helpers import ROOT, csv_rows

PUBLISHED = ROOT.parent / "shared" / "reference"
USUAL_DIFFERENCES = [11.95, -3.65, 0.15, -0.05, -0.05, 0.95, 0.25]


def load(name, **options):
    return load_experiment(FILES / name, ReadOptions(**options))


@pytest.mark.parametrize(
    ("file", "factors", "responses"),
    [
        ("hash_header.txt", "A B C", []),
        ("frf2_export_centre.csv", "A B C", []),
        ("word_levels.csv", "Nozzle Gap Start", []),
        ("interaction_columns.csv", "A B C", []),
        ("coded_and_natural.csv", "Feed Depth Coolant", []),
        ("second_count_response.csv", "Wax Spin Dry", ["Gloss"]),
        ("centre_LMH.csv", "Wax Spin Dry", []),
        ("treatment_labels.csv", "A B C", []),
        ("curvature.csv", "Wax Spin Dry", []),
    ],
)
def test_files_of_one_experiment(file, factors, responses):
    experiment = load(file, responses=responses)
    assert (experiment.design.name, list(experiment.design.factors)) == ("2^3", factors.split())
    (estimates,) = experiment.estimates.values()
    assert 2 * estimates == pytest.approx(USUAL_DIFFERENCES)
    assert not experiment.warnings


def test_a_numbered_header():
    found = coefficients(load("numbered_header.csv"))
    assert (2 * found["4"], 2 * found["2"]) == pytest.approx((11.95, -3.65))


def test_a_counter_never_stands_in_for_the_response():
    with pytest.raises(InputError, match=r"'y' is missing, for the whole column is empty"):
        load("blank_response_frf2.csv")
    with pytest.raises(InputError, match=r"no response.*RandomOrd.*--response"):
        load("no_response.csv")
    assert coefficients(load("no_response.csv", responses=["RandomOrd"]))["B"] == (8 + 3 + 4 + 6 - 5 - 2 - 1 - 7) / 8


def test_a_day_is_a_grouping():
    experiment = load("block_by_another_name.csv")
    assert marks(experiment) == {"BD": ["Day"], "ABC": ["Day"], "ACD": ["Day"]}
    assert "confounded with BD, ABC, ACD" in experiment.warnings[0]
    assert experiment.blocks[:3] == ["Mon", "Thu", "Tue"]
    named = load("block_by_another_name.csv", blocks="day")
    assert marks(named) == {"BD": ["Blocks"], "ABC": ["Blocks"], "ACD": ["Blocks"]}
    assert (named.warnings, named.readings) == ([], ["Day holds 4 blocks, confounded with BD, ABC, ACD"])


def test_whole_plots():
    experiment = load("split_plot.csv")
    assert marks(experiment) == {name: ["whole plot"] for name in ("Oven", "Mix", "Oven:Mix")}
    assert [(each.name, each.whole_plot) for each in experiment.groupings] == [("WP", True)]
    assert (experiment.readings, experiment.warnings) == (
        ["WP marks 4 whole plots, each at one level of Oven, Mix"],
        [],
    )
    assert (experiment.blocks, experiment.run_order) == (None, list(range(1, 17)))


@pytest.mark.parametrize(("file", "name"), [("yes_no_outcome.csv", "Cracked"), ("replicate_counter_n.csv", "n")])
def test_a_doubtful_factor_is_kept_with_a_warning(file, name):
    experiment = load(file)
    assert experiment.design.factors[-1] == name
    (warning,) = experiment.warnings
    assert f"'{name}'" in warning and "--factors" in warning
    assert not load(file, factors=["Wax", "Spin", "Dry"]).warnings


@pytest.mark.parametrize(
    ("file", "wax", "spin", "deviation", "df"),
    [("replicated.csv", 11.975, -3.675, 0.1225, 8), ("two_runs_repeated.csv", 11.9375, -3.5625, 0.25, 2)],
)
def test_replicates(file, wax, spin, deviation, df):
    experiment = load(file)
    assert 2 * experiment.estimates["Gloss"][:2] == pytest.approx([wax, spin])
    runs = [np.array(each, float) for each in experiment.run_values(experiment.responses["Gloss"])]
    assert sum(len(run) - 1 for run in runs) == df
    assert (sum(len(run) * run.var() for run in runs) / df) ** 0.5 == pytest.approx(deviation, abs=5e-5)
    assert not experiment.warnings


def test_repeats():
    experiment = load("repeats_across_columns.csv", repeats=["y3", "y1", "y2"])
    assert list(experiment.responses) == ["y3", "y1", "y2"]
    means = [sum(row) / 3 for row in zip(*experiment.responses.values(), strict=True)]
    assert 2 * experiment.estimates_of(means)[0] == pytest.approx(11.9333, abs=5e-5)


@pytest.mark.parametrize("path", sorted(set(FILES.iterdir()) - {FILES / "README.md"}), ids=lambda path: path.name)
def test_a_scenario_file_is_never_told_of_flags(path, caplog):
    caplog.set_level(logging.INFO, "dispsim")
    options = ReadOptions(responses=None, spelling=SCENARIO_KEYS)
    if path.name in ("replicated.csv", "two_runs_repeated.csv"):
        with pytest.raises(InputError, match=r"same settings.*only unreplicated.*`factors: \[...\]`$"):
            load_design(path, options)
    else:
        assert load_design(path, options).runs in (8, 12, 16)
    assert " --" not in caplog.text


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="the published files are not here")
def test_published_files_keep_their_effects():
    warned = set()
    for row in csv_rows((PUBLISHED / "real.csv").read_text()):
        experiment = load_experiment(PUBLISHED / "real" / row["file"], ReadOptions())
        sizes = sorted(abs(experiment.estimates[row["response"]]))
        assert sizes == pytest.approx(list(map(float, row["sizes"].split())), rel=1e-6, abs=1e-8), row["file"]
        warned |= {row["file"]} if experiment.warnings else set()
    # Three have levels that only the alphabet orders, and in WeldS the column AC is −A·C.
    assert warned == {"Amphibians.csv", "augm.csv", "golf.csv", "WeldS.csv"}
