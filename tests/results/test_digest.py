"""The digest of paired differences."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import dispsim
from dispsim.calibration.carried_error import carried_error
from dispsim.calibration.records import read_calibrations, write_calibrations
from dispsim.calibration.store import SHIPPED_FILE
from dispsim.methods.location.lenth import Lenth
from dispsim.results.digest import comparisons
from dispsim.results.manifest import ThresholdRecord
from dispsim.results.reading import Results
from research import calibration_error
from tests.helpers import csv_rows, write

STUDY = """
methods: [LEN89, BM86, LN97]
against: BM86
replicates: 2000
scenarios: {every: {dispersion: [0, 2], location: [0, 1]}, delta: 2500, epower: 0.5}
"""


def digest_of(differences, error, replicates=10_000, level_se=0.0, nulls=1):
    """Of M, whose power is a half, against R. M's thresholds have that error, and the cells share `nulls` of them."""
    count = len(differences)
    shared = {"dispersion": "{A}", "location": "{B}", "epower": 0.5, "beta": 1.0}
    cells = [SimpleNamespace(**shared, delta=float(place), null=place % nulls) for place in range(count)]
    shared |= {"method": "M", "against": "R", "replicates": replicates, "ap": 0.5, "ap_se": error, "ier": 0.0}
    columns = {name: [value] * count for name, value in shared.items()} | {"delta": [cell.delta for cell in cells]}
    methods = [SimpleNamespace(label=label) for label in "MR"]
    study = SimpleNamespace(methods=methods, against=("R",), compared=[(0, 1)], faulty=False, cells=cells, level=0.05)
    thresholds = [
        ThresholdRecord(f"{label}{null}", label, "{}", 1, 2.0, "computed", level=0.05, level_se=se)
        for null in range(nulls)
        for label, se in (("M", level_se), ("R", 0.0))
    ]
    manifest = SimpleNamespace(study=study, thresholds=thresholds)
    return comparisons(Results(Path(), manifest, pa.table(columns), pa.table(columns | {"ap": differences})))[0]


@pytest.mark.parametrize("truth", [np.zeros(300), np.linspace(0, 0.02, 300)], ids=["alike", "never worse"])
def test_noise_seldom_makes_a_loss_and_the_bounds_hold_the_true_worst(truth):
    rng = np.random.default_rng(1)
    found = [digest_of(truth + 0.005 * rng.standard_normal(300), 0.005) for _ in range(300)]
    most = stats.binom.ppf(0.999, 300, 0.05)
    assert np.mean([each.worst.difference for each in found]) < -0.005
    assert sum(each.losses > 0 for each in found) <= most
    assert sum(not each.worst.low <= 0 <= each.worst.high for each in found) <= most
    assert np.std([each.mean for each in found]) == pytest.approx(found[0].mean_se, rel=3.3 / (2 * 300) ** 0.5)


def test_a_few_replicates_that_agree_win_nothing():
    assert digest_of([1.0, -1.0], 0.0, replicates=3).wins == digest_of([1.0], np.nan, replicates=1).wins == 0
    assert digest_of([1.0, -1.0], 0.0, replicates=30).wins == 1
    assert digest_of([1.0], np.nan, replicates=1).mean_se is None


def test_a_thresholds_error_is_twice_that_of_a_normal_statistic():
    levels, step = np.array([0.05, 0.05 + 1e-7]), np.array([1e-7])
    power, eer = stats.norm.sf(stats.norm.isf(levels) - 2), 1 - (1 - levels) ** 12
    for measure, rates in (("ap", power), ("eer", eer)):
        assert carried_error(measure, rates[:1], levels[:1], step) == pytest.approx(2 * np.diff(rates), rel=1e-4)
        assert carried_error(measure, np.array([0.0, 1.0]), levels, step).tolist() == [0, 0]


def test_it_widens_each_margin_and_averages_out_only_among_thresholds():
    carried = 2 * 0.001 * stats.norm.pdf(0) / stats.norm.pdf(stats.norm.isf(0.05))
    found = digest_of([0.02] * 16, 0.004, replicates=10**9, level_se=0.001)
    assert found.best.high - 0.02 == pytest.approx(stats.norm.isf(0.025 / 16) * np.hypot(0.004, carried))
    assert (found.wins, digest_of([0.02] * 16, 0.004).wins) == (0, 16)
    assert found.mean_se == pytest.approx(np.hypot(0.004 / 4, carried))
    assert digest_of([0.02] * 16, 0.0, level_se=0.001, nulls=4).mean_se == pytest.approx(carried / 2)


def test_the_error_of_a_level_allows_for_a_lucky_check_and_for_a_step_in_a_discrete_statistic():
    usual = read_calibrations(SHIPPED_FILE)[0].model_copy(update={"rate": "eer", "replicates": 10_000})

    def error(eer, threshold_se=0.1):
        found = {"eer": eer, "eer_se": (eer * (1 - eer) / 10_000) ** 0.5, "threshold_se": threshold_se}
        return usual.model_copy(update=found).level_error()

    binomial = pytest.approx(stats.binom.std(10_000, 0.05) / 10_000)
    assert [error(0.05), error(0.045), error(0), error(0.03, threshold_se=0)] == [binomial] * 4
    assert error(0.03) == pytest.approx(0.02)


def test_the_confidence_holds_over_fresh_calibrations():
    trials = [calibration_error.trial("LEN89", "2^3", "eer", seed, replicates=2000, nulls=500) for seed in range(2, 22)]
    most = stats.binom.ppf(0.999, 20, 0.05) / 20
    for measure in range(4):
        found = [each.digests[measure] for each in trials]
        assert calibration_error.false_share(found) <= most
        assert calibration_error.spread_over_error(found) ** 2 < stats.chi2.ppf(0.999, 20) / 20
    assert calibration_error.false_share([each.uncarried[0] for each in trials]) > most


class Copy(Lenth):
    name = "COPY"
    other_names = ()


def test_a_copy_of_a_method_neither_wins_nor_loses_in_a_new_folder_or_an_old_one():
    methods = [Copy, "LEN89", {"LEN89": {"label": "twin"}}]
    study = {"methods": methods, "against": "LEN89", "replicates": 50_000, "scenarios": {"location": "A", "beta": 1}}
    file, thresholds = Path("out/manifest.json"), []
    for seed, name in enumerate(methods[:2], start=1):
        dispsim.calibrate({"methods": [name]}, eer=0.05, replicates=2000, seed=seed, output="own.json", workers=1)
        thresholds += read_calibrations(Path("own.json"))
    write_calibrations(Path("both.json"), thresholds)
    dispsim.run(study, "out", calibration="both.json", workers=1)
    cell = dispsim.summarize("out", differences=True).to_pylist()[0]
    assert abs(cell["ap"]) > 5 * cell["ap_se"]
    for _ in ("new", "old"):
        copy, twin = dispsim.summarize("out", digest=True).to_pylist()
        assert (copy["wins"], copy["losses"]) == (0, 0)
        assert copy["best_low"] < 0 < copy["best_high"]
        assert twin["mean"] == twin["mean_se"] == 0
        manifest = json.loads(file.read_text())
        for threshold in manifest["thresholds"]:
            threshold.pop("level", None), threshold.pop("level_se", None)
        file.write_text(json.dumps(manifest))


def test_the_highest_ier_covers_cells_with_nothing_to_find_and_outlives_a_filter(cli):
    study = {
        "methods": ["LEN89", "DONG93"],
        "against": "DONG93",
        "scenarios": [{}, {"location": ["A", "B"], "beta": 1}],
    }
    own, baseline, *rest = dispsim.run(study, "out", workers=1)["ier"].to_pylist()
    assert min(own, baseline) > max(rest)
    (row,) = dispsim.summarize("out", digest=True, methods="LEN89").to_pylist()
    assert list(row.items())[-2:] == [("highest_ier", own), ("against_highest_ier", pytest.approx(baseline))]
    lines = cli("summarize", "out", "--digest").out.splitlines()
    ends = [line.split()[-1] for line in lines if line.startswith("  ")]
    assert ends == ["IER", f"{own:.3f}", f"{baseline:.3f}"]


def test_the_digest_is_that_of_the_table_and_every_command_gives_it(cli):
    ran = cli("run", write(STUDY), "-o", "out", "-j", 1).out
    rows = [row for row in csv_rows(Path("out/differences.csv").read_text()) if row["method"] == "LN97" and row["ap"]]
    values = [float(row["ap"]) for row in rows]
    found = dispsim.summarize("out", digest=True, methods="LN97").to_pylist()[0]
    assert (found["cells"], found["wins"], found["losses"]) == (4, 3, 1)
    assert (found["mean"], found["best"], found["worst"]) == (pytest.approx(np.mean(values)), max(values), min(values))
    assert found["worst_case"] == "location {A}, EPower 0.5"
    best = rows[np.argmax(values)]["location"]
    assert found["best_case"] == f"dispersion {{A B}}, location {best}, EPower 0.5, Δ = 2500"
    for text in (ran, *(cli("summarize", "out", *words).out for words in ([], ["--digest"], ["--differences"]))):
        assert "Average power minus that of BM86, over 4 cells" in text
        assert f"worst {found['worst']:+.3f} ({found['worst_low']:+.3f} to " in text
        assert found["best_case"] in text
        assert "treats all columns" in " ".join(text.split())
        assert max(map(len, text.split("\n"))) <= 80
    for style in ("markdown", "latex"):
        assert f"{found['mean']:+.4f} ({found['mean_se']:.4f})" in cli("summarize", "out", "--format", style).out
    (errors,) = json.loads(
        cli(*["summarize", "out", "--digest", "--measure", "ier", "--method", "LN97", "--format", "json"]).out
    )
    assert errors["losses"] >= 4
    assert errors["worst"] > 0.05 > errors["best"]
