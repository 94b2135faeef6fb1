import math
from html.parser import HTMLParser
from itertools import combinations, takewhile
from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import dispsim
from dispsim.display.measures import MEASURE_NAMES
from dispsim.methods.registry import BUILT_IN, EQUAL_VARIANCE_METHODS
from dispsim.report import style
from dispsim.report.study.figures import Drawings
from dispsim.report.study.rows import StudyRows
from dispsim.report.style import journal_style, method_styles
from dispsim.results.reading import open_results
from dispsim.results.verdicts import verdicts
from tests.helpers import CONFIGS, write
from tests.report import vision

NINE = f"methods: [{', '.join(kind.name for kind in EQUAL_VARIANCE_METHODS)}]\n"
HOSTILE = r"_<script>alert(1)</script> $\bad{$"
STUDIES = {
    "one cell and method": "methods: LN97\nscenarios: {dispersion: A, location: B, delta: 9, beta: 1, keep: 1}",
    "nine methods": NINE
    + "epower: .5\nscenarios: [{keep: 99}, {dispersion: A, location: [B, AB], delta: [1e-4, 1, 2, 1e8]}]",
    "sizes": "design: 2^7\nmethods: LEN89\nscenarios: [{location: A, beta: [.1, .2]}, {location: A, epower: [.2, .9]}]",
    "long names": f"methods: [LEN89: {{label: {'W' * 60}}}, BP91: {{label: '{HOSTILE}'}}]\nepower: .5\nscenarios:\n"
    "- {dispersion: {A: 4.125, B: 9.125, ABC: 2.5}, location: [A, B, C, D, AB, AC, AD, BC, BD, ABCD], keep: 50}\n"
    "- {location: A}\n- {location: B}",
    "all active": "design: 2^3\nmethods: LEN89\nscenarios: {location: [A, B, C, AB, AC, BC, ABC], beta: 1}",
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data.replace("\xa0", " ")


def leave_unpainted(monkeypatch):
    """For a test of the page's words: the figures are put together, but not laid out or rendered."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *arguments, **options: None)


def assert_tidy(figure):
    """No text leaves the figure, and none touches other text."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    items = [*figure.legends, *figure.texts]
    for axes in figure.axes:
        items += [axes._left_title, axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        items += [tick.label1 for axis in (axes.xaxis, axes.yaxis) for tick in axis._update_ticks()]
    boxes = [(item, item.get_window_extent(renderer)) for item in items if item.get_visible()]
    boxes = [(item, box.padded(-0.5)) for item, box in boxes if box.width > 1]
    for item, box in boxes:
        assert figure.bbox.contains(*box.min), item
        assert figure.bbox.contains(*box.max), item
    for (first, one), (second, other) in combinations(boxes, 2):
        assert not one.overlaps(other), (first, second)


@pytest.mark.parametrize("name", [*STUDIES, "table1"])
def test_nothing_overlaps_or_is_clipped(name, caplog):
    dispsim.run(write(STUDIES[name]) if name in STUDIES else CONFIGS / "table1.yaml", "out", replicates=100, workers=1)
    with journal_style():
        # The measures' pages are laid out alike, so the first with each number of panels is tried.
        shapes = {}
        for drawing in Drawings(StudyRows(open_results("out"))):
            kind = drawing.name.split("-")[0]
            shapes.setdefault(
                len(drawing.figure.axes) if kind in MEASURE_NAMES and name == "table1" else drawing.name, drawing
            )
        for drawing in shapes.values():
            assert_tidy(drawing.figure)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_the_lines_are_the_results():
    study = write(
        "methods: [BM86, LN97]\nscenarios: {dispersion: A, location: [B, AB], delta: [9, 1, 4], epower: .5, keep: 200}"
    )
    rows = dispsim.run(study, "out", replicates=200, workers=1).sort_by("delta").to_pylist()
    with journal_style():
        figures = {drawing.name: drawing.figure for drawing in Drawings(StudyRows(open_results("out")))}
    assert list(figures) == ["ier", "eer", "ap", "jp", "effects", "declared", "scatter-1", "scatter-2", "scatter-3"]
    for measure in ("ier", "eer", "ap", "jp"):
        points = figures[measure].axes[0].lines[1].get_xydata().tolist()
        assert points == [[row["delta"], row[measure]] for row in rows if row["method"] == "LN97"]
    assert list(figures["ier"].axes[0].lines[2].get_ydata()) == [0.05, 0.05]
    assert len(figures["scatter-1"].axes[1].lines[1].get_xdata()) == round(200 * rows[-1]["jp"])


def test_a_method_keeps_its_look():
    everyone = method_styles(
        {"mine": "MINE", "quick": "LN97"} | {kind.name: kind.name for kind in EQUAL_VARIANCE_METHODS}
    )
    assert method_styles({"LN97": "LN97"})["LN97"] == method_styles({"renamed": "LN97"})["renamed"] == everyone["LN97"]


@pytest.mark.parametrize("finds", ["location", "dispersion"])
@pytest.mark.parametrize("built_in", [0, 4, 12])
def test_sixteen_methods_are_distinct_in_grey_and_to_the_colour_blind(finds, built_in):
    names = [kind.name for kind in BUILT_IN if kind.finds == finds][:built_in]
    plugins = {f"mine {number}": "MINE" for number in range(15 - len(names))}
    looks = method_styles(plugins | {name: name for name in names} | {"again": (names or ["MINE"])[0]}).values()
    assert len(looks) == 16
    # No closer than the closest two of Okabe and Ito's colours that the paper's four methods have.
    least = vision.distance("#0072B2", "#009E73")
    for one, other in combinations(looks, 2):
        assert vision.distance(one.colour, other.colour) >= least
        assert one.marker != other.marker or (one.filled != other.filled and one.dashes != other.dashes)


def test_a_plugin_is_far_from_the_papers_methods_in_colour_and_in_lightness():
    *others, plugin = method_styles({name: name for name in ("LEN89", "BP91", "BM86", "LN97", "MINE")}).values()
    lightness = vision.as_seen([each.colour for each in (plugin, *others)])[..., 0]
    assert abs(lightness[:, 1:] - lightness[:, :1]).min() > 20
    assert plugin.marker not in {each.marker for each in others}


def test_any_number_of_methods_have_markers_of_their_own():
    looks = method_styles({str(number): "LEN89" for number in range(60)}).values()
    assert len({(look.marker, look.filled) for look in looks}) == 60


def test_the_measure_of_colour_knows_what_the_colour_blind_confuse():
    assert vision.distance("black", "white") == pytest.approx(100, abs=0.01)
    normal, _, deutan, _ = vision.as_seen(["#D62728", "#2CA02C"])
    assert math.dist(*deutan) < math.dist(*normal) / 5


@pytest.mark.parametrize(("image_format", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_the_page_is_self_contained_and_names_stay_text(cli, monkeypatch, image_format, start):
    monkeypatch.setitem(style._SETTINGS, "savefig.dpi", 40)
    cli(
        "run",
        write(f"name: '<b>x'\nmethods: [LEN89: {{label: '{HOSTILE}'}}]\nscenarios: [{{}}]"),
        "-o",
        "out",
        "--seed",
        77,
    )
    *figures, path = cli("report", "out", "--image-format", image_format).out.split()
    assert [Path(figure).read_bytes().startswith(start) for figure in figures] == [True] * 4
    page = Page(path)
    assert not page.tags & {"script", "b", "link"}
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert f"{HOSTILE} holds it." in page.text
    assert "dispsim run study.yaml --seed 77" in page.text


def test_the_page_opens_with_who_holds_and_where_they_stop(cli, monkeypatch):
    leave_unpainted(monkeypatch)
    dispsim.run(write("replicates: 20000\nscenarios: {dispersion: [A, B], delta: [1, 9, 100, 2500]}"), "out")
    cli("report", "out")
    text = Page("out/report/report.html").text
    # BM86's rate reaches 0.061, which these replicates cannot tell from the limit of 0.06.
    assert "BM86 needs more replicates to tell." in text
    assert "BP91 holds it. LEN89 drifts above it. LN97 loses it from Δ = 100 with dispersion {A B}." in text
    dispsim.run("study.yaml", "out", replicates=5)
    assert not Path("out/report").exists()
    assert "holds" not in {verdict.word for verdict in verdicts(open_results("out"))}


def test_a_large_study_says_what_it_left_out():
    sizes = [size / 100 for size in range(1, 61)]
    dispsim.run(
        write(f"methods: LEN89\nscenarios: {{dispersion: A, location: B, delta: [1, 4], beta: {sizes}}}"),
        "out",
        replicates=5,
    )
    drawings = Drawings(StudyRows(open_results("out")))
    with journal_style():
        assert sum(len(each.figure.axes) for each in takewhile(lambda each: each.name[:3] == "ier", drawings)) == 48
    assert "the first 48 of 60 panels" in drawings.left_out[0]


def test_holds_is_said_only_where_the_data_show_it():
    rows = dispsim.run(CONFIGS / "table1.yaml", "out").to_pylist()
    words = {verdict.method: verdict.word for verdict in verdicts(open_results("out"))}
    assert max(row["ier"] for row in rows if row["method"] == "LEN89") > 0.065
    assert words["LEN89"] in ("unclear", "drifts")
    assert words["LN97"] == "fails"
