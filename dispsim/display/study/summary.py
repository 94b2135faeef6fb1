"""What `summarize` prints. A terminal gets a small table for each scenario, and a paper one for each measure."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from dispsim.display.layout import cells, columns, pad, page, short_number, terminal_width, wrapped
from dispsim.display.measures import MEASURE_NAMES, measure_name
from dispsim.display.study import digest
from dispsim.display.study.latex import LatexTable, latex_lines
from dispsim.display.study.markup import latex_escape, markdown_escape, markdown_table, warn_of_code_points
from dispsim.display.study.tables import MeasureTable, measure_tables
from dispsim.methods.base import Finds
from dispsim.results.digest import Comparison, comparisons
from dispsim.results.manifest import StudyRecord
from dispsim.results.reading import Results
from dispsim.results.summary import Summary
from dispsim.study.titles import cell_title, scenario_title
from dispsim.support.notices import counted

Row = dict[str, Any]

_ERRORS = "Standard errors are in parentheses."
_WIDEST_CASE = 150  # points, in the digest


@dataclass(frozen=True)
class Scenario:
    title: str
    down: str  # Δ, or faulty
    by_size: dict[float | None, dict[str, Row]]  # then by method
    wanted: tuple[str, ...]  # measures
    complete: bool

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(method for rows in self.by_size.values() for method in rows))

    @property
    def measures(self) -> list[str]:
        rows = [row for by_method in self.by_size.values() for row in by_method.values()]
        defined = [name for name in self.wanted if any(row[name] is not None for row in rows)]
        return defined + (["replicates"] if defined and not self.complete else [])

    def grid(self, measure: str, methods: list[str]) -> list[list[str]]:
        return [[_value(rows.get(method), measure) for method in methods] for rows in self.by_size.values()]

    @property
    def sizes(self) -> list[str]:
        return [short_number(size) + "σ" * (self.down != "Δ") or "-" for size in self.by_size]


def kind_note(study: StudyRecord, finds: Finds) -> str:
    """Ends a title, in any study that has a dispersion method."""
    return f": finding {finds} effects" if "dispersion" in study.kinds else ""


def study_line(study: StudyRecord, name: str | None = None) -> str:
    notes = [
        f"{study.design} design",
        f"{counted(len(study.cells), 'cell')} of {counted(study.replicates, 'replicate')}",
        f"seed {study.seed}",
        *([f"{study.variance} variance"] if study.variance != "multiplicative" else []),
        *([f"{study.errors} errors"] if study.errors != "normal" else []),
        *(["size-adjusted"] if study.under == "dispersion" else []),
    ]
    return f"{name or study.name}: {', '.join(notes)}"


def cases_note(study: StudyRecord) -> str:
    """For a study that uses `every`."""
    cases = counted(len({(cell.dispersion, cell.location) for cell in study.cells}), "case")
    return f"{cases}, up to relabelling. This assumes that each method treats all columns alike."


def summary_text(summary: Summary, style: str = "table") -> str:
    lines = {"markdown": _markdown_lines, "latex": _latex_lines}.get(style, _terminal_lines)
    parts = []
    for name, results in zip(summary.names, summary.studies, strict=True):
        heading = ("" if results.complete else "INCOMPLETE ") + study_line(results.manifest.study, name)
        parts.append(page(lines(summary, results, heading)))
    if style == "latex":
        warn_of_code_points("".join(parts))
    return "\n".join(parts)


def _terminal_lines(summary: Summary, results: Results, heading: str) -> list[str]:
    study = results.manifest.study
    lines = [*wrapped(heading), *(wrapped(cases_note(study)) if study.every else [])]
    for scenario in _scenarios(summary, results):
        lines += ["", *wrapped(scenario.title, "  ")]
        margin = columns([[""], [scenario.down], *([size] for size in scenario.sizes)], left=())
        room = terminal_width() - cells(margin[0]) - 2
        band, bands = margin, list[str]()
        for block in (block for measure in scenario.measures for block in _blocks(scenario, measure, room)):
            if band is not margin and cells(band[0] + block[0]) + 2 > terminal_width():
                bands, band = [*bands, *band], margin
            band = [f"{left}  {right}" for left, right in zip(band, block, strict=True)]
        lines += [*bands, *band]
    rows, shown = summary.rows(results), () if summary.shows == "digest" else summary.measures or MEASURE_NAMES
    largest = {name: max(filter(None, rows[f"{name}_se"].to_pylist()), default=0) for name in shown}
    if notes := [
        f"{name.upper()}: {measure_name(name)}, standard error at most {error:.2g}."
        for name, error in largest.items()
        if error
    ]:
        lines += ["", *notes]
    return [*lines, *digest.digest_lines(digest_of(results, summary.measures))]


def _markdown_lines(summary: Summary, results: Results, heading: str) -> list[str]:
    study = results.manifest.study
    lines = [f"# {markdown_escape(heading)}", "", f"{cases_note(study)} {_ERRORS}" if study.every else _ERRORS]
    for title, group in digest.by_title(digest_of(results, summary.measures)).items():
        lines += ["", f"## {markdown_escape(title)}", "", *markdown_table(digest.means_table(group))]
        lines += ["", *markdown_table(digest.ends_table(group), left=(0, 1, 3)), "", digest.NOTE]
    for table in _measure_tables(summary, results):
        rows = markdown_table(table.rows(errors=True), left=(0, 1))
        lines += ["", f"## {markdown_escape(_title(table, study))}", "", *rows]
    return lines


def _latex_lines(summary: Summary, results: Results, heading: str) -> list[str]:
    start = "" if results.complete else "Incomplete: "
    start += f"Study {heading}. " if len(summary.studies) > 1 else ""  # a caption travels without the comment
    tables = []
    for title, group in digest.by_title(digest_of(results, summary.measures)).items():
        means, ends = digest.means_table(group), digest.ends_table(group)
        tables.append(LatexTable(f"{start}{title}. {digest.WINS_NOTE}", means, "lrrrr", keys=1))
        tables.append(LatexTable(f"{start}{title}. {digest.ENDS_NOTE}", ends, "llrl", keys=2, widest=_WIDEST_CASE))
    tables += [
        _fitted(each, start + _title(each, results.manifest.study)) for each in _measure_tables(summary, results)
    ]
    comment = heading if heading.isascii() and heading.isprintable() else latex_escape(heading)
    return [f"% {comment}", *latex_lines(tables)]


def _fitted(table: MeasureTable, title: str) -> LatexTable:
    """With every standard error if the page is wide enough, and otherwise with the largest in the caption."""
    keys = len(table.cases[0])
    alignment = "ll".ljust(keys + len(table.methods), "r")
    if table.largest_error is None:
        return LatexTable(f"{title}.", table.rows(errors=False), alignment, keys)
    if (whole := LatexTable(f"{title}. {_ERRORS}", table.rows(errors=True), alignment, keys)).fits_across:
        return whole
    caption = f"{title}. Standard errors are at most {math.ceil(table.largest_error * 1e4) / 1e4:.4f}."
    return LatexTable(caption, table.rows(errors=False), alignment, keys)


def _measure_tables(summary: Summary, results: Results) -> list[MeasureTable]:
    if summary.shows == "digest":
        return []
    measures = [*(summary.measures or MEASURE_NAMES), *([] if results.complete else ["replicates"])]
    kinds = {method.label: method.finds for method in results.manifest.study.methods}
    return measure_tables(summary.rows(results).to_pylist(), measures, kinds)


def _title(table: MeasureTable, study: StudyRecord) -> str:
    name = "Replicates done"
    if table.measure != "replicates":
        name = f"{measure_name(table.measure).capitalize()} ({table.measure.upper()})"
    return name + kind_note(study, table.finds) + _baseline_note(table.against)


def _baseline_note(against: str | None) -> str:
    return "" if against is None else f"; each method minus {against}"


def digest_of(results: Results, measures: Sequence[str]) -> list[Comparison]:
    """In those of the measures that have paired differences, or in the usual one if none is named."""
    paired = [name for name in measures if name in results.differences.column_names]
    return comparisons(results, paired) if paired or not measures else []


def _scenarios(summary: Summary, results: Results) -> list[Scenario]:
    study, wanted = results.manifest.study, summary.measures or tuple(MEASURE_NAMES)
    kinds = {method.label: method.finds for method in study.methods}
    scenarios: dict[tuple[object, ...], Scenario] = {}
    rows = [] if summary.shows == "digest" else summary.rows(results).to_pylist()
    deltas, faults = defaultdict(set), defaultdict(set)
    for row in rows:
        deltas[_case(row)].add(row["delta"])
        faults[_case(row)].add(row.get("faulty"))
    for row in rows:
        if len(deltas[case := _case(row)]) == 1 < len(faults[case]):
            title, down, size, fault = cell_title({**row, "faulty": 0}), "faulty", row["faulty"], None
        else:
            title, down, size, fault = scenario_title(row), "Δ", row["delta"], row.get("faulty")
        finds, against = kinds[row["method"]], row.get("against")
        title += kind_note(study, finds) + _baseline_note(against)
        fresh = Scenario(title, down, {}, wanted, results.complete)
        scenario = scenarios.setdefault((case, fault, finds, against), fresh)
        scenario.by_size.setdefault(size, {})[row["method"]] = row
    return [scenario for scenario in scenarios.values() if scenario.measures]


def _case(row: Row) -> tuple[object, ...]:
    return row["dispersion"], row["location"], row["epower"] or row["beta"], not row["epower"]


def _blocks(scenario: Scenario, measure: str, room: int) -> Iterator[list[str]]:
    """One measure's columns, in as many blocks as it takes to fit."""
    methods = scenario.methods
    while methods:
        for count in range(len(methods), 0, -1):
            block = columns([methods[:count], *scenario.grid(measure, methods[:count])], left=(), gap=1)
            if cells(block[0]) <= room:
                break
        title = f"{_measure_label(measure)} ".ljust(cells(block[0]), "─")
        yield [title, *(pad(line, len(title)) for line in block)]
        methods = methods[count:]


def _measure_label(measure: str) -> str:
    return measure if measure == "replicates" else measure.upper()


def _value(row: Row | None, measure: str) -> str:
    if row is None or row[measure] is None:
        return "-"
    if measure == "replicates":
        return str(row[measure])
    value, sign = row[measure], "+z" if "against" in row else ""
    return f"{value:{sign}.4f}".replace("0.", ".", 1) if 0 < abs(value) < 0.00995 else f"{value:{sign}.3f}"
