"""Runs five bundled studies, and writes docs/findings.md and its figures."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

import dispsim
from dispsim.report.style import journal_style, save
from dispsim.support.files import write_text
from research.drawing import Panel, against_delta
from research.measured import DELTAS, METHODS, Measured, mean, rendered_page

DESIGNS = {"8 runs": "runs8", "PB12": "pb12", "16 runs": "nine_methods", "32 runs": "runs32"}
# Location effects under dispersion {A B}, from sparse to crowded, and the EPower of each.
CASES = {"{C}": 0.5, "{C D}": 0.9, "{A B C D}": 0.9, "{A B C D AC BD}": 0.999}
DOCS = Path("docs")


def figures(studies: dict[str, Measured]) -> Iterator[tuple[str, Figure]]:
    usual, adjusted = studies["nine_methods"], studies["size_adjusted"]
    four = {method: usual.rows.styles[method] for method in METHODS}
    kinds = (("calibrated under equal variances", usual), ("size-adjusted", adjusted))
    yield (
        "size-adjusted",
        against_delta([Panel(title, "ap", each.series("{A B}", "{A}")) for title, each in kinds], four),
    )
    designs = [Panel(title, "ier", studies[name].series("{A B}")) for title, name in DESIGNS.items()]
    yield "designs", against_delta(designs, four)
    cases = [Panel(f"location {at}, EPower {p:g}", "ap", adjusted.series("{A B}", at, p)) for at, p in CASES.items()]
    yield "nine-methods", against_delta(cases, usual.rows.styles)


def main() -> None:

    studies = {}
    for name in (*DESIGNS.values(), "size_adjusted"):
        print(f"Running configs/{name}.yaml", flush=True)
        dispsim.run(f"configs/{name}.yaml")
        studies[name] = Measured(Path("results", name))
    with journal_style():
        for name, figure in figures(studies):
            save(figure, DOCS / "figures" / f"{name}.png")
    values = {"studies": studies, "designs": DESIGNS, "cases": CASES, "methods": METHODS, "deltas": DELTAS}
    adjusted = studies["size_adjusted"]
    power = {
        method: [mean(adjusted.rate("ap", method, "{A B}", d, at, p) for d in DELTAS) for at, p in CASES.items()]
        for method in adjusted.rows.styles
    }
    write_text(DOCS / "findings.md", rendered_page("findings/findings.md.jinja", power=power, **values))


if __name__ == "__main__":
    main()
