"""What `augment` carries over: a workbook's numbers and formats, and a split plot's whole plots."""

import datetime
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import dispsim
from dispsim.datafile.load import load_runs
from dispsim.datafile.options import ReadOptions
from dispsim.designs.catalogue import named_design
from tests.helpers import write
from tests.planning.sheets import fill, rows_of

LEVELS = named_design("2^(5-2)").levels
NOISE = np.random.default_rng(3).normal(size=8).round(2)


def workbook(columns, path="runs.xlsx"):
    """From each column's values and format."""
    book = openpyxl.Workbook()
    for place, (name, (values, form)) in enumerate(columns.items(), start=1):
        book.active.cell(1, place, name)
        for row, value in enumerate(values, start=2):
            book.active.cell(row, place, value).number_format = form
    book.save(path)
    return path


def cells_of(path):
    columns = openpyxl.load_workbook(path).active.iter_cols()
    return {name.value: [(cell.value, cell.number_format) for cell in cells] for name, *cells in columns}


def others():
    return {name: (LEVELS[:, place].tolist(), "General") for place, name in enumerate("BCDE", start=1)}


@pytest.mark.parametrize(
    ("low", "high", "form"),
    [
        (0.1, 0.2, "0%"),
        (0.005, 0.0125, "0.00%"),
        (5, 10, '0"%"'),
        (1.5, 2500, '"$"#,##0.00'),
        (160, 180, '0" °C"'),
        (1e-6, 3e-6, "0.0E+00"),
        (False, True, "General"),
        (datetime.time(0, 20), datetime.time(1, 30), "h:mm"),
        (datetime.timedelta(hours=12), datetime.timedelta(hours=36), "[h]:mm"),
        ("10%", "20%", "@"),
    ],
)
@pytest.mark.parametrize("request_", [{"fold": "all"}, {"runs": 2}], ids=["fold", "runs"])
def test_a_factor_keeps_its_values_and_its_format(low, high, form, request_):
    levels = [high if level > 0 else low for level in LEVELS[:, 0]]
    old = workbook({"A": (levels, form), **others(), "y": ((40 + NOISE).tolist(), "General")})
    dispsim.augment(old, write="more.xlsx", **request_)
    cells = cells_of("more.xlsx")["A"]
    assert cells[:8] == cells_of(old)["A"]
    assert set(cells[8:]) <= {(low, form), (high, form)}
    before, after = (load_runs(Path(path), ReadOptions()) for path in (old, "more.xlsx"))
    assert (after.factors, after.warnings[1:]) == (before.factors, [])
    if "fold" in request_:
        assert sorted(after.settings[8:].tolist()) == sorted((-LEVELS).tolist())


def test_responses_and_notes_keep_theirs_and_the_empty_cells_are_ready():
    dates = [datetime.datetime(2024, 3, day) for day in range(1, 9)]
    columns = {"Run": (range(1, 9), "000"), "Date": (dates, "dd/mm/yyyy"), "A": (LEVELS[:, 0].tolist(), "General")}
    old = workbook(columns | others() | {"Yield": ((0.6 + NOISE / 30).round(6).tolist(), "0.0%")})
    dispsim.augment(old, fold="all", write="more.xlsx")
    before, after = cells_of(old), cells_of("more.xlsx")
    assert {name: after[name][:8] for name in before} == before
    assert after["Run"][8:] == [(number, "000") for number in range(9, 17)]
    assert (set(after["Yield"][8:]), set(after["Date"][8:])) == ({(None, "0.0%")}, {(None, "dd/mm/yyyy")})


def test_blocks_that_are_dates_stay_dates_beside_the_new_numbers():
    days = [datetime.datetime(2024, 3, 1 if level > 0 else 2) for level in LEVELS[:, 1] * LEVELS[:, 2]]
    columns = {"Day": (days, "dd/mm/yyyy"), "A": (LEVELS[:, 0].tolist(), "General"), **others()}
    dispsim.augment(
        old := workbook(columns | {"y": (NOISE.tolist(), "0.00")}), blocks="Day", fold="all", write="more.xlsx"
    )
    assert cells_of("more.xlsx")["Block"] == [*cells_of(old)["Day"], *[(3, "General")] * 4, *[(4, "General")] * 4]


@pytest.mark.parametrize("response", ["{:.2f}%", "{:.2f} kg", "${:.2f}"])
def test_a_text_files_percentages_become_numbers_only_in_a_factor(response):
    low, high, stored = "7%", "12.5 %", [(0.07, "0%"), (0.125, "0.0%")]
    rows = (
        f"{high if a > 0 else low},{b},{c},{d},{e},{response.format(40 + y)}"
        for (a, b, c, d, e), y in zip(LEVELS, NOISE, strict=True)
    )
    old = write("\n".join(["A,B,C,D,E,y", *rows]), "runs.csv")
    dispsim.augment(old, fold="all", write="more.xlsx")
    assert sorted(set(cells_of("more.xlsx")["A"])) == stored
    before, after = (load_runs(Path(path), ReadOptions()) for path in (old, "more.xlsx"))
    assert after.factors[0].values == (7, 12.5)
    assert after.values_of("y") == before.values_of("y")
    assert set(cells_of("more.xlsx")["y"][8:]) == {(None, "@")}


def split_plot(**options):
    dispsim.plan(5, runs=8, replicates=2, hard=["A", "B"], plots=8, write="runs.csv", **options)
    rng = np.random.default_rng(2)
    return fill("runs.csv", lambda row: round(rng.normal(20 + 3 * int(row["C"])), 2))


def by_plot(rows, sign=1, column="WholePlot"):
    plots = {}
    for row in rows:
        plots.setdefault(row[column], []).append(tuple(sign * int(row[name]) for name in "ABCDE"))
    return plots


@pytest.mark.parametrize("blocks", [1, 2])
def test_a_split_plot_is_folded_plot_by_plot(cli, blocks):
    old = split_plot(blocks=blocks)
    ended = cli("augment", "runs.csv", "--fold", "all", "--write", "more.csv")
    assert "8 whole plots of their own. Set A, B afresh" in " ".join(ended.out.split())
    assert ended.err.endswith("dispsim fit more.csv\n")
    new = rows_of("more.csv")[16:]
    assert [int(row["WholePlot"]) for row in new] == np.repeat(np.arange(9, 17), 2).tolist()
    assert [int(row["Block"]) for row in new] == np.repeat(np.arange(blocks) + blocks + 1, 16 // blocks).tolist()
    mirrored, made = (list(map(sorted, plots.values())) for plots in (by_plot(old, -1), by_plot(new)))
    assert sorted(made) == sorted(mirrored)
    assert made != mirrored


def test_added_runs_share_a_plot_where_the_hard_factors_agree(cli):
    split_plot()
    assert "as if all runs were independent" in cli("augment", "runs.csv", "--runs", 6, "--write", "more.csv").out
    new = rows_of("more.csv")[16:]
    numbers = [int(row["WholePlot"]) for row in new]
    assert (numbers, min(numbers)) == (sorted(numbers), 9)
    held = [{run[:2] for run in runs} for runs in by_plot(new).values()]
    assert len(set().union(*held)) == sum(map(len, held)) == len(held)


def test_plots_under_another_name_are_still_plots(cli):
    split_plot()
    write(Path("runs.csv").read_text().replace("WholePlot", "Batch"), "runs.csv")
    ended = cli("augment", "runs.csv", "--plots", "Batch", "--fold", "all", "--write", "more.csv")
    _, _, path, *options = shlex.split(ended.err.rpartition("then: ")[2])
    fill(path, lambda row: 20 + int(row["RunOrder"]) % 7)
    assert "Plots:     Batch" in cli("screen", path, *options).out
    assert len(by_plot(rows_of(path), column="Batch")) == 16
