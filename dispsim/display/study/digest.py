"""The digest of a study's paired differences."""

from collections import defaultdict

from dispsim.display.layout import columns, wrapped
from dispsim.display.measures import measure_name
from dispsim.results.digest import POWERS, Comparison, Extreme
from dispsim.study.titles import cell_title
from dispsim.support.notices import counted

WINS_NOTE = "A win or a loss is beyond Monte Carlo error, that of the thresholds too, allowing for the number of cells."
ENDS_NOTE = "The best and worst of many noisy cells overstate: the true ones are within the bounds, at 95% confidence."
NOTE = f"{WINS_NOTE} {ENDS_NOTE}"


def by_title(found: list[Comparison]) -> dict[str, list[Comparison]]:
    groups = defaultdict(list)
    for each in found:
        lower = "" if each.measure in POWERS else "; the lower wins"
        title = f"{measure_name(each.measure)} minus that of {each.against}, over {counted(each.cells, 'cell')}{lower}"
        groups[title[0].upper() + title[1:]].append(each)
    return groups


def digest_lines(found: list[Comparison]) -> list[str]:
    lines = []
    for title, group in by_title(found).items():
        header, *means = columns([["", "mean (se)", "wins", "losses", "highest IER"], *means_table(group)[1:]])
        lines += ["", *wrapped(title), f"  {header}", *(f"  {line}" for line in means)]
        for each in group if group[0].cells > 1 else ():
            lines.append(f"  {each.method}")
            for word, end in (("best ", each.best), ("worst", each.worst)):
                lines += [f"    {word} {_bounded(end)}", *wrapped(f"          {cell_title(end.cell)}", " " * 12)]
    return [*lines, "", *wrapped(NOTE)] if lines else []


def means_table(group: list[Comparison]) -> list[list[str]]:
    """A header, a row for each method, and a last row that gives the baseline's own highest IER."""
    rows = [[*_mean_row(each), _rate(each.highest_ier)] for each in group]
    baseline = [group[0].against, "baseline", "", "", _rate(group[0].against_highest_ier)]
    return [["Method", "Mean (se)", "Wins", "Losses", "Highest IER"], *rows, baseline]


def ends_table(group: list[Comparison]) -> list[list[str]]:
    """A header, and rows for each method's best and worst case."""
    rows = [["Method", "", "Difference (bounds)", "Case"]]
    for each in group:
        rows.append([each.method, "best", _bounded(each.best), cell_title(each.best.cell)])
        rows.append(["", "worst", _bounded(each.worst), cell_title(each.worst.cell)])
    return rows


def _mean_row(each: Comparison) -> list[str]:
    error = "" if each.mean_se is None else f" ({each.mean_se:.4f})"
    return [each.method, f"{each.mean:+z.4f}{error}", f"{each.wins:,}", f"{each.losses:,}"]


def _rate(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _bounded(end: Extreme) -> str:
    return f"{end.difference:+z.3f} ({end.low:+z.3f} to {end.high:+z.3f})"
