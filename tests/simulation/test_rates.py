"""Whole simulations against independent values."""

import math
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import dispsim
from dispsim.designs.catalogue import named_design
from dispsim.simulation.tallies import MEASURES, declared_counts, measures, tally
from tests.helpers import PAPER_METHODS, csv_rows, reference, write, z_limit
from tests.methods import plain


def test_rates_match_a_separate_implementation():
    study = write(
        PAPER_METHODS
        + """
replicates: 30000
delta: [1, 4, 9, 25, 100, 400, 2500]
epower: 0.5
scenarios:
- {dispersion: A}
- {dispersion: [A, B]}
- {dispersion: A, location: [B, AB]}
- {dispersion: [A, B], location: A}
"""
    )
    scores = []
    for ours, theirs in zip(dispsim.run(study).to_pylist(), reference("rates.csv"), strict=True):
        assert (ours["dispersion"], ours["location"], ours["method"]) == (
            theirs["dispersion"],
            theirs["location"],
            theirs["method"],
        )
        assert ours["delta"] == float(theirs["delta"])
        for name in ("ier", "eer", "ap", "jp"):
            assert (ours[name] is None) == (theirs[name] == "")
            if theirs[name]:
                scores.append(
                    (ours[name] - float(theirs[name])) / math.hypot(ours[f"{name}_se"], float(theirs[f"{name}_se"]))
                )
    assert np.abs(scores).max() < z_limit(len(scores))
    # The 11 or so scores of a cell are correlated; at worst they are one score, which leaves 28.
    assert np.mean(np.square(scores)) < stats.chi2.ppf(0.999, 28) / 28


def test_a_non_regular_design_with_skewed_errors_and_additive_variance_matches_a_plain_simulation():
    study = write(
        "design: PB12\nvariance: additive\nerrors: exponential\nreplicates: 50000\nmethods: [LEN89: {threshold: 2.2}]\n"
        "scenarios: [{dispersion: {A: 4, -C: 2}, location: [-B], beta: 0.6}]"
    )
    (ours,) = dispsim.run(study).to_pylist()
    x = named_design("PB12").contrasts
    noise = np.random.default_rng(1).exponential(size=(20_000, 12)) - 1
    estimates = (-0.6 * x[:, 1] + noise * np.sqrt(1 + 0.6 * x[:, 0] - x[:, 2] / 3)) @ x / 12
    declared = np.array([np.abs(row) > 2.2 * plain.scale("LEN89", row.tolist()) for row in estimates])
    for name, values in (("ap", declared[:, 1]), ("ier", np.delete(declared, 1, axis=1).mean(axis=1))):
        assert abs(ours[name] - values.mean()) < z_limit(2) * math.hypot(ours[f"{name}_se"], stats.sem(values))


@pytest.mark.parametrize("design", ["2^3", "PB12", "2^4"])
def test_standard_errors_match_the_scatter_of_repeated_runs(design):
    # Cells that differ only in a negligible Δ have the same rates and independent streams.
    repeats = 150
    study = write(
        f"design: {design}\nreplicates: 2048\nmethods: [LEN89, LN97: {{permutations: 200, threshold: 0.17}}]\n"
        f"scenarios: [{{dispersion: A, location: [B, C], epower: 0.5, delta: {[9 + i / 1e6 for i in range(repeats)]}}}]"
    )
    rows = dispsim.run(study).to_pylist()
    for method in ("LEN89", "LN97"):
        for name in MEASURES:
            values, errors = np.array([(row[name], row[f"{name}_se"]) for row in rows if row["method"] == method]).T
            ratio = values.std(ddof=1) / errors.mean()
            assert ratio == pytest.approx(1, abs=z_limit(30) / math.sqrt(2 * (repeats - 1)))


def test_a_fraction_has_the_rates_of_its_full_factorial():
    scenario = "\nscenarios: [{dispersion: [%s], location: [B, %s], delta: 25, epower: 0.5}]"
    full = dispsim.run(write("design: 2^4" + scenario % ("ABC", "-BCD"), "full.yaml"))
    part = dispsim.run(write("design: {generators: 'E=ABC, F=-BCD'}" + scenario % ("ABC", "ADE"), "part.yaml"))
    assert part["location"][0].as_py() == "{B -F}"
    part = dispsim.run(write("design: {generators: 'E=ABC, F=-BCD'}" + scenario % ("E", "F"), "part.yaml"))
    assert part.drop_columns(["dispersion", "location"]) == full.drop_columns(["dispersion", "location"])


def test_every_table_follows_from_the_kept_replicates():
    study = write("replicates: 300\nscenarios: [{dispersion: A, location: [-B, AB], delta: 9, epower: 0.9, keep: 999}]")
    summary = dispsim.run(study, "out").to_pylist()
    kept = pq.read_table("out/replicates.parquet")
    assert kept.column_names[5:] == ["replicate", "method", "effect", "estimate", "declared", "finds"]
    assert kept["replicate"].to_pylist() == np.repeat(np.arange(1, 301), 60).tolist()
    estimates, declared = (kept[name].to_numpy().reshape(300, 4, 15) for name in ("estimate", "declared"))
    lenth = [np.abs(row) > summary[0]["threshold"] * plain.scale("LEN89", row.tolist()) for row in estimates[:, 0]]
    assert (declared[:, 0] == lenth).all()
    assert estimates[:, 0, 1].mean() == pytest.approx(
        -summary[0]["beta"], abs=z_limit(1) * stats.sem(estimates[:, 0, 1])
    )
    rates = pq.read_table("out/rejection_rates.parquet")
    assert rates["rejections"].to_pylist() == declared.sum(axis=0).ravel().tolist()
    assert rates["rate_se"].to_pylist() == pytest.approx(stats.sem(declared).ravel())
    assert [row["effect"] for row in rates.to_pylist()[:15] if row["active"]] == ["B", "AB"]
    counts = [int(row["count"]) for row in csv_rows(Path("out/declared.csv").read_text())]
    assert counts == [count for each in declared.sum(axis=2).T for count in np.bincount(each, minlength=16)]
    assert [row["jp"] for row in summary] == pytest.approx(declared[:, :, [1, 4]].all(axis=2).mean(axis=0))


@given(st.lists(st.booleans(), min_size=7, max_size=15), st.integers(2, 50), st.integers(0, 999))
def test_measures_are_means_over_data_sets(active, count, seed):
    active, rng = np.array(active), np.random.default_rng(seed)
    declared = rng.random((count, len(active))) < rng.random((count, 1))
    false, true = declared[:, ~active].sum(axis=1), declared[:, active].sum(axis=1)
    actives, inactives = int(active.sum()), int((~active).sum())
    expected = {
        "ier": false / inactives if inactives else None,
        "eer": false > 0 if inactives else None,
        "ap": true / actives if actives else None,
        "jp": true == actives if actives > 1 else None,
        "fdr": false / np.maximum(false + true, 1) if inactives else None,
    }
    total = (tally(declared[:1], active) + tally(declared[1:], active))[None]
    found = measures(total, len(active), actives)
    for name, values in expected.items():
        wanted = (np.nan, np.nan) if values is None else (values.mean(), values.std(ddof=1) / count**0.5)
        assert (found[name][0], found[f"{name}_se"][0]) == pytest.approx(wanted, nan_ok=True, abs=1e-12)
    assert (declared_counts(total, len(active), actives) == np.bincount(false + true, minlength=len(active) + 1)).all()
