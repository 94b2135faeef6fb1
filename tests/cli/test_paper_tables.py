"""`summarize` in Markdown and LaTeX: a table for each measure, read back here and compiled."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dispsim
from dispsim.display.study import markup
from dispsim.display.study.latex import LatexTable, latex_lines
from tests.helpers import write

EVERY = {"every": {"dispersion": [0, 1], "location": [0, 1, 2, 3]}, "delta": [9, 100, 2500], "epower": [0.5, 0.9]}
SEVEN = ["LEN89", "BP91", "DONG93", "DAN59", "JP92", "ZAHN75", {"LEN89": {"label": "mine", "threshold": 2}}]
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")


@pytest.fixture(scope="module")
def every(tmp_path_factory):
    folder = tmp_path_factory.mktemp("every") / "out"
    dispsim.run(
        {"methods": SEVEN, "against": ["BP91", "LEN89"], "replicates": 20, "scenarios": EVERY}, folder, workers=1
    )
    return folder


def markdown_tables(text):
    """By title, the rows of the first table under it."""
    tables = {}
    for section in text.replace("\\", "").split("\n## ")[1:]:
        title, table = section.split("\n\n")[:2]
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        tables[title] = [dict(zip(header, row, strict=True)) for row in rows]
    return tables


def latex_tables(text):
    """By caption, the rows of each float of that table. A blank cell is read as the one above it."""
    tables = {}
    for part in text.split(r"\begin{table}")[1:]:
        if caption := re.search(r"\\caption\{(.*)\}\n", part):
            floats = tables[caption[1]] = []
        plain = part.replace("$-$", "-").replace(r"$\Delta$", "Δ").replace(r"\textendash{}", "–")
        header, *lines = (line[:-3].replace("\\", "") for line in plain.splitlines() if line.endswith(r" \\"))
        floats.append(rows := [])
        row = {}
        for line in lines:
            if heading := re.search(r"slshape (\w+) (.*)\}", line):
                row = {heading[1]: heading[2]}
            else:
                row = row | {
                    name: cell for name, cell in zip(header.split(" & "), line.split(" & "), strict=True) if cell
                }
                rows.append(row)
    return tables


def expected(table, measure, text, against=None):
    """The rows that a table should have, in any order."""
    cells = {}
    for row in table.to_pylist():
        if row[measure] is not None and row.get("against") == against:
            case = {
                "Dispersion": row["dispersion"].replace("{}", "none"),
                "Location": row["location"].replace("{}", "none"),
                "EPower": f"{row['epower']:g}" if row["epower"] else "–",
                "Δ": "–" if row["dispersion"] == "{}" else f"{row['delta']:g}",
            }
            cells.setdefault(str(case), case)[row["method"]] = text.format(row[measure], row[f"{measure}_se"])
    return unordered(cells.values())


def unordered(rows):
    return sorted(sorted(row.items()) for row in rows)


def compiled(body, size="10pt"):
    write(rf"\documentclass[{size}]{{article}}\begin{{document}}{body}\end{{document}}", "page.tex")
    ended = subprocess.run(["pdflatex", "-draftmode", "-halt-on-error", "page.tex"], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout[-2000:]
    return ended.stdout


def test_markdown_has_a_table_for_each_measure_with_every_value(cli, every):
    tables = markdown_tables(cli("summarize", every, "--format", "markdown").out)
    measures = {title[title.index("(") + 1 : -1].lower(): rows for title, rows in tables.items() if title.endswith(")")}
    assert list(measures) == ["ier", "eer", "ap", "jp"]
    for measure, rows in measures.items():
        assert unordered(rows) == expected(dispsim.summarize(every), measure, "{:.4f} ({:.4f})")


def test_latex_has_a_table_for_each_baseline_in_few_floats(cli, every):
    tables = latex_tables(cli("summarize", every, "--differences", "--measure", "ap", "--format", "latex").out)
    differences = dispsim.summarize(every, differences=True)
    for against in ("BP91", "LEN89"):
        ((caption, floats),) = (each for each in tables.items() if f"(AP); each method minus {against}." in each[0])
        rows = [row for part in floats for row in part]
        assert unordered(rows) == expected(differences, "ap", "{:+z.3f}", against)
        assert (len(rows), len(floats)) == (92, 2)
        largest = max(row["ap_se"] or 0 for row in differences.to_pylist() if row["against"] == against)
        assert 0 <= float(caption.split()[-1][:-1]) - largest < 1e-4


def test_a_narrow_table_has_its_errors_and_one_size_has_a_row_for_each_case(cli, every):
    words = "--method BP91 --method DONG93 --epower 0.5 --delta 9 --measure jp --format latex"
    ((rows,),) = (
        floats
        for caption, floats in latex_tables(cli("summarize", every, *words.split()).out).items()
        if "(JP)" in caption
    )
    table = dispsim.summarize(every, methods=["BP91", "DONG93"], epower=0.5, delta=9)
    assert unordered(rows) == expected(table, "jp", "{:.4f} ({:.4f})")
    assert len({(row["Dispersion"], row["Location"]) for row in rows}) == len(rows)


def test_the_digest_has_each_baseline_and_the_highest_error_rates(cli, every):
    markdown, latex = (cli("summarize", every, "--digest", "--format", style).out for style in ("markdown", "latex"))
    means = [floats[0] for caption, floats in latex_tables(latex).items() if "A win" in caption]
    for tables in (markdown_tables(markdown).values(), means):
        by_baseline = {rows[-1]["Method"]: {row["Method"]: row["Highest IER"] for row in rows} for rows in tables}
        assert list(by_baseline) == ["BP91", "LEN89"]
        for row in dispsim.summarize(every, digest=True).to_pylist():
            assert by_baseline[row["against"]][row["method"]] == f"{row['highest_ier']:.3f}"
            assert by_baseline[row["against"]][row["against"]] == f"{row['against_highest_ier']:.3f}"


def test_an_unfinished_study_says_how_much_each_cell_has(cli):
    dispsim.run({"methods": "LEN89", "replicates": 100, "scenarios": {"faulty": [0, 6]}}, "out", shard="1/4", workers=1)
    text = cli("summarize", "out", "--partial", "--format", "markdown").out
    assert text.startswith("# INCOMPLETE")
    assert markdown_tables(text)["Replicates done"] == [
        {"Dispersion": "none", "Location": "none", "Faulty": "0σ", "LEN89": "50"}
    ]


@given(st.integers(1, 130), st.integers(1, 30), st.integers(1, 9))
def test_a_table_of_any_shape_loses_no_value(length, methods, case_length):
    header = ["Dispersion", "Location", "Size", *(f"M{each}" for each in range(methods))]
    rows = [
        [f"D{row // 40}", f"L{row // case_length}", str(row), *(f"{row}.{each}" for each in range(methods))]
        for row in range(length)
    ]
    (floats,) = latex_tables("\n".join(latex_lines([LatexTable("T", [header, *rows], "l" * len(header), 3)]))).values()
    found = {}
    for row in (row for part in floats for row in part):
        found[row["Size"]] = found.get(row["Size"], {}) | row
    assert list(found.values()) == [dict(zip(header, row, strict=True)) for row in rows]


@needs_latex
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_every_float_fits_its_page_with_no_package(cli, every, size):
    labels = ["W" * 60, "m" * 9, "温度", "θ=α·2", *(f"LEN89-{number}" for number in range(9))]
    methods = [{"LEN89": {"label": label}} for label in labels]
    wide = {"location": ["A", "B", "C", "D", "AB", "AC", "-AD", "BC", "BD", "ABCD"], "beta": range(1, 20)}
    dispsim.run({"methods": methods, "against": labels[1], "replicates": 5, "scenarios": wide}, "wide", workers=1)
    body = "".join(
        cli("summarize", *words, "--format", "latex").out for words in ([every], [every, "wide", "--differences"])
    )
    log = compiled(body, size)
    assert "Float too large" not in log
    assert "Overfull" not in log
    assert Path("page.aux").read_text().count(r"\contentsline") == body.count(r"\caption")


@needs_latex
@pytest.mark.parametrize("value", ["0.050", "-0.050"])
def test_the_eight_methods_of_the_bundled_study_fit_side_by_side(value):
    methods = ["LEN89", "BP91", "BM86", "LN97", "DONG93", "JBM", "RBM", "RBMC"][value.count("-") :]
    rows = [
        ["Dispersion", "Location", "EPower", "Δ", *methods],
        ["{A B}", "{C AB -ABC}", "0.5", "2500", *[value] * len(methods)],
    ]
    (only,) = LatexTable("T", rows, "ll" + "r" * (2 + len(methods)), keys=4).floats()
    assert "Overfull" not in compiled("\n".join(only))


@needs_latex
def test_any_text_compiles():
    accented = (f"{base}{mark}" for base in "aθı<" for mark in markup._ACCENTS)
    texts = ["[a", "*", *markup._LATEX, *accented, *map(chr, range(0x400))]
    assert "Missing character" not in compiled(
        "\n".join(latex_lines([LatexTable("Odd text", [[text] for text in texts], "l")]))
    )
