import inspect
import json
import os
import pty
import re
import shutil
import subprocess
import sys
import termios
import zipfile
from contextlib import suppress
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import dispsim
from dispsim.cli import commands
from dispsim.support import errors
from tests.helpers import CONFIGS, DISPSIM, ROOT, csv_rows, write

CELL = ["dispersion", "location", "delta", "epower", "beta"]
HOSTILE = r"=1+1, <b>&_$x$|\%"
STUDY = """
replicates: 200
delta: [1, 25]
epower: [0.2, 0.5]
scenarios: [{dispersion: A}, {dispersion: A, location: [-B, AB]}]
"""


def test_the_public_names():
    functions = {"run", "calibrate", "summarize", "analyze", "plan", "predict", "screen", "augment", "fit"}
    assert set(dispsim.__all__) == functions | {"Method", "DataSets", "DispsimError", "InputError", "IncompleteError"}
    assert all(inspect.isfunction(getattr(dispsim, name)) for name in functions)


@pytest.mark.parametrize("words", [[], *([name] for name in commands.commands)])
def test_help_has_examples(cli, words):
    assert "Examples:" in cli(*words, "--help").out


def test_help_imports_nothing_slow():
    script = "import sys, dispsim.cli; print({'numpy', 'pyarrow', 'pydantic', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_run_writes_the_documented_files_and_says_where(cli):
    ended = cli("run", write(STUDY))
    assert not ended.err
    assert "results/study/summary.csv" in ended.out
    measures = [name + suffix for name in ("ier", "eer", "ap", "jp", "fdr") for suffix in ("", "_se")]
    lines = Path("results/study/summary.csv").read_text().split("\n")
    assert lines[0].split(",") == [*CELL, "method", "threshold", "replicates", *measures, "finds"]
    assert lines[1].startswith("{A},{},1,,,LEN89,2.15")
    assert lines[-2].startswith("{A},{-B AB},25,0.5,0.79")
    assert list(csv_rows(Path("results/study/declared.csv").read_text())[0]) == [
        *CELL,
        "method",
        "declared",
        "count",
        "proportion",
        "finds",
    ]
    names = ["method", "effect", "active", "rejections", "replicates", "rate", "rate_se", "finds"]
    assert pq.read_schema("results/study/rejection_rates.parquet").names == CELL + names
    manifest = json.loads(Path("results/study/manifest.json").read_text())
    assert (manifest["format_version"], manifest["thresholds"][0]["origin"]) == (1, "shipped")
    assert manifest["versions"]["dispsim"] == dispsim.__version__
    quiet = cli("run", "study.yaml", "--quiet")
    assert quiet.out == quiet.err == ""


def test_a_dry_run_shows_the_plan_and_writes_nothing(cli):
    out = cli(
        "run",
        write("design: {generators: [E=ABC, F=-BCD]}\nmethods: [LN97, BP91: {pooled: 0.41}]\n" + STUDY),
        "--dry-run",
    ).out
    for expected in (
        "6 cells",
        "AE = BC = -DF",
        "location {-B AB}, EPower 0.5; Δ = 1, 25",
        "shipped",
        "to be calibrated",
        "Estimated time",
    ):
        assert expected in out
    assert not Path("results").exists()


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    process = subprocess.Popen([*DISPSIM, "run", write(STUDY)], stdout=subprocess.DEVNULL, stderr=theirs)
    os.close(theirs)
    shown = b""
    with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
        while part := terminal.read(1000):
            shown += part
    assert process.wait() == 0
    assert b"Simulating" in shown


@pytest.mark.parametrize(
    "methods",
    [
        "[LEN89, BP91, BM86, LN97]",
        "[LEN89, BP91, BM86, LN97, DAN59, ZAHN75, JP92, DONG93, YHW01, lenth: {label: a-rather-long-label-for-one}]",
    ],
)
def test_the_summary_fits_80_columns_and_holds_every_rate(cli, methods):
    rows = dispsim.run(write(f"{STUDY}methods: {methods}"), workers=1).to_pylist()
    ended = cli("summarize")
    assert "Using results/study" in ended.err
    assert max(map(len, ended.out.split("\n"))) <= 80
    expected = sorted(row[name] for row in rows for name in ("ier", "eer", "ap", "jp") if row[name] is not None)
    assert sorted(map(float, re.findall(r"(?<= )\d?\.\d{3,4}\b(?!\.)", ended.out))) == pytest.approx(
        expected, abs=0.000501
    )


def test_a_bare_summarize_takes_the_newest_study(cli):
    for name in ("b", "a", "b"):
        dispsim.run(write("methods: LEN89\nscenarios: [{}]", f"{name}.yaml"), workers=1)
        assert cli("summarize").out.startswith(f"{name}: ")


def test_filters(cli):
    dispsim.run(write(STUDY), workers=1)
    rows = json.loads(
        cli(
            "summarize", "--method", "lenth", "--method", "ln97", "--delta", "5^2", "--epower", ".5", "--format", "json"
        ).out
    )
    assert [(row["method"], row["delta"], row["epower"]) for row in rows] == [("LEN89", 25, 0.5), ("LN97", 25, 0.5)]
    assert "this study has 1, 25" in cli("summarize", "--delta", 3, code=2).err
    assert "did you mean 'LN97'?" in cli("summarize", "--method", "LN79", code=2).err


def test_a_label_stays_text_in_every_format(cli):
    dispsim.run(write(f"name: '<i>50%'\n{STUDY}methods: [LEN89: {{label: '{HOSTILE}'}}]"), "out", workers=1)
    assert csv_rows(cli("summarize", "out", "--format", "csv").out)[0]["method"] == "'" + HOSTILE
    assert csv_rows(Path("out/declared.csv").read_text())[0]["method"] == "'" + HOSTILE
    markdown = cli("summarize", "out", "--format", "markdown").out
    assert r"=1+1, &lt;b&gt;&amp;\_\$x\$\|\\%" in markdown
    assert "<" not in markdown
    latex = cli("summarize", "out", "--format", "latex").out
    assert r"=1+1, \textless{}b\textgreater{}\&\_\$x\$\textbar{}\textbackslash{}\%" in latex
    shutil.rmtree("out/checkpoints")
    assert json.loads(cli("summarize", "out", "--format", "json").out)[0]["method"] == HOSTILE


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run study.yaml --shard 0/2", "--shard: '0/2' is not a shard"),
        ("run study.yaml --shard 3/2", "is not a shard"),
        ("run study.yaml -j 0", "--workers: '0' is outside"),
        ("run study.yaml --replicates 1e9", "--replicates: '1e9' is outside the limit"),
        ("run study.yaml --seed x", "--seed: 'x' is not"),
        ("run study.yaml --scheduler 127.0.0.1:::", "write it like tcp://host:8786"),
        ("run study.yaml --scheduler 127.0.0.1", "write it like tcp://host:8786"),
        ("run study.yaml --scheduler bad://127.0.0.1:1", "write it like tcp://host:8786"),
        ("run study.yaml -o study.yaml", "not a results folder"),
        ("run study.yaml --calibration study.yaml", "not a whole calibration file"),
        ("calibrate --ier 0.05 --eer 0.05", "not both"),
        ("calibrate --ier nan", "--ier: 'nan' is not"),
        ("calibrate --eer 0.001 --replicates 100", "too few"),
        ("calibrate --design 3^3", "--design: unknown design"),
        ("summarize", "no study under results/"),
        ("summarize .", "holds no manifest.json"),
        ("init study", "already exists"),
        ("init tabel1", "did you mean 'table1'?"),
    ],
)
def test_bad_options(cli, words, cause):
    write(STUDY)
    assert cause in cli(*words.split(), code=2).err
    assert [path.name for path in Path().iterdir()] == ["study.yaml"]


def test_a_missing_extra_gets_the_install_command(cli, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    assert "run pip install matplotlib jinja2 " in cli("report", code=1).err
    assert "run pip install openpyxl " in cli("analyze", write(b"PK\x03\x04", "a.xlsx"), code=1).err


def test_init_writes_a_starter_that_runs(cli):
    cli("init")
    cli("init", "-o", "mine.yaml")
    assert Path("mine.yaml").read_text() == Path("study.yaml").read_text()
    assert len(dispsim.run("mine.yaml", replicates=10, workers=1)) == 32
    listing = cli("init", "--list").out.splitlines()
    assert len(listing) == len(list(CONFIGS.glob("*.*")))
    assert {line.split()[0] for line in listing} == {path.stem for path in CONFIGS.glob("*.*")}


def test_names_with_accents_work_in_an_ascii_locale():
    shutil.copy(CONFIGS / "coating.csv", "données.csv")
    write("design: {file: données.csv}\nmethods: [LEN89: {label: θ, threshold: 2}]\nscenarios: [{}]", "café.yaml")
    script = "import sys, dispsim.cli\nfor words in sys.argv[1:]:\n try: dispsim.cli.main(words.split())\n"
    script += " except SystemExit as stop: assert not stop.code"
    steps = ["run café.yaml -j 1", "summarize results/café --method θ"]
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    out = subprocess.check_output([sys.executable, "-c", script, *steps], env=environment).decode()
    assert out.count("café: ") == 2
    assert dispsim.summarize("results/café")["method"].to_pylist() == ["θ"]


def test_a_wheel_works_outside_the_checkout():
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path.cwd()], cwd=ROOT, check=True)
    zipfile.ZipFile(next(Path().glob("*.whl"))).extractall("site")
    environment = os.environ | {"PYTHONPATH": str(Path("site").resolve())}
    where = subprocess.check_output(
        [sys.executable, "-c", "import dispsim; print(dispsim.__file__)"], env=environment, text=True
    )
    assert where.startswith(environment["PYTHONPATH"])
    write("methods: YHW01\nscenarios: [{}]")
    steps = ["init table1", "run table1.yaml --replicates 10 -j 1", "run study.yaml -j 1", "report"]
    script = f"import dispsim.cli\nfor words in {steps}: dispsim.cli.commands(words.split(), standalone_mode=False)"
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
    assert Path("results/study/report/report.html").exists()
    assert len(dispsim.summarize("results/table1")) == 182 * 4
