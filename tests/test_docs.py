import re
import shlex
import shutil
from operator import itemgetter
from pathlib import Path

import pytest

import dispsim
from tests.helpers import CONFIGS, ROOT, csv_rows, write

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


def test_the_example_scenario_loads():
    assert len(dispsim.run(write(blocks("scenarios.md", "yaml")[0]), dry_run=True)) == 21


def test_the_python_example_of_fit_runs(capsys):
    shutil.copy(CONFIGS / "sealing_more.csv", ".")
    exec(blocks("fit.md", "python")[0], {"dispsim": dispsim})
    assert "What changes Strength" in capsys.readouterr().out


def test_the_example_plugin_runs():
    plugin = write(blocks("plugins.md", "python")[0], "mine.py")
    (row,) = dispsim.calibrate(methods="MED", plugins=[plugin], replicates=2000, workers=1).to_pylist()
    assert row["threshold"] > 1


@pytest.mark.parametrize("page", ["tutorial.md", "plan.md", "next-steps.md"])
def test_the_commands_run_and_print_what_is_shown(cli, page):
    if page != "tutorial.md":
        cli("init", "coating")
    for block in blocks(page, "(?:sh|console)"):
        lines = block.replace("\\\n", "").splitlines()
        commands = [line for line in lines if line.startswith(("$ dispsim", "dispsim"))]
        ends = [cli(*shlex.split(line.partition("dispsim")[2])) for line in commands]
        printed = iter(ends[-1].out.split("\n"))
        assert [line for line in lines if line not in ("", "…", *commands) and line not in printed] == []
        assert "warning" not in ends[-1].err or "--drop" in block


def test_the_tutorial_fits_the_runs_that_it_plans_and_adds(cli):
    def settings(path):
        rows = csv_rows(re.sub("#.*\n", "", path.read_text()))
        return list(map(itemgetter("Temp", "Pressure", "Dwell", "Speed", "Gap"), rows))

    cli("init", "sealing")
    for block in blocks("tutorial.md", "sh"):
        cli(*shlex.split(block.replace("\\\n", ""))[1:])
    assert settings(Path("runs.csv")) == settings(CONFIGS / "sealing.csv")
    assert settings(Path("more.csv")) == settings(CONFIGS / "sealing_more.csv")


def test_predict_quotes_the_range_of_the_measured_coverage(cli):
    rows = re.findall(
        r"\| ([\d.]+)% \| ([\d.]+)% \| [\d.]+% \|$", (ROOT / "docs" / "next-steps.md").read_text(), re.MULTILINE
    )
    shares = [float(each) for row in rows for each in row]
    ended = cli("predict", CONFIGS / "coating.csv", "--format", "csv")
    assert f"held {min(shares):.0f}% to {max(shares):.0f}% of new runs" in ended.err
