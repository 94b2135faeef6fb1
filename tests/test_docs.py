import re
import shutil

import pytest

import dispsim
from tests.helpers import CONFIGS, ROOT, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(("page", "cells"), [("scenarios.md", 21), ("analyze.md", 3)])
def test_the_example_scenarios_load(page, cells):
    shutil.copy(CONFIGS / "coating.csv", ".")
    assert len(dispsim.run(write(blocks(page, "yaml")[0]), dry_run=True)) == cells


def test_the_example_plugin_runs():
    plugin = write(blocks("plugins.md", "python")[0], "mine.py")
    (row,) = dispsim.calibrate(methods="MED", plugins=[plugin], replicates=2000, workers=1).to_pylist()
    assert row["threshold"] > 1


@pytest.mark.parametrize("block", blocks("analyze.md", "console"), ids=["plan", "analyze"])
def test_the_walk_through_shows_what_is_printed(cli, block):
    lines = block.split("\n")
    *_, last = [cli(*line.split()[2:]) for line in lines if line.startswith("$")]
    assert {line for line in lines if not line.startswith(("$", "…"))} <= set(last.out.split("\n"))
    assert not last.err
