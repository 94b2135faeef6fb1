"""An analysed experiment: how its file was read, and each method's verdicts."""

import numpy as np

from dispsim.analysis.findings import Finding
from dispsim.analysis.result import Analysis, Examined
from dispsim.datafile.experiment import Experiment
from dispsim.datafile.messages import in_rows
from dispsim.designs.design import Design
from dispsim.display.experiment.numbers import aligned_numbers
from dispsim.display.experiment.remarks import alias_name, cautions, remarks
from dispsim.display.layout import cells, columns, page, ratio_text, terminal_width, wrapped
from dispsim.display.measures import MEASURE_NAMES
from dispsim.methods.base import Finds
from dispsim.support.errors import listed
from dispsim.support.notices import counted

_FIT = "For one answer, with bounds and the best settings, `dispsim fit` serves better."
_LEAST_ALIAS_WIDTH = 16
_MOST_ROWS, _MOST_LESSER_ROWS = 31, 7  # of a response's first table, and of its others; active effects always show


def reading_lines(experiment: Experiment) -> list[str]:
    design = experiment.design
    levels = {(factor.low, factor.high) for factor in experiment.factors}
    if len(levels) == 1:
        low, high = levels.pop()
        factors = wrapped(f"Factors:   {', '.join(design.factors)} (low {low}, high {high})", " " * 11)
    else:
        rows = [[factor.name, f"low {factor.low}", f"high {factor.high}"] for factor in experiment.factors]
        factors = [("Factors:   " if not i else " " * 11) + line for i, line in enumerate(columns(rows, left=range(3)))]
    return [
        *wrapped(f"{experiment.path}: {design_kind(design)}", "  "),
        *factors,
        *(line for label, fact in reading_facts(experiment) for line in wrapped(f"{label + ':':<11}{fact}", " " * 11)),
    ]


def reading_facts(experiment: Experiment) -> list[tuple[str, str]]:
    rows, copies = experiment.centre_rows, experiment.copies
    if experiment.lost.keys() == experiment.responses.keys():  # a lost run's rows only hold its place
        copies = np.delete(copies, [each.run for each in experiment.lost.values()])
    times = " to ".join(map(str, dict.fromkeys((copies.min(), copies.max()))))
    groups = [each.name for each in experiment.groupings]
    order = experiment.order_column if experiment.is_order_known else None
    facts = [
        ("Response", ", ".join(experiment.responses)),
        ("Runs", f"each made {times} times; their means are analysed" if copies.max() > 1 else ""),
        ("Groups", ", ".join(groups)),
        ("Order", order or ""),
        ("Ignored", ", ".join(name for name in experiment.ignored if name != order)),
        ("Centre", f"{counted(len(rows), 'centre point')}, at {in_rows(rows)}" if rows else ""),
        *(("Read", reading) for reading in experiment.readings),
    ]
    return [(label, fact) for label, fact in facts if fact]


def analysis_text(analysis: Analysis) -> str:
    lines = reading_lines(analysis.experiment)
    rate = testing(analysis)
    for name, examined in analysis.examined.items():
        most = _MOST_LESSER_ROWS if examined.response.spread_of else _MOST_ROWS
        if examined.that_find("location") or analysis.is_untested:
            lines += ["", *wrapped(f"Effects on {name}, {rate}"), "", *_table(analysis, examined, "location", most)]
        if examined.that_find("dispersion"):
            lines += [
                "",
                *wrapped(f"Dispersion effects on {name}, {rate}"),
                "",
                *_table(analysis, examined, "dispersion", 15),
            ]
        if said := remarks(analysis, examined):
            lines += ["", *(line for remark in said for line in wrapped(remark, "  "))]
    notes = [*footnotes(analysis), *cautions(analysis), _FIT]
    return page([*lines, "", *(line for note in notes for line in wrapped(note, "  "))])


def testing(analysis: Analysis) -> str:
    if analysis.is_untested:
        return "not tested"
    return f"tested at an {MEASURE_NAMES[analysis.rate]} of {analysis.level:g}"


def footnotes(analysis: Analysis) -> list[str]:
    notes = ["Difference: the mean at the effect's high level minus the mean at its low level."]
    for name, each in analysis.examined.items():
        if each.halves and each.halves.model is not None and each.that_find("dispersion"):
            fitted = listed(np.array(analysis.experiment.design.effects)[each.halves.model]) or "only the mean"
            notes.append(
                f"Variance ratio: of {name} at the high level over the low, after fitting {fitted} in each half."
            )
        if each.judges and each.judges[0].is_robust and len(each.that_find("location")) > 1:
            notes.append(f"{each.judges[0].name} was asked for, so it decides. The other methods are for comparison.")
    if analysis.experiment.block_contrasts:
        notes.append("An effect with the alias Blocks is confounded with the differences between blocks.")
    return list(dict.fromkeys(notes))


def design_kind(design: Design) -> str:
    if design.generators:
        return f"a {design.name} fraction in {design.runs} runs, with generators {', '.join(design.generators)}"
    if design.regular:
        return f"a full {design.name} factorial in {design.runs} runs"
    kind = "Plackett-Burman" if design.runs == 12 else "non-regular orthogonal"
    unused = len(design.effects) - len(design.factors)
    return f"a {design.runs}-run {kind} design" + (f", with {counted(unused, 'error contrast')}" if unused else "")


def effect_rows(analysis: Analysis, examined: Examined, finds: Finds) -> tuple[list[str], dict[int, list[str]]]:
    """A header, and each effect's row, from the largest effect or the most lopsided variance ratio."""
    findings, order = examined.that_find(finds), examined.by_size
    if finds == "location":
        title, texts = "difference", aligned_numbers([2 * float(each) for each in examined.response.estimates])
    else:
        ratios = examined.halves.ratios if examined.halves else np.full(len(order), np.nan)
        order = sorted(order, key=lambda column: -np.nan_to_num(abs(np.log(ratios[column]))))
        title, texts = "variance ratio", ["?" if np.isnan(ratio) else ratio_text(ratio, 4) for ratio in ratios]
    effects = analysis.experiment.design.effects
    blocks = analysis.experiment.block_contrasts if finds == "location" else []
    rows = {
        column: [effects[column], texts[column], *(_verdict(each, column, column in blocks) for each in findings)]
        for column in order
    }
    return ["effect", title, *(finding.name for finding in findings)], rows


def alias_lists(analysis: Analysis, examined: Examined) -> list[list[str]]:
    """For each contrast, with any that are likelier than its own name first."""
    lists = list(analysis.aliases)
    for column, likelier in examined.likelier.items():
        names = ["-" * (each.sign < 0) + alias_name(analysis, each) for each in likelier]
        marks = analysis.experiment.marks.get(column, [])
        lists[column] = list(dict.fromkeys([*marks, *names, *lists[column]]))
    return lists


def _table(analysis: Analysis, examined: Examined, finds: Finds, most: int) -> list[str]:
    header, rows = effect_rows(analysis, examined, finds)
    order = [
        column for place, column in enumerate(rows) if place < most or {"active", "blocks"} & set(rows[column][2:])
    ]
    lines = _with_aliases(
        columns([header, *(rows[column] for column in order)]), alias_lists(analysis, examined), order
    )
    more = f"… and {len(rows) - len(order)} smaller ones, none active; --format csv lists them all"
    return lines + [more] * (len(order) < len(rows))


def _with_aliases(lines: list[str], others: list[list[str]], order: list[int]) -> list[str]:
    if not any(others):
        return lines
    room = max(terminal_width() - cells(lines[0]) - 2, _LEAST_ALIAS_WIDTH)
    notes = ["aliases", *(as_many_as_fit(others[column], room) for column in order)]
    return [f"{line}  {note}" for line, note in zip(lines, notes, strict=True)]


def _verdict(finding: Finding, column: int, is_blocks: bool) -> str:
    return {None: "?", True: "blocks" if is_blocks else "active", False: "·"}[finding.verdict(column)]


def as_many_as_fit(names: list[str], room: int) -> str:
    count = len(names)
    while count > 1 and cells(" = ".join(names[:count])) + 2 * (count < len(names)) > room:
        count -= 1
    return " = ".join(names[:count]) + (" …" if count < len(names) else "")
