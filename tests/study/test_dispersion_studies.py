"""Methods that find dispersion effects, from the scenario file to the report."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import dispsim
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.store import ThresholdStore
from dispsim.designs.catalogue import named_design
from dispsim.methods.dispersion.sequential import LocationModel
from dispsim.methods.registry import find_method
from dispsim.model import Model
from dispsim.report.study.figures import Drawings
from dispsim.report.study.rows import StudyRows
from dispsim.report.style import journal_style
from dispsim.results.reading import open_results
from tests.helpers import CONFIGS, reference, tables, write, z_limit
from tests.methods import plain_dispersion
from tests.report.test_report import Page, assert_tidy, leave_unpainted

SIX = ["JBM", "JBMD", "BM86b", "BH97", "BN01", "ML01"]
MIXED = """
replicates: 600
methods: [BM86, JBM, JBMD, BH97, ML01: {location: known, label: ML-known}, BN01: {location: {BP91: {pooled: 0.5}}}]
calibration: {replicates: 2000}
scenarios: [{dispersion: A, location: C, epower: 0.5, delta: [1, 25], keep: 20}, {dispersion: {A: 9, B: 1, C: 0.1}}]
"""


@pytest.fixture
def short_calibration(monkeypatch):
    """Of the BP91 inside MIXED's BN01, which its `calibration` does not reach."""
    monkeypatch.setattr(find_method("BP91"), "null_replicates", lambda self, runs: 20_000)


def test_shipped_thresholds_match_a_separate_implementation():
    rows = reference("dispersion_thresholds.csv")
    for row in rows:
        name, _, known = row["method"].partition("-")
        method = find_method(name)(**({"location": LocationModel()} if known else {}))
        ours = (
            ThresholdStore()
            .look_up(ThresholdRequest(method, Model(named_design("2^4")), row["rate"], 0.05))
            .calibration
        )
        error = math.hypot(ours.threshold_se, float(row["threshold_se"]))
        assert ours.threshold == pytest.approx(float(row["threshold"]), abs=z_limit(len(rows)) * error), row


def test_rates_match_a_separate_implementation():
    rows = reference("dispersion_rates.csv")
    thresholds = {row["method"]: row["threshold"] for row in rows}
    inner = {name: "" if name.startswith("JBM") else ", location: {LEN89: {threshold: 2.156}}" for name in SIX}
    methods = [f"{name}: {{threshold: {thresholds[name]}{inner[name]}}}" for name in SIX]
    methods.append(f"BH97: {{threshold: {thresholds['BH97-known']}, location: known, label: BH97-known}}")
    cell = "{{dispersion: {}, location: {}, delta: {}}}"
    cells = {cell.format(r["dispersion"][1:-1].split(), r["location"][1:-1].split(), r["delta"]): 0 for r in rows}
    study = write(f"replicates: 20000\nepower: 0.5\nmethods: [{', '.join(methods)}]\nscenarios: [{', '.join(cells)}]")
    ours = {(r["dispersion"], r["location"], r["delta"], r["method"]): r for r in dispsim.run(study).to_pylist()}
    for row in rows:
        found = ours[row["dispersion"], row["location"], float(row["delta"]), row["method"]]
        for measure in ("ier", "eer", "ap"):
            if not row[measure]:
                assert found[measure] is None
                continue
            error = math.hypot(found[f"{measure}_se"], float(row[f"{measure}_se"]))
            assert found[measure] == pytest.approx(float(row[measure]), abs=z_limit(3 * len(rows)) * error), row


@pytest.mark.parametrize("design", ["2^(7-4)", "{generators: [E=-ABC, F=BCD]}", "2^(8-3)"])
@pytest.mark.parametrize("rate", ["ier", "eer"])
def test_shipped_thresholds_hold_their_rates_with_no_wait(cli, design, rate):
    study = write(
        f"design: {design}\nreplicates: 4000\nmethods: {SIX}\ncalibration: {{{rate}: 0.05}}\nscenarios: [{{}}]"
    )
    assert "Calibrating" not in cli("run", study, "-j", 1).err
    for row in dispsim.summarize().to_pylist():
        assert row[rate] == pytest.approx(0.05, abs=z_limit(36) * row[f"{rate}_se"] * math.sqrt(1 + 4000 / 200_000))


def test_a_test_follows_what_its_location_method_declares():
    plugin = write(
        "import numpy as np, dispsim\nclass Coin(dispsim.Method):\n    name = 'COIN'\n    randomised = True\n"
        "    def statistic(self, data):\n        return data.rng.random(data.estimates.shape)\n",
        "coin.py",
    )
    study = write(
        "replicates: 40\nmethods: [&coin {COIN: {threshold: 0.8}}, BH97: {location: *coin, threshold: 0.2}]\n"
        "scenarios: {dispersion: A, delta: 9, keep: 40}"
    )
    dispsim.run(study, "out", plugins=[plugin], workers=2)
    table = pq.read_table("out/replicates.parquet")
    estimates, declared = (np.reshape(table[name], (40, 2, 15)) for name in ("estimate", "declared"))
    contrasts = named_design("2^4").contrasts
    for (b, _), (model, found) in zip(estimates, declared, strict=True):
        assert found.tolist() == [p <= 0.2 for p in plain_dispersion.bergman_hynen(contrasts @ b, contrasts, model)]


def test_the_measures_refer_to_the_dispersion_effects_and_every_table_says_so(cli, monkeypatch, short_calibration):
    rows = dispsim.run(write(MIXED), "out", workers=1).to_pylist()
    assert [row["finds"] for row in rows[:6]] == ["location"] * 2 + ["dispersion"] * 4
    assert [(row["ap"] is not None, row["jp"] is not None) for row in rows[2::6]] == [(0, 0), (1, 0), (1, 1)]
    rates = pq.read_table("out/rejection_rates.parquet").to_pylist()
    last = [row for row in rates if row["method"] == "JBMD" and row["delta"] is None]
    assert [row["effect"] for row in last if row["active"]] == ["A", "C"]
    assert rows[14]["ap"] == pytest.approx(np.mean([row["rate"] for row in last if row["active"]]))
    assert rows[14]["ier"] == pytest.approx(np.mean([row["rate"] for row in last if not row["active"]]))
    for name, content in tables("out").items():
        assert (content.split("\n")[0].split(",") if name.endswith("csv") else list(content))[-1] == "finds"
    for style, tables_of_each in (("table", 2), ("markdown", 1), ("latex", 1)):
        out = cli("summarize", "out", "--measure", "ier", "--format", style).out
        assert out.count("finding location effects") == out.count("finding dispersion effects") == tables_of_each
    shutil.rmtree("out/checkpoints")
    assert dispsim.summarize("out").to_pylist() == rows

    leave_unpainted(monkeypatch)
    cli("report", "out")
    assert "Average power: finding dispersion effects" in Page("out/report/report.html").text
    with journal_style():
        for drawing in Drawings(StudyRows(open_results("out"), "dispersion")):
            assert_tidy(drawing.figure)
            assert "BM86" not in [text.get_text() for text in drawing.figure.legends[0].get_texts()]


def test_shards_workers_and_calibration_files_give_the_same_tables(cli, empty_cache, short_calibration):
    cli("run", write(MIXED), "-o", "whole", "-j", 1)
    cli("calibrate", "study.yaml", "-o", "c.json", "-j", 1)
    empty_cache()
    for shard in ("2/3", "1/2", "3/3"):
        cli("run", "study.yaml", "-o", "out", "--shard", shard, "-j", 2)
    cli("summarize", "out")
    cli("run", "study.yaml", "-o", "given", "--calibration", "c.json", "-j", 1)
    assert tables("out") == tables("whole") == tables("given")
    assert "Reused 100% " in cli("run", "study.yaml", "-o", "out").err


def test_the_inner_method_stays_at_ier_5_percent_and_the_null_stays_complete():
    study = "methods: [LEN89, BH97]\nreplicates: 10\nscenarios: {dispersion: A, delta: [4, 400]}\ncalibration: "
    usual = dispsim.run(write(study + "{ier: 0.05}"), "usual", workers=1)["threshold"].to_pylist()
    table = dispsim.run(write(study + "{eer: 0.05, under: dispersion}"), "out", workers=1)
    lenth, first, other_lenth, second = table["threshold"].to_pylist()
    assert lenth != other_lenth
    assert first == second == pytest.approx(0.0034, abs=0.0002)
    assert json.loads(Path("out/manifest.json").read_text())["thresholds"][1]["location_threshold"] == usual[0]
    assert dispsim.calibrate("study.yaml", replicates=2000)["finds"].to_pylist() == [
        "location",
        "dispersion",
        "location",
    ]


def test_a_plugin_may_find_dispersion_effects(cli):
    source = (
        "import numpy as np, dispsim\nclass Spread(dispsim.Method):\n    name = 'SPREAD'\n    finds = 'dispersion'\n"
        "    def statistic(self, data):\n        squares = data.responses**2\n"
        "        return np.abs(squares @ data.contrasts) / squares.sum(axis=1, keepdims=True)\n"
    )
    study = write("methods: SPREAD\ncalibration: {replicates: 20000}\nscenarios: {dispersion: B, delta: [1, 400]}")
    null, strong = dispsim.run(study, plugins=[write(source, "mine.py")]).to_pylist()
    assert null["ier"] == pytest.approx(0.05, abs=z_limit(1) * 1.1 * null["ier_se"])
    assert (strong["finds"], null["ap"]) == ("dispersion", None)
    assert strong["ap"] > 0.9
    write(source.replace("'dispersion'", "'spread'"), "mine.py")
    assert 'must have `finds = "location"`' in cli("run", study, "--plugin", "mine.py", code=2).err


def test_a_plugin_keeps_a_name_that_dispsim_took_later():
    plugin = write((CONFIGS / "trimmed_mean.py").read_text().replace('"TRIM"', '"BH97"'), "mine.py")
    table = dispsim.run(write("methods: [BH97: {share: 0.5, threshold: 4}]\nscenarios: [{}]"), plugins=[plugin])
    assert table["finds"].to_pylist() == ["location"]


@pytest.mark.parametrize("design", ["2^3", "2^4", "2^7"])
def test_the_limits_of_delta_and_beta(design):
    study = write(
        f"design: {design}\nreplicates: 30\nmethods: [{', '.join(f'{name}: {{threshold: 0.6}}' for name in SIX)}]\n"
        "delta: [1e-8, 1e8]\nbeta: [1e-8, 1e8]\n"
        "scenarios: [{dispersion: A, location: B}, {dispersion: [A, B, C], location: C}]"
    )
    rows = dispsim.run(study, workers=1).to_pylist()  # an overflow or a NaN would be a warning, and so an error
    assert {row["ap"] for row in rows if row["method"] == "JBM" and row["dispersion"] == "{A}" and row["beta"] > 1} == {
        1
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("design: PB12\nmethods: [LEN89, JBM]", "study.yaml:2: JBM needs a regular design"),
        ("design: PB12\nmethods: BH97", "BH97 needs a regular design"),
        ("methods: [BH97: {location: JBMD}]", "JBMD finds dispersion effects"),
        ("methods: [BH97: {location: [A, B]}]", "expected `known` or one location method"),
        ("methods: [BH97: {location: LEN98}]", "did you mean 'LEN89'?"),
        ("methods:\n- BH97:\n    location:\n      BP91: {pooled: 0.01}", "pools none"),
        ("methods: [JBMD: {hedge: 0.5}]", "unknown option 'hedge'"),
    ],
)
def test_refusals(cli, text, cause):
    assert cause in cli("run", write(f"{text}\nscenarios: [{{}}]"), code=2).err


def test_a_known_model_that_leaves_nothing_is_named(cli):
    study = write("methods: [ML01: {location: known}]\nscenarios: {location: [A, B, C, D], beta: 1}")
    assert "location {A B C D} leaves ML01 no degrees of freedom" in cli("run", study).err
    assert dispsim.summarize()["ier"].to_pylist() == [0]
