import hashlib
import tempfile
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dispsim
from dispsim.commands.run_sheet import SheetOptions
from dispsim.datafile.load import load_experiment
from dispsim.datafile.options import ReadOptions
from dispsim.planning.blocking import blocking
from dispsim.planning.candidates import candidates
from dispsim.planning.run_sheet import run_sheet
from dispsim.planning.sheet_files import write_sheet
from tests.helpers import csv_rows
from tests.planning.sheets import fill, rows_of

NAMES = ["Temp", "A", "x1", "Gas", "-dP", "=cmd()", "Flow, in", "温度", "Day", "Operator", "Time (min)", "@home", "L×W"]
NUMBERS = [("160", "180"), ("-5", "0.25"), ("1", "2"), ("0", "1"), ("1e-4", "3e-4"), ("20 °C", "35 °C"), ("5%", "10%")]
WORDS = [
    ("Air", "Argon"),
    ("Zinc", "Copper"),
    ("high", "low"),
    ("no", "yes"),
    ("-", "+"),
    ("=1+1", "@x"),
    ("a, b", 'c "d"'),
]
# Factors, runs, and the numbers of blocks that one replicate allows.
DESIGNS = [(3, 8, [1, 2, 4]), (4, 8, [1, 2, 4]), (5, 16, [1, 2]), (8, 12, [1, 2]), (7, 8, [1]), (9, 20, [1, 2])]


def candidate(factors, runs):
    return next(each for each in candidates(factors) if each.design.runs == runs)


@given(
    st.data(),
    st.sampled_from(DESIGNS),
    st.integers(1, 3),
    st.sampled_from([0, 0, 1, 2, 4, 8]),
    st.sampled_from(["csv", "xlsx"]),
)
def test_whatever_is_written_reads_back_as_planned(data, design, replicates, centre, suffix):
    count, runs, splits = design
    names = tuple(data.draw(st.permutations(NAMES))[:count])
    levels = {name: pair for name in names if (pair := data.draw(st.sampled_from([None, *NUMBERS, *WORDS])))}
    centre *= any(levels.get(name) not in WORDS for name in names)
    blocks = data.draw(st.sampled_from(splits)) * data.draw(st.sampled_from([1, replicates]))
    with tempfile.TemporaryDirectory() as folder:
        path, rng = Path(folder, f"runs.{suffix}"), np.random.default_rng(1)
        options = SheetOptions(write=path, levels=levels, blocks=blocks, centre=centre, replicates=replicates)
        sheet, reading = run_sheet(options.arrangement(candidate(count, runs), names), 1, path)
        write_sheet(path, sheet)
        rows = fill(path, lambda row: round(rng.normal(7, 2), 2))
        read = load_experiment(path, reading)
    assert reading == ReadOptions() or (not levels and {"Day", "Operator"} & set(names))
    assert read.warnings == []
    assert (read.design.factors, read.design.runs, list(read.responses)) == (names, runs, ["Response"])
    assert (len(rows), len(read.centre_rows), len(set(read.blocks or [1]))) == (
        runs * replicates + centre,
        centre,
        blocks,
    )
    for factor in read.factors:
        planned = levels.get(factor.name, ("-1", "1"))
        assert [factor.coded(each) for each in planned] == pytest.approx([-1, 1])
        assert planned not in WORDS or (factor.low, factor.high) == planned
    assert not any(read.design.effects[column] in names for column in read.marks)


@pytest.mark.parametrize(
    ("words", "digest"),
    [
        ("--factors 5 --runs 16", "92d3eb8c900e932a"),
        ("--factors 7 --runs 12 --seed 9", "f0eaebd08533b9dd"),
        ("--factors =cmd(),-dP,温度,Day --runs 8", "e7f8a7ce1587e8c6"),
    ],
)
def test_the_sheets_of_version_0_2_are_unchanged(cli, words, digest):
    cli("plan", *words.split(), "--write", "runs.csv")
    assert hashlib.sha256(Path("runs.csv").read_bytes()).hexdigest()[:16] == digest


def test_blocks_are_run_in_turn_and_never_become_a_finding(cli):
    words = "--factors Temp,Time,Gas,Flow --runs 16 --levels Temp=180,160 --levels Gas=Neon,Argon --blocks 2 --centre 4"
    ended = cli("plan", *words.split(), "--write", "runs.csv")
    assert "2 blocks confound Temp:Time:Gas:Flow, and no main effect or two-factor" in " ".join(ended.out.split())
    assert "Temp is low at 160" in ended.err
    assert "warning" not in ended.err
    noise = np.random.default_rng(0)
    rows = fill("runs.csv", lambda row: round(noise.normal(50 * int(row["Block"]) + 9 * (row["Gas"] == "Argon")), 2))
    assert list(rows[0]) == [
        *["RunOrder", "StdOrder", "Block", "CenterPt", "Temp", "Time", "Gas", "Flow"],
        "Gas (coded)",
        "Response",
    ]
    assert [row["Block"] for row in rows] == ["1"] * 10 + ["2"] * 10
    assert (first := [int(row["StdOrder"]) for row in rows[:10]]) != sorted(first)
    centre = [(row["Block"], row["Temp"], row["Time"], row["Gas"]) for row in rows if row["CenterPt"] == "0"]
    assert sorted(centre) == [(block, "170", "0", gas) for block in "12" for gas in ("Argon", "Neon")]
    ended = cli("analyze", "runs.csv", "--format", "csv")
    assert "warning" not in ended.err
    assert {row["effect"]: float(row["difference"]) for row in csv_rows(ended.out)}["Gas"] == pytest.approx(9, abs=2)
    (best,) = dispsim.predict("runs.csv", maximize=True, eer=0.05).to_pylist()
    assert (best["Temp"], best["Time"], best["Gas"], best["Flow"]) == (None, None, "Argon", None)


def confounded_by_length(levels, blocks):
    words = (word for size in range(1, levels.shape[1] + 1) for word in combinations(range(levels.shape[1]), size))
    columns = ((len(word), levels[:, word].prod(axis=1)) for word in words)
    return Counter(size for size, x in columns if np.ptp(x) and not any(np.ptp(x[blocks == b]) for b in set(blocks)))


@pytest.mark.parametrize(
    ("factors", "runs"), [(3, 8), (4, 8), (5, 8), (4, 16), (5, 16), (6, 16), (8, 16), (9, 16), (6, 32)]
)
def test_no_other_blocks_confound_less(factors, runs):
    design = (chosen := candidate(factors, runs)).design
    for generators in (1, 2):
        splits = [
            (design.contrasts[:, each] > 0) @ 2 ** np.arange(generators)
            for each in combinations(range(runs - 1), generators)
        ]
        mains = [each for each in splits if not (np.eye(4)[each].T @ design.levels).any()]
        pairs = np.column_stack([design.levels[:, each].prod(axis=1) for each in combinations(range(factors), 2)])
        costs = [np.count_nonzero((np.eye(4)[each].T @ pairs).any(axis=0) & (pairs.sum(axis=0) == 0)) for each in mains]
        if not costs:
            with pytest.raises(dispsim.InputError, match="spare the main effects"):
                blocking(chosen, 2**generators, 1)
            continue
        lost = confounded_by_length(design.levels, blocking(chosen, 2**generators, 1).blocks)
        assert (lost[1], lost[2]) == (0, min(costs))


def test_a_2_to_the_6_in_eight_blocks_loses_only_longer_interactions():
    chosen = candidate(6, 64)
    assert confounded_by_length(chosen.design.levels, blocking(chosen, 8, 1).blocks) == {3: 4, 4: 3}


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("3 --runs 8 --replicates 2 --blocks 2", "hold whole replicates, and confound no effect"),
        ("3 --runs 8 --replicates 2 --blocks 4", "4 blocks confound ABC, and no main"),
        ("4 --runs 8 --blocks 2", "confound AD, BC, and no main effect. No split"),
        ("7 --runs 12 --blocks 2", "two-factor interactions only in part"),
        ("3 --runs 8 --blocks 2 --centre 3", "a multiple of 2 does"),
    ],
)
def test_plan_says_what_the_blocks_cost(cli, words, said):
    assert said in cli("plan", "--factors", *words.split(), "--write", "runs.csv", "--format", "csv").err


def test_text_stays_text_and_numbers_are_numbers():
    levels = {"=A1": ("=1+1", "-x"), "B": (-5, 0.5), "C": ("007", "012")}
    for name in ("runs.csv", "runs.xlsx"):
        dispsim.plan(["=A1", "B", "C"], runs=8, levels=levels, write=name)
    assert {(row["'=A1"], row["B"]) for row in rows_of("runs.csv")} == {
        (a, b) for a in ("'=1+1", "'-x") for b in ("-5", "0.5")
    }
    assert [{row[name] for row in rows_of("runs.xlsx")} for name in levels] == [set(each) for each in levels.values()]
    assert {cell.data_type for row in openpyxl.load_workbook("runs.xlsx").active for cell in row} == {"s", "n"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--levels A=1", "needs two levels"),
        ("--levels A=1,5,2,5", "with a decimal point"),
        ("--levels A=1,1.0", "twice"),
        ("--levels A=air,Air", "twice"),
        ("--levels A=1,2 --levels a=3,4", "given twice"),
        ("--levels Z=1,2", "no factor 'Z'"),
        ("--levels A", "write it like"),
        ("--levels A=y,y\x1b", "twice"),
        ("--levels A=a,b --levels B=a,b --levels C=a,b --centre 2", "no midpoint"),
        ("--blocks 3", "choose from 2, 4"),
        ("--blocks 8", "choose from 2, 4"),
        ("--blocks 0", "outside the limit"),
        ("--centre -1", "outside the limit"),
        ("--factors 4 --runs 12 --replicates 2", "already repeats some settings"),
        ("--factors Notes,B,C", "choose other names"),
        ("--replicates 200", "the limit is 1,024"),
        ("--factors Block,B,C --blocks 2", "rename that factor"),
    ],
)
def test_impossible_sheets(cli, words, cause):
    assert cause in cli("plan", "--factors", 3, "--runs", 8, "--write", "x.csv", *words.split(), code=2).err
    assert not list(Path().iterdir())


def test_the_sheets_options_need_a_sheet(cli):
    assert "--centre shapes the run sheet" in cli("plan", "--factors", 3, "--centre", 2, code=2).err


def test_a_plain_sheet_with_a_doubtful_name_comes_with_the_option_that_settles_it(cli):
    ended = cli("plan", "--factors", "A,B,C,Day", "--runs", 8, "--write", "runs.csv")
    assert ended.err.endswith("dispsim fit runs.csv --factors A,B,C,Day\n")
    fill("runs.csv", lambda row: int(row["StdOrder"]) ** 0.5)
    assert "warning" not in cli("analyze", "runs.csv", "--factors", "A,B,C,Day", "--method", "LEN89").err
