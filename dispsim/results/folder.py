"""A results folder. Its tables always belong to the study in its manifest."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import accumulate, chain, groupby
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from dispsim.results import checkpoints
from dispsim.results.manifest import FILE_NAME, DamagedManifestError, Manifest, read_manifest, write_manifest
from dispsim.results.saved import Saved
from dispsim.results.tables import CELL_SCHEMA, chunks, differences_table, kept_replicates, schema_for, summary_table
from dispsim.support.errors import DispsimError, InputError, shown
from dispsim.support.files import read_shared, replacing
from dispsim.support.notices import log
from dispsim.support.tabular import csv_text, fractional_columns

SUMMARY, DECLARED, RATES, REPLICATES = TABLES = (
    "summary.csv",
    "declared.csv",
    "rejection_rates.parquet",
    "replicates.parquet",
)
DIFFERENCES = "differences.csv"  # a user's own file, unless the folder's study has `against`
SUPERSEDED_FOLDER = "superseded"
REPORT_FOLDER = "report"
REPORT_MARK = ".dispsim"  # tells our report folder from a user's
_KEPT_ROWS_AT_ONCE = 1_000_000


def thresholds_folder(folder: Path) -> Path:
    return folder / checkpoints.FOLDER_NAME / "thresholds"


def table_names(manifest: Manifest) -> tuple[str, ...]:
    kept = any(cell.keep for cell in manifest.study.cells)
    return tuple(name for name in _reserved(manifest) if kept or name != REPLICATES)


def _reserved(manifest: Manifest) -> tuple[str, ...]:
    return (*TABLES, DIFFERENCES) if manifest.study.against else TABLES


def scan(folder: Path, manifest: Manifest, cells: Iterable[int] | None = None, *, repairing: bool = False) -> Saved:
    study, kept = manifest.study, dict[str, int]()
    for cell in study.cells if cells is None else (study.cells[each] for each in cells):
        kept[cell.key] = max(cell.keep, kept.get(cell.key, 0))
    rules = {threshold.key for threshold in manifest.thresholds}

    def wanted(key: str) -> int:
        cell, rule, *marks = key.split("-")
        return 0 if cell not in kept or rule not in rules else kept[cell] if "kept" in marks else study.replicates

    return Saved(folder, wanted, set_aside_damaged=repairing)


def claim_folder(folder: Path, manifest: Manifest) -> None:
    """Make `manifest` the folder's study, first moving aside any other study's tables."""
    try:
        previous = read_manifest(folder, cells=False)
    except DamagedManifestError:
        log.warning(f"{folder}: its manifest was damaged, and is written again")
        _supersede(folder, "unknown", _reserved(manifest))
        previous = None
    ours = _reserved(previous) if previous else ()
    for foreign in (folder / name for name in _reserved(manifest) if name not in ours and (folder / name).exists()):
        raise InputError(f"{foreign}: is not from a dispsim study and would be overwritten; move it, or use -o")
    if previous and previous.id == manifest.id and not manifest.thresholds:
        with suppress(OSError):
            (folder / FILE_NAME).touch()  # which makes this the newest study
        return
    if previous and (previous.id != manifest.id or (previous.thresholds and previous.tables_id != manifest.tables_id)):
        earlier = read_shared(folder / FILE_NAME)
        kept_in = _supersede(folder, previous.tables_id[:12], ours)
        if kept_in:
            with replacing(kept_in / FILE_NAME) as file:
                file.write(earlier)
        same_name = previous.study.name == manifest.study.name
        what = "an earlier version of this study" if same_name else f"a different study, {shown(previous.study.name)}"
        moved = f"its tables are now in {kept_in}, and " if kept_in else ""
        (log.info if same_name else log.warning)(f"{folder} held {what}; {moved}its saved work stays.")
    write_manifest(folder, manifest)


def _supersede(folder: Path, name: str, tables: Iterable[str]) -> Path | None:
    derived = [*tables, *([REPORT_FOLDER] if (folder / REPORT_FOLDER / REPORT_MARK).exists() else [])]
    present = [each for each in derived if (folder / each).exists()]
    target = folder / SUPERSEDED_FOLDER / name
    while (target / REPORT_FOLDER).exists():
        target = target.with_name(f"{target.name}+")
    try:
        for each in present:
            target.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):  # another shard was quicker
                (folder / each).replace(target / each)
    except OSError as error:
        raise DispsimError(
            f"cannot move the earlier tables out of {folder}: {error.strerror}; close them, or choose a writable folder"
        ) from None
    return target if present else None


def has_tables(folder: Path, manifest: Manifest, names: Iterable[str]) -> bool:
    try:
        # Given a path, pyarrow would take a folder named run:1 for a URI.
        with (folder / RATES).open("rb") as file:
            written_for = pq.read_schema(file).metadata[b"dispsim_tables"].decode()
    except (pa.ArrowException, OSError, KeyError, TypeError):
        return False
    return bool(written_for == manifest.tables_id) and all((folder / name).is_file() for name in names)


def write_tables(folder: Path, manifest: Manifest, saved: Saved) -> tuple[pa.Table, pa.Table]:
    """Writes every table of a complete study, and returns the summary and the differences."""
    totals = saved.totals()
    check_owner(folder, manifest)
    summary, differences = summary_table(manifest, totals), differences_table(manifest, totals)
    try:
        _write_csv(folder / SUMMARY, summary.to_batches(10_000), fractional_columns(summary.to_batches(10_000)))
        # The first chunk nearly always has a fraction among its proportions, which ends this search.
        split = any("proportion" in fractional_columns([each.declared()]) for each in chunks(manifest, totals))
        cells = summary.select(schema_for(manifest.study, CELL_SCHEMA).names)
        fractional = fractional_columns([cells]) | ({"proportion"} if split else set())
        _write_csv(folder / DECLARED, (chunk.declared() for chunk in chunks(manifest, totals)), fractional)
        if manifest.study.against:
            parts = differences.to_batches(10_000)
            _write_csv(folder / DIFFERENCES, (part for part in parts if len(part)), fractional_columns(parts))
        if REPLICATES in table_names(manifest):
            _write_parquet(folder / REPLICATES, _kept_tables(manifest, saved), manifest)
        # Last, because its stamp says that the set is whole.
        _write_parquet(folder / RATES, (chunk.rejection_rates() for chunk in chunks(manifest, totals)), manifest)
    finally:
        check_owner(folder, manifest, remove_tables=True)
    return summary, differences


def _kept_tables(manifest: Manifest, saved: Saved) -> Iterator[pa.Table]:
    """Cells are fetched in groups, since each fetch reads whole checkpoint files."""
    study = manifest.study
    kept = [cell for cell, record in enumerate(study.cells) if record.keep]
    ends = accumulate(study.cells[cell].keep * len(study.methods) * len(study.effects) for cell in kept)
    for _, group in groupby(zip(kept, ends, strict=True), lambda pair: pair[1] // _KEPT_ROWS_AT_ONCE):
        keys = {cell: [entry.key for entry in manifest.entries(cell, kept=True)] for cell, _ in group}
        by_key = defaultdict(list)
        for piece in saved.pieces(chain.from_iterable(keys.values())):
            by_key[piece.key].append(piece)
        for cell, own in keys.items():
            yield from kept_replicates(manifest, cell, (piece for key in own for piece in by_key[key]))


def check_owner(folder: Path, manifest: Manifest, *, remove_tables: bool = False) -> None:
    """There are no locks, so another study can take the folder during a run."""
    current = read_manifest(folder, cells=False)
    if current is None:
        write_manifest(folder, manifest)
    elif current.id != manifest.id:
        for name in _reserved(manifest) if remove_tables else ():
            (folder / name).unlink(missing_ok=True)
        raise DispsimError(
            f"another study, {shown(current.study.name)}, took over {folder} meanwhile. Nothing is mixed or lost: "
            "run this one again when that one ends, or give each study its own folder with -o"
        )


def _write_csv(path: Path, tables: Iterable[pa.Table], fractional: set[str]) -> None:
    with replacing(path) as file:
        for position, table in enumerate(tables):
            file.write(csv_text(table, header=not position, fractional=fractional).encode())


def _write_parquet(path: Path, tables: Iterable[pa.Table], manifest: Manifest) -> None:
    remaining = iter(tables)
    first = next(remaining)
    schema = first.schema.with_metadata({"dispsim_tables": manifest.tables_id})
    with replacing(path) as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for table in chain([first], remaining):
            writer.write_table(table)
