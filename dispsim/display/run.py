"""What `run` prints: the plan of a dry run, and the digest of a finished one."""

import shlex
from collections import defaultdict

from dispsim.calibration.search import work_of
from dispsim.calibration.thresholds import Need
from dispsim.commands.run import Plan
from dispsim.designs.design import Design
from dispsim.designs.regular import alias_order, aliases
from dispsim.display.layout import columns, page, short_number, wrapped
from dispsim.display.summary import scenario_title, study_line
from dispsim.errors import listed
from dispsim.feedback import counted, duration
from dispsim.results.folder import DECLARED, RATES, REPLICATES, SUMMARY, table_names
from dispsim.results.reading import Results
from dispsim.results.tables import cell_table
from dispsim.results.verdicts import verdicts
from dispsim.simulation.workers import available_cores

_MOST_LINES = 60
_START_UP_SECONDS = 1.0
_CONTENTS = {
    SUMMARY: "error rates and power",
    DECLARED: "numbers of effects declared",
    RATES: "each effect's rejection rate",
    REPLICATES: "kept replicates",
}


def digest_text(results: Results, seconds: float) -> str:
    study = results.manifest.study
    lines = [*wrapped(study_line(study), "  "), f"Done in {duration(seconds)}."]
    rows = [
        [f"  {each.method}", each.span(study.rate), each.word, each.where("", most=1)] for each in verdicts(results)
    ]
    if rows:
        lines += [
            "",
            f"{study.rate.upper()} over the cells, against the nominal {study.level:g}",
            *columns(rows, left=range(4)),
        ]
    files = [[f"  {results.folder / name}", _CONTENTS[name]] for name in table_names(results.manifest)]
    folder = shlex.quote(str(results.folder))
    steps = [[f"  dispsim summarize {folder}", "tables"], [f"  dispsim report {folder}", "figures and a web page"]]
    written = columns([*files, *steps], left=(0, 1))
    return page([*lines, "", "Wrote", *written[: len(files)], "Next", *written[len(files) :]])


def dry_run_text(plan: Plan) -> str:
    sections = [
        wrapped(study_line(plan.manifest.study), "  "),
        _aliases(plan.study.design),
        _cells(plan),
        _thresholds(plan),
        _estimate(plan),
    ]
    return "\n".join(page(section) for section in sections if section)


def _aliases(design: Design) -> list[str]:
    if not design.generators:
        return []
    order = alias_order(design)
    scope = f", up to {order}-factor interactions" if order < len(design.factors) else ""
    lines = [*wrapped(f"Generators: {' '.join(design.generators)}", "  "), f"Aliases{scope}"]
    for effect, others in zip(design.effects, aliases(design), strict=True):
        lines += wrapped("  " + " = ".join([effect, *others]), "      ")
    return lines


def _cells(plan: Plan) -> list[str]:
    deltas = defaultdict(list)
    for row in cell_table(plan.manifest.study.cells).to_pylist():
        deltas[scenario_title(row)].append(short_number(row["delta"]))
    lines = [f"  {title}" + (f"; Δ = {listed(values, 8)}" if values[0] else "") for title, values in deltas.items()]
    return ["Cells", *(part for line in _shortened(lines, "scenario") for part in wrapped(line, "      "))]


def _thresholds(plan: Plan) -> list[str]:
    rows = []
    for need in plan.needs[: _MOST_LINES + 1]:
        null = need.request.null
        under = f"{null.set_text(null.dispersion)} {short_number(null.delta)}" if null.dispersion else ""
        rows.append([f"  {need.entrant.label}", *_threshold(need, plan), under])
    return ["Thresholds", *_shortened(columns(rows, left=(0, 2, 3)), "threshold", len(plan.needs))]


def _threshold(need: Need, plan: Plan) -> tuple[str, str]:
    if need.entrant.threshold is not None:
        return short_number(need.entrant.threshold), "fixed by the file"
    if found := need.given or plan.shelves.look_up(need.request):
        calibration, origin = found
        return short_number(calibration.threshold), f"{calibration.rate.upper()} {calibration.level:g}, {origin}"
    return "?", f"{need.request.rate.upper()} {need.request.level:g}, to be calibrated"


def _estimate(plan: Plan) -> list[str]:
    study, workers = plan.study, plan.workers or available_cores()
    seconds = dict(zip((entrant.label for entrant in study.entrants), plan.seconds, strict=True))
    simulating = sum(plan.seconds) * len(study.cells) * study.replicates / plan.shard.count
    calibrating = sum(
        seconds[need.entrant.label] * work_of(need.request)
        for need in plan.needs
        if need.is_open and not plan.shelves.look_up(need.request)
    )
    total = _START_UP_SECONDS + (simulating + 2 * calibrating) / workers  # a quantile costs about two decisions
    scope = f" for shard {plan.shard.number}/{plan.shard.count}" if plan.shard.count > 1 else ""
    return wrapped(
        f"Estimated time{scope}: {duration(total)} on {counted(workers, 'worker')}, less any saved work. "
        f"Results would go to {plan.folder}."
    )


def _shortened(lines: list[str], noun: str, total: int | None = None) -> list[str]:
    more = (total or len(lines)) - _MOST_LINES
    return lines if more <= 0 else [*lines[:_MOST_LINES], f"  … and {counted(more, 'more ' + noun)}"]
