"""`against`: paired differences."""

import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dispsim
from dispsim.methods.location.berk_picard import BerkPicard
from dispsim.results.reading import open_results
from dispsim.simulation.jobs import Job
from dispsim.simulation.tallies import Outcomes, paired_measures
from tests.helpers import contents, csv_rows, tables, write

PLAIN = """
methods: [LEN89, BM86, LN97: {label: "=LN"}, BH97, BN01]
replicates: 700
scenarios: [{}, {dispersion: A, location: [B, AB], delta: 25, epower: 0.5, keep: 700}]
"""
STUDY = PLAIN + "against: [box-meyer, BN01]"


def plain_differences(one, other, active):
    def rates(declared):
        false, true = declared[:, ~active], declared[:, active]
        found = {"ier": false.mean(axis=1), "eer": false.any(axis=1)} if false.size else {}
        found |= {"ap": true.mean(axis=1)} if true.size else {}
        return found | ({"jp": true.all(axis=1)} if active.sum() > 1 else {})

    expected = {f"{name}{suffix}": np.nan for name in ("ier", "eer", "ap", "jp") for suffix in ("", "_se")}
    for name, values in rates(one).items():
        differences = 1.0 * values - rates(other)[name]
        expected |= {name: differences.mean(), f"{name}_se": differences.std(ddof=1) / len(one) ** 0.5}
    return pytest.approx(expected | {"replicates": len(one)}, nan_ok=True, abs=1e-12)


@given(st.sampled_from([7, 11, 15, 127]), st.floats(0, 1), st.floats(0, 1), st.floats(0, 1), st.integers(0, 99))
def test_a_paired_tally_gives_the_mean_and_error_of_each_data_sets_difference(effects, share, first, second, seed):
    rng = np.random.default_rng(seed)
    active, one, other = rng.random(effects) < share, *(rng.random((40, effects)) < p for p in (first, second))
    counts = Outcomes(one, active).paired_tally(Outcomes(other, active))
    found = paired_measures(counts[None], effects, int(active.sum()))
    assert {name: values[0] for name, values in found.items()} == plain_differences(one, other, active)


def test_the_table_agrees_with_the_kept_replicates():
    dispsim.run(write(STUDY), "out", workers=1)
    rows = csv_rows(Path("out/differences.csv").read_text())
    assert " ".join(rows[0]) == (
        "dispersion location delta epower beta method against replicates ier ier_se eer eer_se ap ap_se jp jp_se"
    )
    pairs = [("LEN89", "BM86"), ("'=LN", "BM86"), ("BH97", "BN01")]
    assert [(row["method"], row["against"]) for row in rows] == pairs * 2
    declared = pq.read_table("out/replicates.parquet")["declared"].to_numpy().reshape(700, 5, 15)
    for row, (one, other, active) in zip(rows[3:], [(0, 1, [1, 4]), (2, 1, [1, 4]), (3, 4, [0])], strict=True):
        found = {name: float(value or "nan") for name, value in list(row.items())[7:]}
        assert found == plain_differences(declared[:, one], declared[:, other], np.isin(range(15), active))
    differences = open_results("out").differences
    shutil.rmtree("out/checkpoints")
    assert open_results("out").differences == differences


def test_workers_shards_resuming_and_extending_give_identical_tables():
    plain = "methods: [LEN89, BM86, LN97]\nscenarios: [{}, {location: [A, B], beta: 1, keep: 9}]\n"
    dispsim.run(write(plain + "against: BM86"), "whole", replicates=5001, workers=2)
    dispsim.run(write(plain), "out", replicates=1000, workers=1)
    dispsim.run(write(plain + "against: BM86"), "out", replicates=333, workers=1)
    for shard in ("2/7", "3/3", "1/3"):
        dispsim.run("study.yaml", "out", replicates=5001, shard=shard, workers=1)
    with pytest.raises(dispsim.IncompleteError, match="Missing shards, of 3: 2"):
        dispsim.summarize("out")
    dispsim.run("study.yaml", "out", replicates=5001, workers=1)
    assert tables("out") == tables("whole")


def test_a_study_without_it_keeps_its_work_and_tables(cli):
    dispsim.run(write(PLAIN), "plain", workers=1)
    dispsim.run(write(STUDY), "out", workers=1)
    assert tables("out").items() > tables("plain").items()
    saved = contents("out/checkpoints")
    assert "Reused 100% " in cli("run", write(PLAIN), "-o", "out").err
    assert tables("out") == tables("plain")
    assert "Reused 100% " in cli("run", write(STUDY), "-o", "out").err
    assert contents("out/checkpoints") == saved


def test_several_baselines_give_the_rows_of_each_alone_from_one_pass(cli):
    alone = {}
    for baseline in ("BM86", "=LN", "BN01"):
        dispsim.run(write(PLAIN + f"against: '{baseline}'"), "alone", workers=1)
        alone[baseline] = [
            dispsim.summarize("alone", **{shows: True}).to_pylist() for shows in ("differences", "digest")
        ]
    several = write(PLAIN + "against: [BM86, '=LN', BN01]")
    assert "Reused 100% " in cli("run", several, "-o", "alone").err

    dispsim.run(several, "out", workers=1)
    assert tables("out") == tables("alone")
    for _ in ("from the checkpoints", "from the tables"):
        found = [dispsim.summarize("out", **{shows: True}).to_pylist() for shows in ("differences", "digest")]
        for baseline, expected in alone.items():
            assert [[row for row in rows if row["against"] == baseline] for rows in found] == expected
        shutil.rmtree("out/checkpoints", ignore_errors=True)
    pairs = [("LEN89", "BM86"), ("=LN", "BM86"), ("BH97", "BN01"), ("LEN89", "=LN"), ("BM86", "=LN")]
    assert [(row["method"], row["against"]) for row in found[1]] == pairs


def test_each_method_sees_each_data_set_once_however_many_baselines(monkeypatch):
    seen, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job: seen.append((job.span, len(job.pairs))) or run(job))
    study = {"methods": ["LEN89", "BP91", "DONG93"], "against": [BerkPicard(pooled=0.6), "LEN89"], "scenarios": [{}]}
    dispsim.run(study, "out", workers=1)
    assert sum(stop - start for (start, stop), _ in seen) == 1825
    assert {pairs for _, pairs in seen} == {4}


def test_a_users_own_file_of_that_name_is_left_alone(cli):
    mine = write("mine", "out/differences.csv")
    for seed in (1, 2):
        cli("run", write(PLAIN), "-o", "out", "--seed", seed, "-j", 1)
    assert "would be overwritten" in cli("run", write(STUDY), "-o", "out", "-j", 1, code=2).err
    assert mine.read_text() == "mine"


def test_a_method_differs_from_its_twin_by_nothing():
    dispsim.run(write("methods: [LN97, LN97: {label: twin}]\nagainst: LN97\nscenarios: [{}]"), "out", workers=1)
    (row,) = open_results("out").differences.to_pylist()
    assert (row["method"], row["replicates"], row["ier"], row["ier_se"], row["ap"]) == ("twin", 1825, 0, 0, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("against: JBM", "'JBM' is not among the study's methods (LEN89, BP91, BM86, LN97)"),
        ("against: [LEN89, BM86, Lenth]", "LEN89 is named twice"),
        ("against: BH97\nmethods: [LEN89, BH97]", "no method but BH97 finds dispersion effects"),
        ("against: BP91\nmethods: [BP91: {label: a}, BP91: {label: b}]", "could be any of a, b"),
    ],
)
def test_refusals(cli, text, cause):
    err = cli("run", write(f"{text}\nscenarios: [{{}}]"), code=2).err
    assert err.startswith("study.yaml:1: against: ")
    assert cause in err
