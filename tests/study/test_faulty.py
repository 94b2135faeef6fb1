"""`faulty`: a gross error in one run of each data set."""

import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats

import dispsim
from dispsim.designs.catalogue import named_design
from dispsim.model import Model, Term
from dispsim.results.verdicts import Verdict
from dispsim.simulation.blocks import Source
from tests.helpers import csv_rows, tables, write, z_limit

STUDY = "methods: [LEN89, LN97]\nreplicates: 301\nscenarios: {location: A, epower: 0.9, keep: 5%s}"


def test_one_run_is_off_by_its_own_standard_deviations_and_all_runs_and_signs_are_alike():
    model = Model(named_design("2^4"), (Term(0, 1, 81),), faulty=1000)
    estimates = np.concatenate([batch.estimates for batch in Source.of(model, 1).batches(0, 8000)])
    responses = estimates @ model.design.contrasts.T
    runs = np.abs(responses).argmax(axis=1)
    # A run less the mean of the others, in that run's standard deviations.
    errors = responses[np.arange(8000), runs] * 16 / 15 / np.sqrt(model.variances())[runs]
    assert np.abs(errors).mean() == pytest.approx(1000, abs=z_limit(1) * np.abs(errors).std() / 8000**0.5)
    assert np.abs(np.abs(errors) - 1000).max() < 10
    assert stats.chisquare(np.bincount(2 * runs + (errors < 0), minlength=32)).pvalue > 0.001


def test_each_table_gains_the_column_and_the_clean_cells_are_those_of_a_study_without_it(cli):
    plain = dispsim.run(write(STUDY % ""), "out", workers=1)
    assert "faulty" not in plain.column_names
    assert "Reused 33.3% " in cli("run", write(STUDY % ", faulty: [0, 6, 1e8]"), "-o", "out", "-j", 1).err
    summary = dispsim.summarize("out")
    assert summary.slice(0, 2).drop_columns("faulty") == plain
    assert summary["faulty"].to_pylist() == [0, 0, 6, 6, 1e8, 1e8]
    assert len({*summary["beta"].to_pylist()}) == 1
    assert len({*summary["threshold"].to_pylist()}) == 2
    assert summary["ap"][0].as_py() > summary["ap"][2].as_py() > summary["ap"][4].as_py() == 0
    for name in ("summary.csv", "declared.csv"):
        assert list(csv_rows(Path("out", name).read_text())[0])[-2:] == ["finds", "faulty"]
    for name in ("rejection_rates.parquet", "replicates.parquet"):
        assert pq.read_schema(Path("out", name)).names[-2:] == ["finds", "faulty"]
    assert cli("summarize", "out").out.count("location {A}, EPower 0.9\n") == 1
    shutil.rmtree("out/checkpoints")
    assert dispsim.summarize("out") == summary


def test_shards_and_extending_draw_the_same_faults():
    file = write(STUDY % "" + "\nfaulty: 4\ncalibration: {under: dispersion}")
    dispsim.run(file, "whole", replicates=5000, workers=1)
    dispsim.run(file, "out", workers=1)
    for shard in ("3/3", "1/3", "2/3"):
        assert dispsim.run(file, "out", replicates=5000, shard=shard, workers=1).column_names[-1] == "faulty"
    dispsim.summarize("out")
    assert tables("out") == tables("whole")


def test_the_faults_go_down_the_table_unless_delta_varies_too(cli):
    scenarios = [{"dispersion": "A", "delta": 9}, {"dispersion": "B", "delta": [4, 9]}]
    study = {"methods": "LEN89", "replicates": 50, "faulty": [0, 6], "scenarios": scenarios}
    rates = [f"{rate:.3f}" for rate in dispsim.run(study, "out", workers=1)["ier"].to_pylist()]
    _, alone, *others = cli("summarize", "out", "--measure", "ier").out.split("\n\n")[:-1]
    title, _, header, *rows = alone.splitlines()
    assert (title, header.split()) == ("dispersion {A}, Δ = 9", ["faulty", "LEN89"])
    assert [row.split() for row in rows] == [["0σ", rates[0]], ["6σ", rates[1]]]
    assert [each.splitlines()[0] for each in others] == ["dispersion {B}", "dispersion {B}, one run off by 6σ"]


def test_a_verdict_names_no_dispersion_effect_where_the_fault_is_enough():
    alone, beside = {"dispersion": "{}", "delta": 1, "faulty": 10}, {"dispersion": "{A}", "delta": 9, "faulty": 10}
    assert Verdict("M", "fails", 0, alone, [alone, beside]).where("; ") == "with one run off by 10σ"
    both = Verdict("M", "fails", 0, alone, [beside | {"faulty": 0}, alone]).where("; ")
    assert both == "from Δ = 9 with dispersion {A}; with one run off by 10σ"


def test_a_verdict_blames_the_fault_and_not_equal_variances(cli):
    study = write("methods: JBMD\nreplicates: 400\nscenarios: {faulty: [30, 0, 10]}")
    assert "fails  with one run off by 10σ" in cli("run", study, "-j", 1).out


@pytest.mark.parametrize("value", ["-1", "1e9", "yes", "[]"])
def test_a_bad_size_is_refused(cli, value):
    assert "study.yaml:3: faulty: " in cli("run", write(STUDY % f", faulty: {value}"), code=2).err
