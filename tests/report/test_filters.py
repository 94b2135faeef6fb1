"""`report` with the filters of `summarize`, and with several baselines."""

from pathlib import Path

import numpy as np
import pytest

import dispsim
from dispsim.commands.summarize import FilterOptions
from dispsim.report.study.figures import Drawings
from dispsim.report.study.rows import StudyRows
from dispsim.report.style import journal_style
from dispsim.results.reading import open_results
from tests.report.test_report import Page, leave_unpainted


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "out"
    methods = ["LEN89", "BP91", *({"LEN89": {"label": f"at {size}", "threshold": size}} for size in (1, 2)), "BM86b"]
    scenarios = [
        {},
        {"dispersion": "A", "location": ["B", "AB"], "delta": [1, 9, 100], "epower": [0.5, 0.9], "keep": 40},
    ]
    keys = {"methods": methods, "against": ["BP91", "LEN89"], "replicates": 40, "scenarios": scenarios}
    dispsim.run(keys, folder, workers=1)
    return folder


def figures(study, measures=(), **filters):
    (results,) = FilterOptions(**filters).filtered([open_results(study)])
    with journal_style():
        return {each.name: each.figure for each in Drawings(StudyRows(results), measures)}


def test_a_figure_shows_just_what_is_wanted_and_in_its_usual_look(study):
    drawn = figures(study, ["fdr"], methods=["at 2"], epower=0.9, delta=[1, 100])
    assert list(drawn) == ["fdr"]
    (panel,) = drawn["fdr"].axes
    (line,) = panel.lines
    rows = dispsim.summarize(study, methods=["at 2"], epower=0.9).to_pylist()
    assert line.get_xydata().tolist() == [[row["delta"], row["fdr"]] for row in rows if row["delta"] != 9]
    assert [text.get_text() for text in drawn["fdr"].legends[0].get_texts()] == ["at 2"]
    assert line.get_color() == StudyRows(open_results(study)).styles["at 2"].colour


def test_single_cells_are_drawn_from_the_wanted_methods_rows(study):
    drawn = figures(study, methods=["at 1"], epower=0.5, delta=9)
    (row,) = dispsim.summarize(study, methods=["at 1"], epower=0.5, delta=9).to_pylist()
    (panel,) = drawn["scatter"].axes
    assert len(panel.lines[1].get_xdata()) == round(40 * row["jp"])
    assert "Δ = 9" in drawn["declared"].axes[0].get_title("left")


def test_each_baseline_has_a_map_of_its_own(study):
    drawn, differences = (
        figures(study, ["ap"], methods=["at 1"]),
        dispsim.summarize(study, differences=True, methods=["at 1"]),
    )
    highest = max(dispsim.summarize(study, methods=["at 1"])["ier"].to_pylist())
    for name, against in (("cases", "BP91"), ("cases-2", "LEN89")):
        panel, bar = drawn[name].axes
        rows = [row for row in differences.to_pylist() if row["against"] == against and row["epower"]]
        values = [row["ap"] for row in sorted(rows, key=lambda row: (row["epower"], row["delta"]))]
        assert np.ravel(panel.images[0].get_array()).tolist() == values
        assert bar.get_title() == f"Average power minus that of {against}"
        assert panel.texts[0].get_text() == f"IER to {highest:.3f}"


def test_the_page_says_what_the_filters_left(cli, study, monkeypatch):
    leave_unpainted(monkeypatch)
    words = ["--method", "at 1", "--epower", 0.5, "--measure", "ap", "-o", "mine"]
    assert cli("report", study, *words).out.split() == [
        f"mine/{name}" for name in ("cases.png", "cases-2.png", "ap.png", "report.html")
    ]
    text = Page("mine/report.html").text
    assert "for only at 1, in the 3 cells with EPower 0.5." in text
    assert "dispersion effects\n" not in text
    for row in dispsim.summarize(study, digest=True, methods=["at 1"], epower=0.5).to_pylist():
        assert (
            f"at 1{row['mean']:+.4f} ({row['mean_se']:.4f}){row['wins']}{row['losses']}{row['highest_ier']:.3f}" in text
        )
        assert f"{row['against']}baseline{row['against_highest_ier']:.3f}" in text
    assert not (study / "report").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--method LEN98", "did you mean 'LEN89'?"),
        ("--delta 5", "this study has 1, 9, 100"),
        ("--measure power", "choose from ier"),
        ("--measure jp --method BM86b", "jp needs two active effects"),
        ("-o taken", "dispsim did not write this"),
    ],
)
def test_refusals(cli, study, words, cause):
    Path("taken").mkdir()
    Path("taken/ap.png").write_text("mine")
    assert cause in cli("report", study, *words.split(), code=2).err
    assert Path("taken/ap.png").read_text() == "mine"


def test_filters_that_leave_no_cell_are_refused(cli):
    scenarios = [{"location": "A", "epower": 0.5}, {"dispersion": "A", "delta": 9}]
    dispsim.run({"methods": "LEN89", "replicates": 5, "scenarios": scenarios}, "out", workers=1)
    assert "no cell has EPower 0.5 and Δ 9 together" in cli("report", "out", "--epower", 0.5, "--delta", 9, code=2).err
