"""Turns the results of configs/paper.yaml into Table 2, the claims, the six figures and docs/reproduction.md."""

from pathlib import Path

import pyarrow as pa

from dispsim.report.style import journal_style, save
from dispsim.support.files import write_text
from dispsim.support.tabular import csv_text
from research.measured import Measured, rendered_page
from research.paper import table2
from research.paper.claims import all_claims
from research.paper.figures import paper_figures

FOLDER = Path("results/paper")
PAGE = Path("docs/reproduction.md")


def reproduction_page(paper: Measured) -> str:
    return rendered_page(
        "paper/reproduction.md.jinja",
        study=paper.study,
        claims=[claim for group in all_claims(paper).values() for claim in group],
        printed=table2.PRINTED,
        measured=table2.measured_table(paper),
        discrepancies=table2.discrepancies(paper),
    )


def claims_text(paper: Measured) -> str:
    rows = [
        {"topic": topic, "claim": each.statement, "rule": each.rule, "measured": each.measured, "verdict": each.verdict}
        for topic, group in all_claims(paper).items()
        for each in group
    ]
    return csv_text(pa.Table.from_pylist(rows))


def main() -> None:
    paper = Measured(FOLDER)
    write_text(FOLDER / "table2.csv", csv_text(table2.as_table(paper)))
    write_text(FOLDER / "claims.csv", claims_text(paper))
    with journal_style():
        for name, figure in paper_figures(paper):
            save(figure, FOLDER / f"{name}.png")
    write_text(PAGE, reproduction_page(paper))
    print(f"Wrote Table 2, the claims and six figures to {FOLDER}, and a summary to {PAGE}.")


if __name__ == "__main__":
    main()
