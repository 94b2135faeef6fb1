"""The command, the Python function and the report, as a user meets them."""

import base64
import json
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import dispsim
from tests.fitting.helpers import fitted, flat, simulated
from tests.helpers import CONFIGS, EXPERIMENTS, csv_rows

TWO = EXPERIMENTS / "two_responses.csv"


def saved(columns):
    pd.DataFrame(columns).to_csv("runs.csv", index=False)
    return "runs.csv"


@pytest.mark.parametrize(
    ("options", "header"),
    [
        ("", "response,effect,difference,low,high,probability,scale"),
        ("--at-most Cost=11", "Temp_C,Time_min,Filler_pct,Additive_g,response,predicted,low,high,chance"),
        ("--maximize Strength --show remarks", "response,code,subject,probability,text"),
    ],
)
def test_the_tables_have_their_columns(cli, options, header):
    assert cli("fit", TWO, "--format", "csv", *options.split()).out.split("\n")[0] == header


def test_each_setting_has_a_row_for_each_response_with_free_factors_filled_in(cli):
    at = ["--at", "Temp_C=170,Time_min=30,Additive_g=3", "--at", "Temp_C=190,Time_min=20,Additive_g=2"]
    ended = cli("fit", TWO, *at, "--format", "json")
    rows = [(row["Temp_C"], row["Filler_pct"], row["response"], row["chance"]) for row in json.loads(ended.out)]
    assert rows == [(temp, 10, name, None) for temp in (170, 190) for name in ("Strength", "Cost")]
    assert "Temp_C=190 is beyond the levels" in ended.err


def test_python_prints_what_the_command_does_and_takes_any_kind_of_table(cli):
    assert f"{fitted('two_responses')}\n" == cli("fit", TWO).out
    frame = pd.read_csv(TWO)
    for data in (frame, pa.Table.from_pandas(frame), frame.to_dict("list")):
        assert dispsim.fit(data, responses="Cost").effects == fitted("two_responses", responses="Cost").effects


def test_fit_stays_the_function():
    for module in ("commands.fit", "cli.fit", "display.fit", "report.fit", "fitting"):
        import_module(f"dispsim.{module}")
    assert dispsim.fit.__name__ == "fit"
    assert callable(dispsim.fit)


def test_the_answer_fits_on_a_screen(cli):
    lines = cli("fit", CONFIGS / "sealing_more.csv", "--maximize", "Strength").out.splitlines()
    assert len(lines) <= 35
    assert max(map(len, lines[1:])) <= 80


def test_the_next_command_runs(cli):
    columns = pd.read_csv(CONFIGS / "sealing.csv", comment="#").assign(Cost=[5.1, 5.3, 4.2, 4.9, 5.5, 4.4, 5.0, 4.7])
    (command,) = re.findall("dispsim augment .*", cli("fit", saved(columns), "--maximize", "Strength").out)
    cli(*shlex.split(command)[1:])
    assert "Left out: rows 10 to 13" in flat(cli("fit", "more.csv", "--response", "Strength").out)


def test_a_lost_value_costs_only_its_own_response(cli):
    frame = pd.read_csv(TWO)
    frame.loc[[2, 7], "Cost"] = None
    result = dispsim.fit(frame)
    assert "Left out: rows 4, 9 of Cost" in flat(result)
    assert result.effects[:10] == fitted("two_responses").effects[:10]


def test_a_response_with_too_few_values_is_skipped_if_there_is_another(cli):
    path = saved(simulated() | {"z": np.r_[1.5, 2.5, 4.5, [np.nan] * 13]})
    assert "not fitted: 'z' has a value in 3 rows" in cli("fit", path, "--response", "y,z").err
    assert "'z' has a value in 3 rows" in cli("fit", path, "--response", "y,z", "--maximize", "z", code=2).err


def test_a_factor_may_be_named_like_a_column_of_the_table(cli):
    columns = simulated()
    path = saved({"chance": columns.pop("A"), **columns})
    (row,) = csv_rows(cli("fit", path, "--maximize", "y", "--format", "csv").out)
    assert (row["chance (factor)"], row["chance"]) == ("1", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--maximize Strenght", "--maximize: 'Strenght' is not a response here; did you mean 'Strength'?"),
        ("--maximize Strength --minimize Cost", "give one aim"),
        ("--target Strength=50 --target Cost=10", "give one aim"),
        ("--at-most 11", "--at-most: cannot read '11'; write it like Strength=12"),
        ("--at-most Cost=cheap", "--at-most: 'cheap' is not a finite number"),
        ("--at-least Cost=12 --at-most Cost=11", "cannot be at least 12 and at most 11"),
        ("--maximize Cost --discrete Tmp_C", "--discrete: there is no factor 'Tmp_C'; did you mean 'Temp_C'?"),
        ("--at Temp_C=170", "also set Time_min, Additive_g, which have an effect"),
        ("--bounds Cost=10,20", "row 4: 'Cost' is 8.76, outside its --bounds of 10 and 20"),
        ("--bounds Cost=0,20 --target Cost=25", "'Cost' stays between 0 and 20"),
        ("--bounds Cost=20,0", "swap them"),
        ("--bounds Cost=5", "give the least and the most"),
        ("--transform logit", "like --bounds Strength=0,100"),
        ("--transform cube", "unknown scale 'cube'"),
        ("--covariate Damp", "Damp"),
        ("--show settings", "--show settings needs"),
    ],
)
def test_a_bad_option_is_explained(cli, options, message):
    assert message in cli("fit", TWO, *options.split(), code=2).err


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda c: c | {"y": np.full(16, 7.5)}, "", "'y' is constant (7.5 in every run)"),
        (
            lambda c: c | {"y": np.r_[1.5, 2.5, 4.5, [np.nan] * 13]},
            "",
            "has a value in 3 rows, and fit needs at least 4",
        ),
        (lambda c: c | {"w": 70 + 5 * c["B"]}, "--covariate w", "'w' copies the factor 'B'"),
        (lambda c: c | {"w": np.full(16, 3.0)}, "--covariate w", "'w' is 3 in every run"),
        (lambda c: c | {"w": np.sin(c["y"]), "v": 2 * np.sin(c["y"])}, "--covariate w --covariate v", "'v' copies the"),
        (lambda c: c | {"w": 2 * c["y"]}, "--covariate w", "only restates the covariates"),
        (lambda c: c | {"y": c["y"] - 50}, "--transform log", "on the log scale, values must be above 0"),
        (
            lambda c: {name: np.resize(each, 1025) for name, each in c.items()},
            "",
            "1,025 rows are more than the limit of 1,024",
        ),
    ],
)
def test_a_table_that_cannot_be_fitted_is_explained(cli, change, options, message):
    path = saved(change(simulated()))
    assert message in cli("fit", path, "--response", "y", "--factors", "A,B,C,D", *options.split(), code=2).err


def test_too_many_factors_are_refused_with_the_limit():
    rng = np.random.default_rng(0)
    columns = {f"X{place}": rng.permutation([-1, 1] * 20) for place in range(32)}
    with pytest.raises(dispsim.InputError, match="32 factors are more than the limit of 31"):
        dispsim.fit(columns | {"y": rng.normal(size=40)}, factors=list(columns))


def figure_texts(page):
    return " ".join(base64.b64decode(each).decode() for each in re.findall('base64,([^"]*)', page))


def test_the_report_leads_with_the_answer_and_draws_the_limit(cli):
    cli("fit", TWO, "--maximize", "Strength", "--at-most", "Cost=10", "--report", "page.html")
    page = Path("page.html").read_text()
    headings = re.findall("<h2>(.*)</h2>", page)
    assert headings[0] == "Best settings for the highest Strength, with Cost at most 10"
    assert {"What changes Cost", "How Cost moves with each factor", "What the factors leave unexplained"} < set(
        headings
    )
    assert "Cost ≤ 10" in figure_texts(page)
    assert "Run order" in figure_texts(page)
    assert str(TWO.parent) not in page


def test_the_report_and_the_notebook_keep_names_as_text_and_overwrite_no_data(cli):
    columns, name = simulated("2^3"), "<b>$x_</b>"
    path = saved({name: np.where(columns.pop("A") > 0, "<i>", "&"), **columns})
    result = dispsim.fit(path, report="page.html")
    page = Path("page.html").read_text()
    assert "&lt;b&gt;$x_&lt;/b&gt;" in page
    assert name not in page + figure_texts(page)
    assert re.fullmatch('<iframe [^<>]*srcdoc="[^"<>]*"></iframe>', result._repr_html_())
    shutil.copy(path, "kept.csv")
    assert "not one of dispsim's reports" in cli("fit", path, "--report", "kept.csv", code=2).err
