"""The robust method's shipped thresholds, and its rates."""

import math
from dataclasses import replace

import numpy as np
import pytest

import dispsim
from dispsim.calibration.curves import SHIPPED_FOLDER, null_curves
from dispsim.calibration.fault_check import LEVEL, check_thresholds
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.store import ThresholdStore
from dispsim.designs.catalogue import named_design, standard_design
from dispsim.designs.completion import complete
from dispsim.methods.registry import find_method
from dispsim.methods.robust.lost import LostRun, lost_first, with_lost_run
from dispsim.methods.robust.methods import robust_posterior
from dispsim.model import Model
from tests.helpers import null_data, reference, z_limit

THRESHOLDS = reference("robust_thresholds.csv")


def shipped_curves(method, design):
    request = ThresholdRequest(method, Model(design), "ier", LEVEL)
    assert (SHIPPED_FOLDER / f"{request.subject}.npz").exists()
    return null_curves(request, None)


@pytest.mark.parametrize("row", THRESHOLDS, ids=lambda row: f"{row['method']}-{row['runs']}-{row['rate']}")
def test_shipped_thresholds_match_a_separate_implementation(row):
    design, theirs, error = standard_design(int(row["runs"])), float(row["threshold"]), float(row["threshold_se"])
    check = check_thresholds(design)
    # The check's thresholds come with no standard error, but theirs gives it.
    limit = z_limit(2 * len(THRESHOLDS)) * error * math.sqrt(1 + int(row["replicates"]) / check.replicates)
    if row["method"] == "faulty":
        assert abs(check.faulty - theirs) < limit
        return
    assert abs((check.location if row["method"] == "RBM" else check.dispersion)[row["rate"]] - theirs) < limit
    found = ThresholdStore().look_up(ThresholdRequest(find_method(row["method"])(), Model(design), row["rate"], LEVEL))
    ours = found.calibration
    assert found.origin == "shipped"
    assert abs(ours.threshold - theirs) < z_limit(2 * len(THRESHOLDS)) * math.hypot(error, ours.threshold_se)


@pytest.mark.parametrize("runs", [8, 16, 32, 64, 128])
def test_the_checks_thresholds_are_those_of_the_shipped_null_distributions(runs):
    design = standard_design(runs)
    check = check_thresholds(design)
    for name, thresholds in (("RBM", check.location), ("RBMD", check.dispersion)):
        curves = shipped_curves(find_method(name)(), design)
        assert {rate: curves[rate].threshold(LEVEL) for rate in thresholds} == thresholds


def test_the_check_holds_its_rates_in_a_design_that_is_not_shipped():
    half = named_design("PB12").levels
    design, count = replace(named_design("PB24"), contrasts=complete(np.vstack([half, -half]))), 4000
    check, found = check_thresholds(design), robust_posterior(null_data(design, count))
    spread = z_limit(2) * math.sqrt(1 / count + 1 / check.replicates)
    for declared in (
        (found.faulty > check.faulty).any(axis=1),
        (found.location() > check.location["ier"]).mean(axis=1),
    ):
        assert abs(declared.mean() - LEVEL) < spread * declared.std()


def test_any_lost_run_has_the_one_shipped_null_distribution():
    design, count = lost_first(named_design("2^(6-2)"), 11), 4000
    threshold = shipped_curves(LostRun(), design)["ier"].threshold(LEVEL)
    assert threshold == pytest.approx(0.34, abs=0.01)  # a separate implementation's, to its two digits
    declared = LostRun().decide(null_data(design, count), threshold).mean(axis=1)
    assert abs(declared.mean() - LEVEL) < z_limit(1) * declared.std() / math.sqrt(count)


@pytest.mark.parametrize("name", ["2^3", "PB12", "2^4"])
def test_rbmcs_shipped_thresholds_hold_their_rate_on_fresh_data(name):
    design, method, count = named_design(name), find_method("robust-crowded")(), 2000
    found = ThresholdStore().look_up(ThresholdRequest(method, Model(design), "ier", LEVEL))
    assert found.origin == "shipped"
    data, lost = null_data(design, count), with_lost_run(method)
    statistic = method.statistic(data)
    for declared in (
        statistic > found.calibration.threshold,
        statistic > shipped_curves(method, design)["ier"].threshold(LEVEL),
        lost.decide(data, shipped_curves(lost, design)["ier"].threshold(LEVEL)),
    ):
        shares = declared.mean(axis=1)
        assert abs(shares.mean() - LEVEL) < z_limit(9) * shares.std() / math.sqrt(count)


def test_rates_match_a_separate_implementation():
    rows = reference("robust_rates.csv")
    scenarios = [
        {name: row[name].strip("{}").split() for name in ("dispersion", "location")}
        | {name: float(row[name]) for name in ("delta", "epower", "faulty") if row[name] not in ("", "1")}
        for row in rows[::2]
    ]
    methods = [{row["method"]: {"threshold": float(row["threshold"])}} for row in rows[:2]]
    ours = dispsim.run({"replicates": 2048, "methods": methods, "scenarios": scenarios}, "out", workers=1).to_pylist()
    scores = []
    for own, theirs in zip(ours, rows, strict=True):
        for name in (name for name in ("ier", "eer", "ap") if theirs[name]):
            error = float(theirs[f"{name}_se"]) * math.sqrt(1 + int(theirs["replicates"]) / own["replicates"])
            scores.append((own[name] - float(theirs[name])) / error)
    assert np.abs(scores).max() < z_limit(len(scores))


def test_rbm_plans_a_non_regular_design(monkeypatch):
    monkeypatch.setattr("dispsim.planning.power._REPLICATES", 128)
    rows = dispsim.plan(5, difference=3, methods=["RBM"], runs=12).to_pylist()
    assert [(row["design"], row["method"]) for row in rows] == [("PB12", "RBM")]
    assert 0.5 < rows[0]["power"] < 1
