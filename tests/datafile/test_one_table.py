"""The table of rows keeps the groups, the run order and the other measurements, from a file or from memory."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dispsim import InputError
from dispsim.datafile.experiment import Experiment
from dispsim.datafile.load import load_runs
from dispsim.datafile.options import ReadOptions
from tests.datafile.helpers import invented, spelled, table
from tests.helpers import write

FACTORS, Y = invented()
A, B, C, D = FACTORS.values()
SHUFFLED = np.random.default_rng(0).permutation(16) + 1
COST = (Y[::-1] / 3).round(1)
both_readings = pytest.mark.parametrize("rows", [slice(None), slice(1, -1)], ids=["a design", "any table"])


def runs(columns, rows=slice(None), **options):
    return load_runs({name: list(own)[rows] for name, own in columns.items()}, ReadOptions(**options), as_design=True)


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_columns_in_memory_are_read_as_their_file_is(kind):
    columns = FACTORS | {"B": spelled(B, "Air", "Argon"), "C": np.float32(0.2 + C / 10), "y": [None, *Y[1:].tolist()]}
    found = load_runs(kind(columns), ReadOptions())
    filed = load_runs(write(table(columns | {"C": spelled(C, 0.1, 0.3)}), "data.csv"), ReadOptions())
    assert (found.factors, found.responses, found.rows) == (filed.factors, filed.responses, filed.rows)
    assert found.settings.tolist() == np.column_stack([A, B, C, D]).tolist()
    assert found.responses["y"][0] is None


@pytest.mark.parametrize(
    ("data", "cause"),
    [(FACTORS | {"y": Y[1:]}, "'y' has 15 values, and 'A' has 16"), ([1, 2], "read a list"), ({"y": 3}, "not a list")],
)
def test_columns_that_make_no_table(data, cause):
    with pytest.raises(InputError, match=cause):
        load_runs(data, ReadOptions())


@both_readings
def test_a_design_is_a_view_that_may_not_exist(rows):
    assert isinstance(runs(FACTORS | {"y": Y}, rows), Experiment) == (rows == slice(None))


@both_readings
@pytest.mark.parametrize(("name", "options"), [("WholePlot", {}), ("Oven", {"plots": "oven"})])
def test_whole_plots_that_restart_in_each_block(rows, name, options):
    found = runs({"Block": spelled(D, 1, 2), name: spelled(C, 1, 2), "A": A, "B": B, "C": C, "y": Y}, rows, **options)
    assert (found.block_columns, found.plot_columns, found.ignored) == (["Block"], [name], [])
    assert np.unique(found.plots, return_inverse=True)[1].tolist() == (np.arange(16) // 4)[rows].tolist()


@both_readings
def test_covariates_and_other_measurements(rows):
    found = runs({"Damp": COST + 1} | FACTORS | {"y": Y, "Cost": COST}, rows, covariates=["damp"], responses=["y"])
    assert (list(found.responses), found.ignored, list(found.measured)) == (["y"], ["Cost"], ["Cost"])
    assert found.covariates["Damp"] == pytest.approx(COST[rows] + 1)
    assert found.measured["Cost"] == pytest.approx(COST[rows])


def test_a_gap_in_a_covariate():
    columns = FACTORS | {"y": Y, "Damp": [None, *COST[1:]]}
    with pytest.raises(InputError, match="row 2: the covariate 'Damp' has no value"):
        runs(columns, covariates=["Damp"])
    assert load_runs(columns, ReadOptions(covariates=["Damp"], drop=frozenset([2]))).of("y").rows[0] == 3


@both_readings
@pytest.mark.parametrize("options", [{"every_response": True}, {"responses": ["y,Cost"]}])
def test_several_responses(rows, options):
    assert list(runs(FACTORS | {"y": Y, "Cost": COST}, rows, **options).responses) == ["y", "Cost"]


def test_a_name_with_a_comma_is_one_response():
    assert list(runs(FACTORS | {"y": Y, "z": Y + 1, "y,z": COST}, responses=["y,z"]).responses) == ["y,z"]


@pytest.mark.parametrize("times", [SHUFFLED * 2.5, [f"2024-03-{day:02} 09:00" for day in SHUFFLED]])
def test_a_named_run_order(times):
    found = runs({"When": times} | FACTORS | {"y": Y}, run_order="When")
    assert (found.run_order, found.is_order_known) == (list(SHUFFLED), True)
    with pytest.raises(InputError, match="row 3: the run order 'When' holds 'late'"):
        runs({"When": [times[0], "late", *times[2:]]} | FACTORS | {"y": Y}, run_order="When")


@pytest.mark.parametrize("kept", [np.arange(16), np.delete(np.arange(16), 5), np.arange(32) // 2, np.arange(32) % 16])
def test_the_standard_order_is_no_order_in_time(kept):
    columns = {name: own[kept] for name, own in FACTORS.items()} | {"y": Y[kept] + np.arange(len(kept)) / 8}
    found = runs({"RunOrder": range(1, len(kept) + 1)} | columns)
    assert found.run_order and not found.is_order_known


@pytest.mark.parametrize(
    ("columns", "whole"), [({"Yield_pct": Y}, 100), ({"y": [f"{y}%" for y in Y]}, 100), ({"Yield %": 3 * Y}, None)]
)
def test_percentages(columns, whole):
    assert runs(FACTORS | columns).percentages.get(*columns) == whole
