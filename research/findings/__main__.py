"""Runs the studies, and writes docs/findings.md and its figures."""

from pathlib import Path
from typing import Any

from dispsim.report.study.rows import StudyRows
from dispsim.report.style import journal_style, save
from dispsim.support.files import write_text
from research.findings import crowded, faults
from research.findings.cases import Cases
from research.findings.figures import TESTS, figures
from research.findings.studies import STUDIES, run
from research.measured import Measured, Value, rendered_page

DOCS = Path("docs")


def declared(study: Measured, method: str, effect: str, *cell: Any) -> Value:
    """How often a dispersion method declares one effect."""
    rows = StudyRows(study.results, "dispersion").rates(study.cell(*cell))
    return next(
        Value(row["rate"], row["rate_se"]) for row in rows if (row["method"], row["effect"]) == (method, effect)
    )


def signed(value: float, digits: int = 3) -> str:
    return f"{value:+z.{digits}f}".replace("-", "−")


def main() -> None:
    studies = {name: run(name) for name in STUDIES}
    with journal_style():
        for name, figure in figures(studies):
            save(figure, DOCS / "figures" / f"{name}.png")
    helpers = {"Cases": Cases, "crowded": crowded, "declared": declared, "faults": faults, "signed": signed}
    write_text(DOCS / "findings.md", rendered_page("findings/findings.md.jinja", tests=TESTS, **studies, **helpers))


if __name__ == "__main__":
    main()
