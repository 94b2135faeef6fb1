"""Long runs, many cells and many shards: time linear in the work, bounded memory, and cheap saving."""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import dispsim
from benchmarks.long_runs import long_runs, short_runs
from benchmarks.timing import Target, Usage, command, machine, show_targets, time_text
from dispsim.commands.run import RunOptions, execute
from dispsim.results.checkpoints import Writer
from dispsim.results.manifest import read_manifest
from dispsim.results.saved import Saved
from dispsim.results.work import Work
from dispsim.simulation.launch import open_workers
from dispsim.simulation.spans import Shard


def study_of(cells: int, scratch: Path) -> Path:
    path = scratch / f"cells{cells}.yaml"
    sizes = [size / 100 for size in range(1, 101)]
    path.write_text(
        f"scenarios: {{dispersion: A, location: B, delta: {list(range(1, cells // 100 + 1))}, beta: {sizes}}}"
    )
    return path


def merge(file: Path, shards: int, folder: Path) -> Usage:
    """Each shard is computed and saved as `run --shard` does it, without paying for so many start-ups."""
    dispsim.run(file, folder, shard=f"1/{shards}", workers=1)
    study = execute(RunOptions(file=file, output=folder, dry_run=True)).prepared.study
    manifest = read_manifest(folder)
    assert manifest
    with open_workers() as workers:
        for number in range(2, shards + 1):
            Work.plan(manifest, Saved(folder / "nothing", lambda key: 0), Shard(number, shards)).do(
                study, manifest, folder, workers, [2.5e-6] * 4
            )
    return command("summarize", folder, "--format", "csv", "--quiet")


def share_spent_saving(file: Path, folder: Path) -> float:
    spent, save = 0.0, Writer.save

    def timed(writer: Writer) -> None:
        nonlocal spent
        began = time.perf_counter()
        save(writer)
        spent += time.perf_counter() - began

    began = time.perf_counter()
    with patch.object(Writer, "save", timed):
        dispsim.run(file, folder)
    return spent / (time.perf_counter() - began)


def most_cells(scratch: Path) -> list[Target]:
    folder = scratch / "cells"
    run = command("run", study_of(100_000, scratch), "-o", folder, "--replicates", 20, "--quiet")
    usages = {"run": run, "report": command("report", folder, "--quiet")}
    return [Target(f"`{name}` of 100,000 cells, MB", each.megabytes, most=500) for name, each in usages.items()]


def many_cells(scratch: Path) -> list[Target]:
    """Ten times the cells and shards should take ten times as long."""
    small, large = (study_of(cells, scratch) for cells in (1000, 10_000))
    runs = [command("run", file, "-o", scratch / file.stem, "--quiet").seconds for file in (small, large)]
    merges = [merge(small, 100, scratch / "a").seconds, merge(large, 1000, scratch / "b").seconds]
    if (scratch / "b" / "summary.csv").read_bytes() != (scratch / large.stem / "summary.csv").read_bytes():
        raise SystemExit("The summary merged from shards differs from that of one process.")
    return [
        Target(f"10,000 cells ({time_text(runs[1])}) over 1,000", runs[1] / runs[0], most=11),
        Target(f"Merging 1,000 shards ({time_text(merges[1])}) over 100", merges[1] / merges[0], most=11),
        Target("Time spent saving, %", 100 * share_spent_saving(large, scratch / "c"), most=3),
    ]


def main(scratch: Path) -> None:
    show_targets("At scale", [*long_runs(scratch), short_runs(scratch), *many_cells(scratch), *most_cells(scratch)])


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as place:
        main(Path(place))
