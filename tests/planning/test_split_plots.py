import math
import re
import tempfile
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dispsim
from dispsim.commands.run_sheet import SheetOptions
from dispsim.datafile.load import load_experiment
from dispsim.designs.design import default_factors
from dispsim.planning.run_sheet import random_order, run_sheet
from dispsim.planning.sheet_files import write_sheet
from dispsim.planning.whole_plots import whole_plots
from tests.helpers import csv_rows, z_limit
from tests.planning.sheets import fill, rows_of
from tests.planning.test_run_sheets import NAMES, NUMBERS, WORDS, candidate, confounded_by_length

# Factors, runs, hard factors, and the numbers of plots that one replicate allows.
SPLITS = [(3, 8, 1, [2, 4]), (3, 8, 2, [4]), (4, 8, 2, [4]), (4, 16, 1, [2, 4, 8]), (5, 8, 2, [4]), (6, 16, 2, [4, 8])]


def said(cli, words):
    return " ".join(cli("plan", "--factors", *words.split(), "--write", "runs.csv").out.split())


def word_lengths(levels):
    words = (word for size in range(1, levels.shape[1] + 1) for word in combinations(range(levels.shape[1]), size))
    return Counter(len(word) for word in words if not np.ptp(levels[:, word].prod(axis=1)))


@settings(max_examples=25)
@given(st.data(), st.sampled_from(SPLITS), st.integers(1, 3), st.sampled_from(["csv", "xlsx"]))
def test_a_sheet_holds_the_hard_factors_balances_the_rest_and_reads_back(data, split, replicates, suffix):
    count, runs, hard_count, cuts = split
    names = tuple(data.draw(st.permutations(NAMES))[:count])
    hard = data.draw(st.permutations(names))[:hard_count]
    levels = {name: pair for name in names if (pair := data.draw(st.sampled_from([None, *NUMBERS, *WORDS])))}
    copies = data.draw(st.sampled_from([1, replicates]))
    plots, blocks = data.draw(st.sampled_from(cuts)) * copies, data.draw(st.sampled_from([1, copies]))
    with tempfile.TemporaryDirectory() as folder:
        path, rng = Path(folder, f"runs.{suffix}"), np.random.default_rng(1)
        options = SheetOptions(write=path, levels=levels, blocks=blocks, replicates=replicates, hard=hard, plots=plots)
        sheet, reading = run_sheet(options.arrangement(candidate(count, runs), names), 1, path)
        write_sheet(path, sheet)
        rows = fill(path, lambda row: round(rng.normal(7, 2), 2))
        read = load_experiment(path, reading)
    size = runs * replicates // plots
    assert [int(row["WholePlot"]) for row in rows] == np.repeat(np.arange(plots) + 1, size).tolist()
    assert sorted(int(row["StdOrder"]) for row in rows) == list(range(1, len(rows) + 1))
    assert (read.design.factors, read.design.runs) == (names, runs)
    assert [(each.name, each.count) for each in read.groupings if each.whole_plot] == [("WholePlot", plots)]
    means = read.settings.reshape(plots, size, count).mean(axis=1)
    assert (np.abs(means) == [name in hard for name in names]).all()
    assert word_lengths(read.settings) == word_lengths(candidate(count, runs).design.levels)
    assert [int(row.get("Block", 1)) for row in rows] == np.repeat(np.arange(blocks) + 1, len(rows) // blocks).tolist()
    for block in np.split(read.settings, blocks):
        assert set(Counter(map(tuple, block)).values()) == {replicates // blocks}


@pytest.mark.parametrize(("factors", "runs"), [(3, 8), (4, 8), (5, 8), (6, 8), (4, 16), (5, 16), (6, 16), (9, 16)])
def test_no_other_plots_confound_fewer_two_factor_interactions(factors, runs):
    design = (chosen := candidate(factors, runs)).design
    pairs = np.column_stack([design.levels[:, each].prod(axis=1) for each in combinations(range(factors), 2)])
    for generators in range(1, runs.bit_length() - 1):
        least = {}
        for columns in combinations(range(runs - 1), generators):
            plots = (design.contrasts[:, columns] > 0) @ 2 ** np.arange(generators)
            if len(set(plots)) == 2**generators:
                held, cost = (int((np.eye(8)[plots].T @ each).any(axis=0).sum()) for each in (design.levels, pairs))
                least[held] = min(least.get(held, math.inf), cost)
        for held in range(1, min(factors, 5)):
            hard = range(factors - held, factors)
            if held not in least:
                with pytest.raises(dispsim.InputError):
                    whole_plots(chosen, hard, 2**generators, 1)
                continue
            found = whole_plots(chosen, hard, 2**generators, 1)
            lost = confounded_by_length(found.candidate.design.levels, found.plots)
            assert (lost[1], lost[2]) == (held, least[held])


@pytest.mark.parametrize(("plots", "replicates", "blocks"), [(6, 3, 1), (6, 3, 3), (8, 2, 2), (4, 4, 1), (4, 1, 1)])
def test_the_degrees_of_freedom_are_those_of_least_squares(plots, replicates, blocks):
    options = SheetOptions(write="runs.csv", hard="A", plots=plots, replicates=replicates, blocks=blocks)
    arrangement = options.arrangement(candidate(3, 8), default_factors(3))
    fixed = [
        np.tile(arrangement.candidate.design.contrasts, (replicates, 1)),
        np.eye(blocks)[arrangement.blocking.blocks],
    ]
    ranks = [
        np.linalg.matrix_rank(np.hstack(each)) for each in (fixed, [*fixed, np.eye(plots)[arrangement.plots.plots]])
    ]
    assert arrangement.plots.error_df(blocks) == ranks[1] - ranks[0]


def test_every_order_of_the_plots_and_of_their_runs_is_as_likely():
    plots, rng, draws = np.array([0, 1, 2, 0, 1, 2]), np.random.default_rng(0), 4800
    orders = Counter(tuple(random_order(np.zeros(6, int), plots, rng)) for _ in range(draws))
    possible = math.factorial(3) * 2**3
    assert len(orders) == possible
    error = math.sqrt(draws / possible * (1 - 1 / possible))
    assert max(abs(count - draws / possible) for count in orders.values()) < z_limit(possible) * error


@pytest.mark.parametrize(
    ("words", "facts"),
    [
        (
            "Oven,Speed,Primer --runs 8 --replicates 3 --hard oven --plots 6",
            ["6 whole plots of 4", "plots: Oven. Every", "only 6 plots, 3 at each level", "4 degrees of freedom"],
        ),
        ("3 --runs 8 --hard B --plots 2", ["plots: B. Every", "cannot be told", "--replicates 2 --plots 4"]),
        ("3 --runs 8 --hard B --plots 2 --replicates 3", ["2 whole plots of 12", "--replicates 3 --plots 6"]),
        ("4 --runs 16 --hard A --plots 4", ["plots: A, BCD, ABCD. Every", "3 contrasts among them are too few"]),
        ("4 --runs 16 --hard A,B,C --plots 8", ["within the plots. The effects", "only from the 7 contrasts"]),
        ("4 --runs 16 --hard A --plots 4 --replicates 2", ["plots: A. Every", "2 degrees of freedom"]),
        (
            "4 --runs 8 --hard A,B --plots 4",
            ["effects of A and B rest", "plots: A, B, AB, CD. Every", "only 4 contrasts there"],
        ),
        ("3 --runs 8 --hard A --plots 4 --replicates 2 --blocks 2", ["2 blocks hold whole replicates", "1 degree of"]),
    ],
)
def test_plan_says_what_the_plots_cost(cli, words, facts):
    text = said(cli, words)
    assert [fact for fact in facts if fact not in text] == []


def test_no_power_is_quoted(cli):
    text = said(cli, "4 --runs 16 --hard A --plots 4 --sigma 1 --difference 2 --delta 9")
    assert "No power is given" in text
    assert "0." not in text
    (row,) = dispsim.plan(5, runs=16, difference=2, hard=["A"], plots=4, write="other.csv").to_pylist()
    assert {name: value for name, value in row.items() if value} == {"design": "2^(5-1)", "runs": 16, "resolution": 5}
    assert list(rows_of("other.csv")[0]) == ["RunOrder", "StdOrder", "WholePlot", *"ABCDE", "Response"]


def test_the_command_that_plan_prints_allows_for_the_plots(cli):
    words = "Oven,Speed,Primer --runs 8 --replicates 3 --hard Oven --plots 6 --write runs.csv"
    command = cli("plan", "--factors", *words.split()).err.rpartition("then: dispsim ")[2].split()
    assert command == ["fit", "runs.csv"]
    rng = np.random.default_rng(0)
    shifts = rng.normal(50, 10, 6)
    fill("runs.csv", lambda row: round(rng.normal(shifts[int(row["WholePlot"]) - 1] + int(row["Speed"]), 0.5), 2))
    rows = csv_rows(cli(*command, "--format", "csv").out)
    bounds = {row["effect"]: (float(row["low"]), float(row["high"])) for row in rows}
    # The noise between plots is twenty times that within them, and must not blur Speed's difference of 2.
    assert 1 < bounds["Speed"][0] < 2 < bounds["Speed"][1] < 3
    assert bounds["Oven"][0] < -1 < 1 < bounds["Oven"][1]


@pytest.mark.parametrize("blocks", [1, 3])
def test_analyze_judges_the_hard_factor_with_the_degrees_of_freedom_that_plan_promised(cli, blocks):
    text = said(cli, f"3 --runs 8 --replicates 3 --hard A --plots 6 --blocks {blocks}")
    rng = np.random.default_rng(0)
    fill("runs.csv", lambda row: round(rng.normal(50), 2))
    df = re.search(r"with (\d+) degrees", text)[1]
    assert re.search(rf"[Bb]etween[^.]*?plots.{{0,60}}\b{df} d", " ".join(cli("analyze", "runs.csv").out.split()))


def test_the_seed_sets_the_order():
    for name, seed in (("a.csv", 1), ("b.csv", 1), ("c.csv", 2)):
        dispsim.plan(3, runs=8, replicates=3, hard="A", plots=6, seed=seed, write=name)
    assert rows_of("a.csv") == rows_of("b.csv") != rows_of("c.csv")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--hard A", "say how many whole plots to make of the 8 runs of 3 factors (2^3); choose from 2, 4"),
        ("--plots 2", "--plots needs --hard"),
        ("--hard Z --plots 2", "no factor 'Z'"),
        ("--hard A,B,C --plots 2", "names every factor"),
        ("--hard A --plots 1", "outside the limit"),
        ("--hard A --plots 3", "choose from 2, 4\n"),
        ("--hard A --plots 6", "choose from 2, 4, or take --replicates 3"),
        ("--hard A --plots 8", "choose from 2, 4, or take --replicates 4"),
        ("--hard A,B --plots 2", "choose from 4\n"),
        ("--hard A,B --plots 4 --factors 7", "holds another fixed too"),
        ("--hard A --plots 4 --blocks 2", "take --replicates 2 --plots 8"),
        ("--hard A --plots 6 --replicates 3 --blocks 2", "choose from 3, or"),
        ("--hard A --plots 2 --centre 2", "--centre does not go with --hard"),
        ("--hard A --plots 2 --factors 5 --runs 12", "choose --runs from 8, 16, 32"),
        ("--hard A --plots 2 --plot power.png", "assumes full randomisation"),
        ("--hard A --plots 2 --factors A,B,WholePlot", "rename that factor"),
    ],
)
def test_impossible_split_plots(cli, words, cause):
    assert cause in cli("plan", "--factors", 3, "--runs", 8, "--write", "x.csv", *words.split(), code=2).err
    assert not list(Path().iterdir())


def test_a_split_plot_needs_a_sheet(cli):
    assert "--hard shapes the run sheet" in cli("plan", "--factors", 3, "--hard", "A", "--plots", 2, code=2).err
