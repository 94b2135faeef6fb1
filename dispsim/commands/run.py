"""`run`: simulate a study."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pyarrow as pa

from dispsim.calibration.shelves import Shelves, warn_of_shortfalls
from dispsim.calibration.thresholds import Need, needs_of
from dispsim.commands.options import option
from dispsim.errors import IncompleteError
from dispsim.feedback import log
from dispsim.files import PathLike
from dispsim.numerals import parse_replicates, parse_seed, parse_workers
from dispsim.plugins import Methods, as_paths
from dispsim.results.describe import describe, with_thresholds
from dispsim.results.folder import adopt, check_owner, scan, thresholds_folder, write_tables
from dispsim.results.manifest import DamagedManifestError, Invocation, Manifest, read_manifest
from dispsim.results.reading import DEFAULT_ROOT, Results, describe_shortfall
from dispsim.results.tables import SUMMARY_SCHEMA, cell_table
from dispsim.results.work import Work
from dispsim.simulation.blocks import Source
from dispsim.simulation.jobs import seconds_per_data_set
from dispsim.simulation.spans import Shard
from dispsim.simulation.workers import open_workers
from dispsim.study.load import load_study
from dispsim.study.study import Study


def run(
    file: PathLike,
    output: PathLike | None = None,
    *,
    workers: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    calibration: PathLike | None = None,
    shard: str | None = None,
    scheduler: str | None = None,
    plugins: Iterable[PathLike] = (),
    dry_run: bool = False,
) -> pa.Table:
    """Simulate the study in a scenario file, write its results folder, and return summary.csv's table.

    Work that the folder already holds is reused. One shard of several, such as "2/8", returns no rows:
    `summarize` merges them. A dry run checks the file and returns its cells.
    """
    plan = prepare(file, output, workers, replicates, seed, calibration, shard, plugins)
    if dry_run:
        return cell_table(plan.manifest.study.cells)
    results = execute(plan, scheduler)
    return results.summary if results else SUMMARY_SCHEMA.empty_table()


@dataclass(frozen=True)
class Plan:
    """A run whose input has passed every check."""

    study: Study
    needs: list[Need]
    manifest: Manifest
    folder: Path
    shard: Shard
    workers: int | None

    @property
    def shelves(self) -> Shelves:
        return Shelves(thresholds_folder(self.folder))

    @cached_property
    def seconds(self) -> list[float]:
        """What each method takes on one data set."""
        source = Source.of(self.study.cells[0].model, self.study.seed, "timing")
        with open_workers(1):
            return [
                seconds_per_data_set(source, each.method, "decide", each.threshold or 0.2, most=self.study.replicates)
                for each in self.study.entrants
            ]


def prepare(
    file: PathLike,
    output: PathLike | None,
    workers: object,
    replicates: object,
    seed: object,
    calibration: PathLike | None,
    shard: str | None,
    plugins: Iterable[PathLike],
) -> Plan:
    count = option("--workers", workers, parse_workers)
    part = option("--shard", shard, Shard.parse) or Shard()
    overrides = option("--replicates", replicates, parse_replicates), option("--seed", seed, parse_seed)
    plugin_files = as_paths(plugins)
    study = load_study(Path(file), Methods(plugin_files), *overrides)
    needs = needs_of(study, None if calibration is None else Path(calibration))
    folder = DEFAULT_ROOT / study.name if output is None else Path(output)
    with suppress(DamagedManifestError):  # which the run mends
        read_manifest(folder)
    invocation = Invocation(
        _relative(file, folder),
        *overrides,
        None if calibration is None else _relative(calibration, folder),
        tuple(_relative(plugin, folder) for plugin in plugin_files),
        part.count,
    )
    return Plan(study, needs, describe(study, needs, invocation), folder, part, count)


def execute(plan: Plan, scheduler: str | None) -> Results | None:
    """None for one shard of several."""
    study, folder, shard = plan.study, plan.folder, plan.shard
    seconds = sum(plan.seconds)
    with open_workers(plan.workers, scheduler) as workers:
        adopt(folder, plan.manifest)
        requests = [need.request for need in plan.needs if need.is_open]
        # Shards start at different places in the list, so that they share the calibrating.
        first = len(requests) * (shard.number - 1) // shard.count
        found = plan.shelves.obtain(requests[first:] + requests[:first], workers)
        warn_of_shortfalls([*found.values(), *(need.given for need in plan.needs if need.given)])
        manifest = with_thresholds(plan.manifest, plan.needs, found)
        check_owner(folder, manifest)
        adopt(folder, manifest)
        cells = (cell for cell, _ in shard.spans(len(study.cells), study.replicates))
        work = Work.plan(manifest, scan(folder, manifest, cells, repairing=True), shard)
        if reused := work.total - work.missing:
            share = 1000 * reused // work.total / 10
            log.info(f"Reused {share:g}% of the work, saved in {folder} ({reused:,} of {work.total:,} analyses).")
        work.do(study, manifest, folder, workers, seconds)
    if shard.count > 1:
        check_owner(folder, manifest)
        return None
    saved = scan(folder, manifest)
    if shortfall := describe_shortfall(folder, manifest, saved):
        raise IncompleteError(shortfall)
    return Results(folder, manifest, write_tables(folder, manifest, saved))


def _relative(path: PathLike, folder: Path) -> str:
    whole = Path(path).parent.resolve() / Path(path).name
    try:
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return whole.as_posix()
