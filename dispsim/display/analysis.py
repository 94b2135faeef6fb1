"""An analysed experiment: how its file was read, and each method's verdicts."""

from dispsim.analysis.findings import Analysis, Finding
from dispsim.datafile.load import Experiment
from dispsim.designs.design import Design
from dispsim.display.layout import cells, columns, page, terminal_width, wrapped
from dispsim.display.summary import MEASURE_NAMES
from dispsim.support.errors import listed
from dispsim.support.notices import counted

_LEAST_ALIAS_WIDTH = 16


def reading_lines(experiment: Experiment) -> list[str]:
    design = experiment.design
    levels = {(factor.low, factor.high) for factor in experiment.factors}
    if len(levels) == 1:
        low, high = levels.pop()
        factors = wrapped(f"Factors:   {', '.join(design.factors)} (low {low}, high {high})", " " * 11)
    else:
        rows = [[factor.name, f"low {factor.low}", f"high {factor.high}"] for factor in experiment.factors]
        factors = [("Factors:   " if not i else " " * 11) + line for i, line in enumerate(columns(rows, left=range(3)))]
    rows_aside = experiment.centre_rows
    centre = f"{counted(len(rows_aside), 'centre point')}, at row{'s' * (len(rows_aside) > 1)} {listed(rows_aside)}"
    facts = [
        f"Response:  {', '.join(experiment.estimates)}",
        *([f"Ignored:   {', '.join(experiment.ignored)}"] if experiment.ignored else []),
        *([f"Set aside: {centre}"] if experiment.centre_rows else []),
    ]
    return [
        *wrapped(f"{experiment.path}: {_kind(design)}", "  "),
        *factors,
        *(line for fact in facts for line in wrapped(fact, " " * 11)),
    ]


def analysis_text(analysis: Analysis) -> str:
    lines = reading_lines(analysis.experiment)
    for response in analysis.findings:
        title = f"Effects on {response}, tested at an {MEASURE_NAMES[analysis.rate]} of {analysis.level:g}"
        lines += ["", *wrapped(title), "", *_effects(analysis, response)]
    notes = ["Difference: the mean at the effect's high level less the mean at its low level."]
    if analysis.experiment.blocked:
        notes.append("An effect with the alias Blocks is confounded with the differences between blocks.")
    return page([*lines, "", *(line for note in [*notes, *analysis.cautions()] for line in wrapped(note, "  "))])


def _kind(design: Design) -> str:
    if design.generators:
        return f"a {design.name} fraction in {design.runs} runs, with generators {', '.join(design.generators)}"
    if design.regular:
        return f"a full {design.name} factorial in {design.runs} runs"
    kind = "Plackett-Burman" if design.runs == 12 else "non-regular orthogonal"
    unused = len(design.effects) - len(design.factors)
    return f"a {design.runs}-run {kind} design" + (f", with {counted(unused, 'error contrast')}" if unused else "")


def _effects(analysis: Analysis, response: str) -> list[str]:
    findings, order = analysis.findings[response], analysis.by_size(response)
    differences = 2 * analysis.experiment.estimates[response]
    texts = _aligned_numbers([float(differences[column]) for column in order])
    rows = [["effect", "difference", *(finding.method.name for finding in findings)]]
    for column, text in zip(order, texts, strict=True):
        rows.append([analysis.experiment.design.effects[column], text, *(_verdict(each, column) for each in findings)])
    lines = columns(rows)
    others = analysis.aliases()
    if not any(others):
        return lines
    room = max(terminal_width() - cells(lines[0]) - 2, _LEAST_ALIAS_WIDTH)
    notes = ["aliases", *(_as_many_as_fit(others[column], room) for column in order)]
    return [f"{line}  {note}" for line, note in zip(lines, notes, strict=True)]


def _aligned_numbers(values: list[float]) -> list[str]:
    """With the decimals that give the largest four digits."""
    exponent = int(f"{max(map(abs, values)):e}".split("e")[1])
    return [f"{value:.{max(3 - exponent, 0)}f}" if -4 <= exponent < 9 else f"{value:.3e}" for value in values]


def _verdict(finding: Finding, column: int) -> str:
    return "?" if finding.outcome is None else "active" if finding.outcome.active[column] else "·"


def _as_many_as_fit(names: list[str], room: int) -> str:
    count = len(names)
    while count > 1 and cells(" = ".join(names[:count])) + 2 * (count < len(names)) > room:
        count -= 1
    return " = ".join(names[:count]) + (" …" if count < len(names) else "")
