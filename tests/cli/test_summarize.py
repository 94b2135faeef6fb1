"""`summarize`: several folders, measures, differences and LaTeX."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dispsim
from dispsim.display.study.markup import latex_escape
from tests.helpers import csv_rows

STUDY = {
    "methods": ["LEN89", "BP91"],
    "replicates": 100,
    "scenarios": [{}, {"dispersion": "A", "location": ["A", "B"], "delta": [1, 9], "beta": 1}],
}


def run(folder, **changes):
    return dispsim.run(STUDY | changes, folder, workers=1)


def test_several_folders_stack(cli):
    first, second = run("a", name="small", design="2^3"), run("b", methods="DONG93", faulty=5)
    stacked = dispsim.summarize("a", "b")
    assert stacked == dispsim.summarize([Path("a"), "b", "./a"])
    assert stacked.to_pylist() == [
        *(row | {"faulty": 0, "study": "small", "design": "2^3"} for row in first.to_pylist()),
        *(row | {"study": "b", "design": "2^4"} for row in second.to_pylist()),
    ]
    assert list(csv_rows(cli("summarize", "a", "b", "--format", "csv").out)[0])[-3:] == ["faulty", "study", "design"]
    assert set(dispsim.summarize("a", "b", methods="dong")["study"].to_pylist()) == {"b"}
    assert set(dispsim.summarize("a", "b", faulty=0)["study"].to_pylist()) == {"small"}
    assert cli("summarize", "a", "b").out == cli("summarize", "a").out + "\n" + cli("summarize", "b").out
    assert r"\caption{Study small: " in cli("summarize", "a", "b", "--format", "latex").out
    run("c", seed=2)
    assert set(dispsim.summarize("b", "c")["study"].to_pylist()) == {"b", "c"}


def test_measures_are_chosen_in_every_format(cli):
    row = run("out").to_pylist()[-1]
    names = dispsim.summarize("out", measures=["fdr", "AP"]).column_names
    assert names[7:] == ["replicates", "ap", "ap_se", "fdr", "fdr_se", "finds"]
    for style in ("table", "markdown", "latex"):
        out = cli("summarize", "out", "--measure", "fdr", "--format", style).out
        assert "FDR" in out
        assert "IER" not in out
        assert style == "table" or f"{row['fdr']:.4f} ({row['fdr_se']:.4f})" in out
        assert "null" not in cli("summarize", "out", "--measure", "jp", "--format", style).out.lower()


def test_differences_are_printed_in_every_format(cli):
    run("out", against="BP91")
    words = ["summarize", "out", "--differences", "--format"]
    assert cli(*words, "csv").out == Path("out/differences.csv").read_text()
    (row,) = dispsim.summarize("out", differences=True, delta=9).to_pylist()
    assert "each method minus BP91" in cli(*words, "table").out
    assert f"{row['jp']:+.4f} ({row['jp_se']:.4f})" in cli(*words, "markdown").out
    assert f"{row['jp']:+.4f} ({row['jp_se']:.4f})".replace("-", "$-$") in cli(*words, "latex").out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("plain --differences", "add a line like `against: LEN89`"),
        ("paired plain --digest", "the study in plain compares no methods"),
        ("paired --differences --measure fdr", "fdr has no paired difference"),
        ("paired --differences --method BP91", "no differences are left"),
        ("plain --measure power", "choose from ier, eer, ap, jp, fdr"),
        ("plain --measure jp", "jp needs two active effects"),
        ("plain paired --faulty 3", "these studies have 0"),
        ("plain absent", "absent: there is no such folder"),
    ],
)
def test_refusals(cli, words, cause):
    run("plain", scenarios={})
    run("paired", scenarios={}, against="BP91")
    assert cause in cli("summarize", *words.split(), code=2).err


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("θ=α·2", r"$\theta$=$\alpha$$\cdot$2"),
        ("σ̂² x₁ µm", r"$\hat{\sigma}$\textsuperscript{2} x\textsubscript{1} $\mu$m"),
        ("Peña–Hynén ≠ Øre", r"Pe\~{n}a\textendash{}Hyn\'{e}n $\not=$ \O{}re"),
        ("a--b ≤ 5 °C", r"a-{}-b $\leq$ 5 \textdegree{}C"),
        ("温", "{[}U+6E29{]}"),
    ],
)
def test_latex_spells_out_each_character(text, latex):
    assert latex_escape(text) == latex


@given(st.lists(st.integers(0, 0x3000) | st.integers(0, 0x10FFFF)))
def test_any_text_becomes_one_line_of_ascii(codes):
    latex = latex_escape("".join(map(chr, codes)))
    assert latex.isascii()
    assert latex.isprintable()


def test_latex_says_what_it_cannot_write(cli):
    run("out", name="θ", methods={"LEN89": {"label": "α温"}})
    ended = cli("summarize", "out", "--format", "latex")
    assert ended.out.isascii()
    assert "plain LaTeX has no 温" in ended.err


def test_a_filter_takes_several_sizes(cli):
    run("out", scenarios={"dispersion": "A", "delta": [1, 4, 9]})
    rows = csv_rows(cli("summarize", "out", "--delta", 9, "--delta", 1, "--format", "csv").out)
    assert [float(row["delta"]) for row in rows] == [1, 1, 9, 9]
    assert dispsim.summarize("out", delta=[9, 1])["delta"].to_pylist() == [1, 1, 9, 9]
    assert "no cell has 5" in cli("summarize", "out", "--delta", 9, "--delta", 5, code=2).err


def test_the_terminal_keeps_the_baselines_apart(cli):
    run("out", methods=["LEN89", "BP91", "DONG93"], against=["BP91", "LEN89"], scenarios={"location": "A", "beta": 0.5})
    text = cli("summarize", "out", "--differences", "--method", "DONG93", "--measure", "ap").out
    for row in dispsim.summarize("out", differences=True, methods="DONG93").to_pylist():
        table = text.partition(f"each method minus {row['against']}\n")[2].partition("\n\n")[0]
        assert table.split()[-1] == f"{row['ap']:+.3f}"
