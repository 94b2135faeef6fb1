"""`run`: simulate a study."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from dispsim.calibration.store import warn_of_shortfalls
from dispsim.commands.options import option
from dispsim.methods.plugins import MethodCatalogue, Plugin
from dispsim.results.describe import describe, with_thresholds
from dispsim.results.editions import StudyEditions
from dispsim.results.folder import check_owner, claim_folder, scan, write_tables
from dispsim.results.manifest import DamagedManifestError, Invocation, read_manifest
from dispsim.results.prepared import PreparedRun, RunOutcome
from dispsim.results.reading import DEFAULT_ROOT, Results, describe_shortfall, open_results, run_command
from dispsim.results.work import Work
from dispsim.simulation.launch import open_workers
from dispsim.simulation.paths import forced_path
from dispsim.simulation.spans import Shard
from dispsim.study.load import StudySource, load_study
from dispsim.study.thresholds import required_thresholds
from dispsim.support.errors import IncompleteError
from dispsim.support.files import PathLike, as_path, as_text
from dispsim.support.notices import log
from dispsim.support.numerals import parse_replicates, parse_seed, parse_workers


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    file: StudySource
    output: PathLike | None = None
    workers: int | str | None = None
    replicates: int | str | None = None
    seed: int | str | None = None
    calibration: PathLike | None = None
    shard: str | None = None
    scheduler: str | None = None
    plugins: Iterable[Plugin] = ()
    dry_run: bool = False
    merge: bool = False


def run(
    file: StudySource,
    output: PathLike | None = None,
    *,
    workers: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    calibration: PathLike | None = None,
    shard: str | None = None,
    scheduler: str | None = None,
    plugins: Iterable[Plugin] = (),
    dry_run: bool = False,
    merge: bool = False,
) -> pa.Table:
    """Simulate the study in a scenario file or a dict, write its results folder, and return summary.csv's table.

    Work that the folder already holds is reused.

    Parameters
    ----------
    file : path or dict
        The study. A dict has a scenario file's keys. Its name defaults to the output folder's, or else "study", and
        its design file is found from the working folder.
    output : path, optional
        The results folder, by default results/<name>.
    workers : int, optional
        Processes to use, by default one for each core. They start by multiprocessing's current method, but by spawn
        in place of forkserver.
    replicates, seed : int, optional
        In place of the study's own.
    calibration : path, optional
        A file of thresholds that `calibrate` wrote.
    shard : str, optional
        The share to compute, such as "2/8". `summarize` merges the shards.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers do the work.
    plugins : paths or subclasses of Method
        Your own methods.
    dry_run : bool
        Only check the study, and return its cells.
    merge : bool
        Compute nothing, and return this very study from the folder.

    Returns
    -------
    pyarrow.Table
        A row for each cell and method, or none for one shard of several.

    Raises
    ------
    InputError
        If the study, an option or a plugin cannot be used.
    IncompleteError
        If `merge` finds work missing.

    Examples
    --------
    >>> study = {"methods": ["LEN89", "BM86"], "scenarios": [{"location": "A", "epower": 0.9}]}
    >>> dispsim.run(study, "results/first", workers=1)["method"].to_pylist()
    ['LEN89', 'BM86']
    """
    return execute(RunOptions(**locals())).table()


def execute(options: RunOptions) -> RunOutcome:
    prepared = _prepared(options)
    if options.dry_run:
        return RunOutcome(prepared)
    return RunOutcome(prepared, _merged(prepared)) if options.merge else _simulated(prepared, options.scheduler)


def _prepared(options: RunOptions) -> PreparedRun:
    output, calibration = options.output, options.calibration
    count = option("--workers", options.workers, parse_workers)
    part = option("--shard", options.shard, Shard.parse) or Shard()
    replicates = option("--replicates", options.replicates, parse_replicates)
    overrides = replicates, option("--seed", options.seed, parse_seed)
    forced_path()
    known = MethodCatalogue(options.plugins)
    study = load_study(options.file, known, *overrides, folder=output)
    required = required_thresholds(study, None if calibration is None else Path(calibration))
    folder = DEFAULT_ROOT / as_path(study.name) if output is None else Path(output)
    previous = None
    with suppress(DamagedManifestError):  # which the run mends
        previous = read_manifest(folder)
    invocation = Invocation(
        _relative(study.path, folder) if study.path else "",
        *overrides,
        None if calibration is None else _relative(calibration, folder),
        tuple(_relative(plugin, folder) for plugin in known.files),
        part.count,
        tuple(kind.__name__ for kind in known.classes),
    )
    editions = StudyEditions(folder, study, required, previous)
    manifest = describe(study, required, invocation, previous, editions.numbers)
    return PreparedRun(study, required, manifest, folder, part, count, editions)


def _simulated(prepared: PreparedRun, scheduler: str | None) -> RunOutcome:
    study, folder, shard = prepared.study, prepared.folder, prepared.shard
    seconds = prepared.seconds
    with open_workers(prepared.workers, scheduler) as workers:
        claim_folder(folder, prepared.manifest)
        prepared.editions.record()
        requests = [wanted.request for wanted in prepared.required if wanted.needs_calibration]
        requests += [wanted.request.selection for wanted in prepared.required if wanted.request.selection]
        found = prepared.store.obtain(requests, workers)
        warn_of_shortfalls([*found.values(), *(wanted.given for wanted in prepared.required if wanted.given)])
        manifest = with_thresholds(prepared.manifest, prepared.required, found, prepared.editions.numbers)
        check_owner(folder, manifest)
        claim_folder(folder, manifest)
        cells = (cell for cell, _ in shard.spans(len(study.cells), study.replicates))
        work = Work.plan(manifest, scan(folder, manifest, cells, repairing=True), shard)
        if reused := work.total - work.missing:
            share = 1000 * reused // work.total / 10
            log.info(f"Reused {share:g}% of the work, saved in {folder} ({reused:,} of {work.total:,} analyses).")
        path = "numba" if work.do(study, manifest, folder, workers, seconds) else "numpy"
        del work  # tens of megabytes in a large study, which the tables will need
    if shard.count > 1:
        check_owner(folder, manifest)
        return RunOutcome(prepared, None, path)
    saved = scan(folder, manifest)
    if shortfall := describe_shortfall(folder, manifest, saved):
        raise IncompleteError(shortfall)
    return RunOutcome(prepared, Results(folder, manifest, *write_tables(folder, manifest, saved)), path)


def _merged(prepared: PreparedRun) -> Results:
    """The study's results, and never those of an earlier one that the folder still holds."""
    folder, current = prepared.folder, read_manifest(prepared.folder)
    if current is None or current.id != prepared.manifest.id:
        holds = "no study" if current is None else "the results of another run, not of the one asked for"
        raise IncompleteError(
            f"{folder} is incomplete: it holds {holds}. No shard has started, or else the scenario file or a plugin "
            "has changed since. Submit the shards again, or finish it with:\n"
            f"  {run_command(folder, prepared.manifest)}"
        )
    return open_results(folder)


def _relative(path: PathLike, folder: Path) -> str:
    whole = Path(path).parent.resolve() / Path(path).name
    try:
        return as_text(Path(os.path.relpath(whole, folder.resolve())).as_posix())
    except ValueError:  # on another Windows drive
        return as_text(whole.as_posix())
