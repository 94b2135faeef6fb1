import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import dispsim
from dispsim.datafile.load import load_runs
from dispsim.datafile.options import ReadOptions
from dispsim.designs.catalogue import named_design
from dispsim.designs.regular import standard_order
from dispsim.screening.follow_up import Forecasts
from dispsim.screening.posterior import Prior, Runs, posterior
from tests.helpers import CONFIGS, ROOT, csv_rows, write
from tests.planning.sheets import fill, rows_of
from tests.screening import plain

PUBLISHED = ROOT.parent / "shared" / "reference"
EXPERIMENTS = PUBLISHED / "experiments"
published = pytest.mark.skipif(not PUBLISHED.is_dir(), reason="other people's data are not in this repository")


def data_file(levels, y):
    header = ",".join([*named_design("2^(31-26)").factors[: levels.shape[1]], "y"])
    np.savetxt("runs.csv", np.column_stack([levels, y]), "%.6g", ",", header=header, comments="")
    return Path("runs.csv")


def design_file(name, factors=None):
    levels = named_design(name).levels[:, :factors]
    return data_file(levels, np.random.default_rng(1).normal(20 + 4 * levels[:, 0]))


def shares(table):
    return dict(zip(table["factor"].to_pylist(), table["probability"].to_pylist(), strict=True))


def active(table):
    return [name for name, share in shares(table).items() if share > 0.5]


def last_command(text):
    return shlex.split(text[text.rindex("dispsim ") :].split("\n")[0])[1:]


@published
def test_the_probabilities_match_bsmd():
    for row in csv_rows((PUBLISHED / "screening.csv").read_text()):
        found = dispsim.screen(EXPERIMENTS / row["data"], **{name: row[name] for name in ("most", "order", "gamma")})
        assert shares(found)[row["factor"]] == pytest.approx(float(row["probability"]), abs=1e-6)


@published
def test_the_defaults_find_what_the_full_experiments_did():
    found = [
        active(dispsim.screen(EXPERIMENTS / f"{name}.csv")) for name in ("reactor_pb12", "cast_fatigue", "reactor_8")
    ]
    assert found == [["B", "D", "E"], ["F", "G"], []]


@published
def test_the_follow_up_runs_match_bsmd(cli):
    words = ["--runs", 4, "--gamma", 0.4, "--order", 3, "--format", "csv"]
    ended = cli("augment", EXPERIMENTS / "reactor_8.csv", *words)
    numbers = [1 + sum(2**i for i, name in enumerate("ABCDE") if row[name] == "1") for row in csv_rows(ended.out)[8:]]
    assert sorted(numbers) == [4, 10, 11, 26]
    assert "MD = 0.615344" in ended.err
    data = np.loadtxt(EXPERIMENTS / "reactor_8.csv", delimiter=",", skiprows=1)
    runs = Runs(data[:, :5], data[:, 5], np.zeros(8, np.int64))
    models = posterior(runs, Prior(gammas=(0.4,), orders=(3,))).likeliest_models(32)
    assert Forecasts.of(runs, models, standard_order(5)).md(np.array([3, 9, 10, 27])) == pytest.approx(
        0.610426, abs=1e-6
    )


def test_a_folded_plackett_burman_design_leads_to_its_equation(cli):
    file = Path(__file__).with_name("folded_plackett_burman.csv")
    table = dispsim.screen(file)
    assert table.column_names == ["response", "factor", "probability"]
    assert active(table) == ["Bake", "Rest", "Sugar"]
    assert json.loads(cli("screen", file, "--format", "json").out) == table.to_pylist()
    command = last_command(cli("screen", file).out)
    assert command[2:] == ["--terms", "Bake,Rest,Sugar,Rest:Sugar"]
    assert "Free: Yeast, Salt, Milk, Egg" in cli(*command).out


def test_lost_dropped_and_mis_set_runs_are_screened_as_they_were_made():
    levels = named_design("PB12").levels[:, :5].copy()
    levels[4, 1], levels[7, 2] = 0.4, -levels[7, 2]
    y = np.random.default_rng(2).normal(9 + levels[:, 0] * levels[:, 1] + levels[:, 0], 0.5).round(2)
    write(data_file(levels, np.where(np.arange(12) == 0, np.nan, y)).read_text().replace("nan", ""), "runs.csv")
    expected = plain.probabilities(levels[2:], np.log(y[2:]), np.ones(10), Prior(most=5))
    by_factor = [sum(p for (members, *_), p in expected.items() if factor in members) for factor in range(5)]
    assert list(shares(dispsim.screen("runs.csv", drop=[3], transform="log")).values()) == pytest.approx(by_factor)
    sheet = dispsim.augment("runs.csv", runs=2, drop=[3]).to_pydict()
    assert (sheet["y"], sheet["B"][4]) == ([None, None, *y[2:], None, None], 0.4)


def test_too_many_subsets_lower_most(cli):
    ended = cli("screen", design_file("2^(31-26)"), "--order", 3, "--format", "csv")
    assert "--most was lowered to 4; --most 5 takes longer" in ended.err
    assert [row["factor"] for row in csv_rows(ended.out) if float(row["probability"]) > 0.5] == ["A"]
    assert "the limit is 5,000" in cli("screen", "runs.csv", "--order", 4, code=2).err


@pytest.mark.parametrize(
    ("design", "factors", "fold", "said"),
    [
        (
            "2^(7-4)",
            7,
            "all",
            ["A from BD = CE = FG;", "No main effect is then aliased", "Still aliased: BD = CE = FG;"],
        ),
        ("2^(5-2)", 5, "D", ["A = CE from BD;", "D from AB;", "Still aliased: A = CE;"]),
        ("2^(4-1)", 4, "a", ["AB from CD; AC from BD; AD from BC."]),
        ("2^(5-1)", 5, "all", ["only aliases with interactions of three or more"]),
        ("PB12", 7, "all", ["No main effect is then aliased"]),
    ],
)
def test_a_fold_over_says_what_it_breaks_and_its_shift_is_no_finding(cli, design, factors, fold, said):
    ended = cli("augment", design_file(design, factors), "--fold", fold, "--write", "more.csv", "--format", "csv")
    assert all(each in ended.err for each in said), ended.err
    assert ended.out.count("\n") == len(rows_of("more.csv")) + 1
    noise, found, remarks = np.random.default_rng(5), [], []
    rows = fill("more.csv", lambda row: round(noise.normal(20 + 4 * int(row["A"])), 3), "y")
    old, new = np.split(np.array([list(row.values()) for row in rows], float), 2)
    signs = [-1 if fold in ("all", name, name.lower()) else 1 for name in "ABCDEFG"[:factors]]
    assert sorted((old[:, :-2] * signs).tolist()) == sorted(new[:, :-2].tolist())
    assert (set(old[:, -1]), set(new[:, -1])) == ({1}, {2})
    for shift in (100, 10_000):
        np.savetxt(
            "more.csv",
            np.vstack([old, new + shift * np.eye(factors + 2)[-2]]),
            "%.9g",
            ",",
            header=",".join(rows[0]),
            comments="",
        )
        analysed = cli("analyze", *last_command(ended.err)[1:], "--method", "LEN89")
        assert "warning" not in analysed.err
        remarks.append(re.findall(r"^(?:Variances|Suspect|Scale|Two expl)[^(]*", analysed.out, re.MULTILINE))
        found.append([line.split()[0] for line in analysed.out.split("\n") if " active" in line[:40]])
        assert not any(" active" in line and "Blocks" in line for line in analysed.out.split("\n"))
    assert (found[0], remarks[0]) == (found[1], remarks[1])
    assert found[1][0] == "A"


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_planned_sheet_is_folded_and_then_augmented_again(cli, suffix):
    levels, noise = {"Temp": ("-20 °C", "40 °C"), "Gas": ("=Neon", "Argon")}, np.random.default_rng(1)

    def respond(row):
        return round(noise.normal(9 * (row["Gas"] == "Argon") + int(row["Block"])), 2)

    first, second, third = (f"{name}.{suffix}" for name in "123")
    dispsim.plan("Temp,Gas,-dP,Time,Flow", runs=8, levels=levels, blocks=2, centre=4, write=first)
    assert dispsim.augment(first, fold="all")["Response"].null_count == 24
    rows = fill(first, respond)
    for old, new, words in ((first, second, ["--fold", "all"]), (second, third, ["--runs", 3])):
        ended = cli("augment", old, *words, "--write", new)
        before, rows = rows, fill(new, respond)
        assert [{name: str(row[name]) for name in before[0]} for row in rows[: len(before)]] == [
            {name: str(cell) for name, cell in row.items()} for row in before
        ]
        assert all(cell != "" for row in rows for cell in row.values())
        assert last_command(ended.err) == ["fit", new]
        assert "warning" not in ended.err + cli("analyze" if "--fold" in words else "screen", new).err
    assert [int(row["Block"]) for row in rows] == [*np.repeat([1, 2, 3, 4], 6), 5, 5, 5]
    assert [int(row["RunOrder"]) for row in rows] == list(range(1, 28))
    assert active(dispsim.screen(third)) == ["Gas"]


def test_a_stated_high_level_survives(cli):
    cli("augment", CONFIGS / "coating.csv", "--high", "Gas=Air", "--runs", 2, "--write", "more.csv")
    fill("more.csv", lambda row: 40.1, "Adhesion")
    read = load_runs(Path("more.csv"), ReadOptions())
    assert (read.factors[-1].high, read.warnings) == ("Air", [])


@pytest.mark.parametrize("name", ["more.csv", "more.xlsx"])
def test_decimal_commas_products_and_notes_are_carried_over(name):
    rows = [
        f"{2 + a / 2};{b:g};{c:g};{a * b * c:g};{a * b:g};{i * 1.7 + 0.25:.2f};{'=ok' * (i == 2)}"
        for i, (a, b, c) in enumerate(standard_order(3))
    ]
    write("\n".join(["A;B;C;D;AB;y;Notes", *rows]).replace(".", ","), "runs.csv")
    sheet = dispsim.augment("runs.csv", fold="A", write=name).to_pydict()
    assert sheet["AB"] == [(2 * a - 4) * b for a, b in zip(sheet["A"], sheet["B"], strict=True)]
    assert sheet["Notes"] == [None, None, "=ok", *[None] * 13]
    read = load_runs(Path(name), ReadOptions(responses=["y"]))
    assert (read.factors[0].values, float(read.responses["y"][1])) == ((1.5, 2.5), 1.95)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("screen --gamma 0", "--gamma: must lie between"),
        ("screen --order 0", "--order"),
        ("screen --most 0", "--most"),
        ("screen --prior 25", "--prior: must lie between"),
        ("screen --transform cube", "unknown scale"),
        ("augment --write x.csv", "give either"),
        ("augment --runs 2 --fold all --write x.csv", "give either"),
        ("augment --runs 17 --write x.csv", "limit of 1 to 16"),
        ("augment --runs 2 --write runs.csv", "already exists"),
        ("augment --fold Q --write x.csv", "no factor 'Q'"),
        ("augment --fold all --write x.csv", "break no alias; reverse one factor alone"),
        ("augment --fold A --most 2 --write x.csv", "serve --runs"),
    ],
)
def test_impossible_requests(cli, words, cause):
    before = design_file("2^(4-1)").read_bytes()
    command, *options = words.split()
    assert cause in cli(command, "runs.csv", *options, code=2).err
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == {"runs.csv": before}


@pytest.mark.parametrize("command", [["screen"], ["augment", "--runs", "1"], ["predict", "--terms", "A"]])
def test_a_value_far_from_all_others_is_named_in_any_table(cli, command):
    levels = named_design("PB12").levels[1:, :4]
    y = np.random.default_rng(1).normal(50 + 4 * levels[:, 0] * levels[:, 1])
    assert "may be faulty" not in cli(*command, data_file(levels, y)).err
    y[4] *= 10
    assert "row 6 may be faulty" in cli(*command, data_file(levels, y)).err


def test_the_largest_of_effects_that_multiply_is_not_called_faulty(cli):
    levels = standard_order(4)
    assert "may be faulty" not in cli("screen", data_file(levels, np.exp(levels @ [1, 1.1, 1.2, 1.3]))).err
