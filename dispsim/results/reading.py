"""Opening a results folder: merging its shards, or saying what is missing."""

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from dispsim.results.folder import DECLARED, DIFFERENCES, SUMMARY, has_tables, scan, table_names, write_tables
from dispsim.results.manifest import FILE_NAME, Manifest, read_manifest
from dispsim.results.saved import Saved
from dispsim.results.tables import DIFFERENCES_SCHEMA, SUMMARY_SCHEMA, differences_table, schema_for, summary_table
from dispsim.simulation.spans import shards_holding
from dispsim.support import limits
from dispsim.support.errors import DispsimError, IncompleteError, InputError
from dispsim.support.files import PathLike, as_path, decode, read_input
from dispsim.support.notices import log
from dispsim.support.tabular import inert

DEFAULT_ROOT = Path("results")
DICT_FILE = "study.yaml"  # for the text of a study that was a dict


@dataclass(frozen=True)
class Results:
    folder: Path
    manifest: Manifest
    summary: pa.Table
    differences: pa.Table  # no rows without `against`
    complete: bool = True


def open_results(folder: PathLike | None, *, partial: bool = False) -> Results:
    path = _newest() if folder is None else Path(folder)
    manifest = read_manifest(path)
    if manifest is None:
        cause = f"holds no {FILE_NAME}" if path.is_dir() else "there is no such folder"
        raise InputError(f"{path}: {cause}; name a folder that `dispsim run` wrote, like results/table1")
    _warn_if_edited(path, manifest)
    saved = scan(path, manifest)
    shortfall = describe_shortfall(path, manifest, saved)
    if shortfall and has_tables(path, manifest, [SUMMARY, DECLARED, *[DIFFERENCES] * bool(manifest.study.against)]):
        return _from_tables(path, manifest)
    if shortfall and not partial:
        raise IncompleteError(f"{shortfall}\n`dispsim summarize --partial` shows what there is.")
    if shortfall:
        log.warning(shortfall)
    elif not has_tables(path, manifest, table_names(manifest)):
        if os.access(path, os.W_OK):
            tables = write_tables(path, manifest, saved)
            log.info(f"Merged the saved work, and wrote the tables to {path}.")
            return Results(path, manifest, *tables)
        log.warning(f"{path} is read-only, so its tables were not written")
    totals = saved.totals()
    return Results(path, manifest, summary_table(manifest, totals), differences_table(manifest, totals), not shortfall)


def _from_tables(folder: Path, manifest: Manifest) -> Results:
    """For a folder whose checkpoints were cleared away."""
    summary = pa.concat_tables(csv_parts(folder / SUMMARY, SUMMARY_SCHEMA, manifest))
    differences = schema_for(manifest.study, DIFFERENCES_SCHEMA).empty_table()
    if manifest.study.against:
        differences = pa.concat_tables(csv_parts(folder / DIFFERENCES, DIFFERENCES_SCHEMA, manifest))
    return Results(folder, manifest, summary, differences)


def csv_parts(path: Path, schema: pa.Schema, manifest: Manifest) -> Iterator[pa.Table]:
    """One of the folder's CSV tables, with the method labels as they were given. dispsim 0.1 wrote no `finds`."""
    study, schema = manifest.study, schema_for(manifest.study, schema)
    read = [name for name in schema.names if name != "finds"]
    options = pyarrow.csv.ConvertOptions(column_types=schema, include_columns=read)
    written, labels = pa.array(map(inert, manifest.labels)), pa.array(manifest.labels)
    kinds = pa.array([each.finds for each in study.methods])
    unread = len(study.cells) * len(study.compared if "against" in schema.names else labels)
    unread *= len(study.effects) + 1 if "declared" in schema.names else 1
    with suppress(pa.ArrowException, OSError), path.open("rb") as file:
        for batch in pyarrow.csv.open_csv(
            file, pyarrow.csv.ReadOptions(use_threads=False, block_size=2**18), convert_options=options
        ):
            places = {name: pc.index_in(batch[name], written) for name in ("method", "against") if name in read}
            if any(each.null_count for each in places.values()):
                break
            unread -= len(batch)
            given = {name: labels.take(each) for name, each in places.items()} | {"finds": kinds.take(places["method"])}
            yield pa.table([given[name] if name in given else batch[name] for name in schema.names], schema=schema)
        else:
            if not unread:
                return
    raise DispsimError(f"{path}: is damaged or was edited; run the study again to rewrite it")


def describe_shortfall(folder: Path, manifest: Manifest, saved: Saved) -> str | None:
    study, count = manifest.study, manifest.invocation.shards
    total, tallies = len(study.cells) * study.replicates, len(study.methods) + len(study.compared)
    shards: set[int] = set() if manifest.thresholds else set(range(1, count + 1))
    lacking = 0 if manifest.thresholds else total * tallies
    for cell in range(len(study.cells)):
        offset = cell * study.replicates
        pairs = list(manifest.pairs(cell).values())
        for kept, entries, end in manifest.wanted(cell):
            entries = entries if kept else entries + pairs
            for start, stop in (gap for entry in entries for gap in saved.gaps(entry.key, (0, end))):
                shards.update(shards_holding((offset + start, offset + stop), total, count))
                lacking += 0 if kept else stop - start
    if not shards:
        return None
    done = int(1000 * (1 - lacking / (total * tallies))) / 10
    head, command = (f"{folder} is incomplete: {done:g}% of the replicates are done.", run_command(folder, manifest))
    if count == 1:
        return f"{head} Finish it with:\n  {command}"
    numbers = sorted(shards)
    if manifest.invocation.needs_python:
        commands = f'  {command}, with shard="I/{count}" for each'
    elif len(numbers) <= 8:
        commands = "\n".join(f"  {command} --shard {number}/{count}" for number in numbers)
    else:
        commands = f"  for i in {_runs(numbers, ' ', '$(seq {} {})')}; do {command} --shard $i/{count}; done"
    return f"{head} Missing shards, of {count}: {_runs(numbers, ',', '{}-{}')}. Finish them with:\n{commands}"


def run_command(folder: Path, manifest: Manifest, *, portable: bool = False) -> str:
    """The command that made the study, as typed from here or, if `portable`, beside its input files."""
    call = manifest.invocation
    if call.needs_python and not portable:
        return "the same call of dispsim.run in Python"

    def located(path: str) -> str:
        return Path(path).name if portable else str(_from_here(folder, path))

    words = ["dispsim", "run", located(call.file) or DICT_FILE, *([] if portable else ["-o", str(folder)])]
    for flag, value in (("--replicates", call.replicates), ("--seed", call.seed)):
        words += [] if value is None else [flag, str(value)]
    words += ["--calibration", located(call.calibration)] if call.calibration else []
    plugins = [*map(located, call.plugins), *(f"{name}.py" for name in call.classes)]
    return shlex.join([*words, *(word for plugin in plugins for word in ("--plugin", plugin))])


def _from_here(folder: Path, path: str) -> Path:
    whole = Path(os.path.normpath(folder.resolve() / as_path(path)))
    return whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else whole


def _runs(numbers: list[int], joint: str, pattern: str) -> str:
    """Runs of three or more consecutive numbers are written by their ends."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return joint.join(pattern.format(run[0], run[-1]) if len(run) > 2 else joint.join(map(str, run)) for run in runs)


def _newest() -> Path:
    manifests = list(DEFAULT_ROOT.glob(f"*/{FILE_NAME}"))
    if not manifests:
        raise InputError(
            f"there is no study under {DEFAULT_ROOT}/; name a results folder, or make one with `dispsim run`"
        )
    folder = max(manifests, key=lambda path: path.stat().st_mtime_ns).parent
    log.info(f"Using {folder}, the newest study under {DEFAULT_ROOT}/.")
    return folder


def _warn_if_edited(folder: Path, manifest: Manifest) -> None:
    path = _from_here(folder, manifest.invocation.file)
    with suppress(InputError, OSError):
        if path.is_file() and decode(read_input(path, limits.MAX_SCENARIO_BYTES, "file"), path) != manifest.scenario:
            log.warning(f"{path} has been edited since this run; these results are for the earlier text")
