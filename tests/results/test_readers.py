"""Other tools read our tables as we meant them."""

import shutil
import subprocess
from pathlib import Path

import duckdb
import pandas
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dispsim
from dispsim.support.tabular import csv_text
from tests.helpers import FAULTS, csv_rows, write

READERS = {
    "pandas": lambda path: pandas.read_csv(path)["delta"].tolist(),
    "polars": lambda path: polars.read_csv(path)["delta"].to_list(),
    "duckdb": lambda path: [row[0] for row in duckdb.sql(f"select delta from '{path}'").fetchall()],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("late") / "out"
    dispsim.run(FAULTS / "late-fraction.yaml", path, workers=1)
    return path


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(("name", "rows_each"), [("summary.csv", 1), ("declared.csv", 16)])
def test_a_late_fraction_is_read_whole(folder, reader, name, rows_each):
    deltas = pq.read_table(folder / "rejection_rates.parquet")["delta"].to_pylist()[::15]
    assert deltas[-5:] == [0.25, 1.5, 1.5, 1.5, 1.5]
    assert READERS[reader](folder / name) == [delta for delta in deltas for _ in range(rows_each)]


def test_only_a_column_with_a_fraction_gets_decimals():
    table = pa.table({"mixed": [4.0, None, 0.25], "whole": [4.0, 9.0, None], "huge": [4.0, 1e20, 1.0], "n": [1, 2, 3]})
    assert csv_text(table) == "mixed,whole,huge,n\n4.0,4,4.0,1\n,9,1e+20,2\n0.25,,1.0,3\n"


def test_a_fraction_in_a_later_chunk_counts(monkeypatch):
    monkeypatch.setattr("dispsim.results.tables._CHUNK_ROWS", 1)
    dispsim.run(write("replicates: 5\nscenarios: {dispersion: A, delta: [4, 0.5]}"), "out", workers=1)
    assert csv_rows(Path("out/declared.csv").read_text())[0]["delta"] == "4.0"


@pytest.mark.skipif(not shutil.which("pandoc"), reason="needs pandoc")
@pytest.mark.parametrize("dialect", ["markdown", "gfm"])
def test_pandoc_keeps_the_braces(cli, dialect):
    dispsim.run(write("methods: [LEN89: {label: '^a^ @b'}]\nscenarios: {dispersion: [A, B], delta: 4}"), workers=1)
    markdown = cli("summarize", "--format", "markdown").out
    plain = subprocess.check_output(["pandoc", "-f", dialect, "-t", "plain"], input=markdown, text=True)
    assert "{A B}" in plain
    assert "^a^ @b" in plain
