"""The methods against their peers, and what a whole run adds to them."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks import peers
from benchmarks.timing import Usage, command, machine, mark, show, time_text
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.store import ThresholdStore
from dispsim.designs.regular import full_factorial
from dispsim.methods.base import Method
from dispsim.methods.registry import BUILT_IN, DEFAULT_METHODS
from dispsim.model import Model
from dispsim.simulation.blocks import BLOCK, Source
from dispsim.simulation.launch import open_workers

LONG_RUN = 4_000_000
_WITH_METHODS_TIMED = """
import atexit, time, dispsim.cli
from dispsim.simulation.blocks import Batch
apply, spent = Batch.apply, []
def timed(*arguments):
    began = time.perf_counter()
    result = apply(*arguments)
    spent.append(time.perf_counter() - began)
    return result
Batch.apply = timed
atexit.register(lambda: print(sum(spent)))
dispsim.cli.main()
"""


def method_seconds(kinds: Sequence[type[Method]], factors: int, blocks: int) -> dict[str, float]:
    """Per null data set at IER 0.05, from estimates to decisions: the median over fresh blocks."""
    null = Model(full_factorial(factors))
    found = {kind: ThresholdStore().look_up(ThresholdRequest(kind(), null, "ier", 0.05)) for kind in kinds}
    rules = [(kind(), each.calibration.threshold) for kind, each in found.items() if each]
    times: dict[str, list[float]] = {method.name: [] for method, _ in rules}
    for batch in Source.of(null, 1).batches(0, (blocks + 1) * BLOCK):
        for method, threshold in rules:
            began = time.perf_counter()
            batch.apply(method, "decide", threshold)
            times[method.name].append((time.perf_counter() - began) / BLOCK)
    return {name: median(each[1:]) for name, each in times.items()}


def methods() -> None:
    by_size = {
        2**factors: method_seconds(BUILT_IN, factors, blocks) for factors, blocks in ((3, 60), (4, 60), (5, 15), (6, 3))
    }
    ours = by_size[16]
    rows = [["method", *(f"{runs} runs" for runs in by_size), "× LEN89 at 16", "at most", ""]]
    for kind in BUILT_IN:
        ratio = ours[kind.name] / ours["LEN89"]
        most = 10 if kind.name in ("JP92", "YHW01") else 2
        target = ["", ""] if kind in DEFAULT_METHODS else [str(most), mark(ratio <= most)]
        rows.append([kind.name, *(time_text(each[kind.name]) for each in by_size.values()), f"{ratio:.1f}", *target])
    show("Time per data set, on one core", rows)

    rows = [["method", "against", "theirs", "ours", "ratio", "at least", ""]]
    for name, peer, measure, least in (
        ("LN97", "a numpy loop over data sets", peers.numpy_loop, 200),
        ("LN97", "scipy.stats.permutation_test", peers.scipy_permutation_test, 700),
        ("BM86", "R, BsMD::BsProb", peers.bsmd, 50_000),
        ("LEN89", "R, unrepx::ref.dist", peers.unrepx, 250),
    ):
        if (theirs := measure()) is None:
            rows.append([name, peer, "", "", "", f"{least:,}×", "skipped: R or the package is not installed"])
        else:
            ratio = theirs / ours[name]
            rows.append(
                [
                    name,
                    peer,
                    time_text(theirs),
                    time_text(ours[name]),
                    f"{ratio:,.0f}×",
                    f"{least:,}×",
                    mark(ratio >= least),
                ]
            )
    show("Against peers, at 16 runs", rows, left=(0, 1, 6))


def overhead_of(file: Path, folder: Path) -> float:
    """A process's whole life, over the time that it spends inside the methods."""
    words = ["run", file, "-o", folder, "--replicates", LONG_RUN, "-j", 1, "--quiet"]
    began = time.perf_counter()
    in_methods = float(subprocess.check_output([sys.executable, "-c", _WITH_METHODS_TIMED, *map(str, words)]))
    return (time.perf_counter() - began) / in_methods - 1


def whole_runs(scratch: Path) -> None:
    def run(file: str, *options: object) -> Usage:
        return command("run", file, "-o", tempfile.mkdtemp(dir=scratch), "--quiet", *options)

    null = scratch / "null.yaml"
    null.write_text("scenarios: [{}]")
    # A shared machine's speed drifts, so one worker is timed both before and after two.
    workers = [run(str(null), "--replicates", LONG_RUN, "-j", count) for count in (1, 2, 1, 2, 1)]
    speedup = mean(each.seconds for each in workers[::2]) / mean(each.seconds for each in workers[1::2])
    one, overhead = workers[0], overhead_of(null, scratch / "timed")
    short = run(str(null), "--replicates", LONG_RUN // 10, "-j", 1)
    table1 = np.median([run("configs/table1.yaml", "-j", 2).seconds for _ in range(5)])
    os.environ["DISPSIM_CACHE"] = str(scratch / "cache")
    first, again = (command("analyze", "configs/coating.csv", "--quiet").seconds for _ in range(2))
    growth = one.megabytes / short.megabytes
    rows = [
        ["", "measured", "target", ""],
        [f"{LONG_RUN:,} replicates, beyond the methods' times", f"{overhead:.0%}", "15%", mark(overhead <= 0.15)],
        ["2 workers against 1", f"{speedup:.2f}×", "1.8×", mark(speedup >= 1.8)],
        ["peak memory of that run", f"{one.megabytes:.0f} MB", "300 MB", mark(one.megabytes < 300)],
        ["the same at a tenth of the replicates", f"{short.megabytes:.0f} MB", "flat", mark(growth < 1.1)],
        ["table1 on 2 workers", time_text(float(table1)), "", ""],
        ["analyze, 16 runs, the first time", time_text(first), "10 s", mark(first <= 10)],
        ["analyze, 16 runs, afterwards", time_text(again), "2 s", mark(again < 2)],
        ["dispsim --help", time_text(median(command("--help").seconds for _ in range(5))), "", ""],
    ]
    show("Whole processes", rows)


if __name__ == "__main__":
    print(machine())
    with open_workers(1), tempfile.TemporaryDirectory() as folder:
        methods()
        whole_runs(Path(folder))
