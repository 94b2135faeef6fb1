"""The whole runs that take minutes to time: numpy's long run, and the choice of path in short ones."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean, median
from unittest.mock import patch

from benchmarks.commands import LONG_RUN
from benchmarks.timing import PATHS, Target, fresh_run, study_file, time_text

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


def overhead_of(file: Path, folder: Path) -> float:
    """A process's whole life, over the time that it spends inside the methods."""
    words = ["run", file, "-o", folder, "--replicates", LONG_RUN, "-j", 1, "--quiet"]
    began = time.perf_counter()
    in_methods = float(subprocess.check_output([sys.executable, "-c", _WITH_METHODS_TIMED, *map(str, words)]))
    return (time.perf_counter() - began) / in_methods - 1


def long_runs(scratch: Path) -> list[Target]:
    null = study_file(scratch, "scenarios: [{}]")
    # A shared machine's speed drifts, so numpy on one worker is timed both before and after the others.
    one, two, *compiled, again = (
        fresh_run(null, scratch, path, "--replicates", LONG_RUN, "-j", workers)
        for path, workers in [("numpy", 1), ("numpy", 2), *[("numba", 1)] * 2 * (len(PATHS) - 1), ("numpy", 1)]
    )
    seconds, short = (
        mean([one.seconds, again.seconds]),
        fresh_run(null, scratch, "numpy", "--replicates", LONG_RUN // 10, "-j", 1),
    )
    with patch.dict(os.environ, DISPSIM_KERNELS="numpy"):
        overhead = overhead_of(null, scratch / "timed")
    return [
        Target(
            f"{LONG_RUN:,} replicates, numpy ({time_text(seconds)}) over compiled",
            seconds / compiled[-1].seconds if compiled else None,
            least=3,
        ),
        Target("In numpy: % beyond the methods' time", 100 * overhead, most=15),
        Target("One worker over two", seconds / two.seconds, least=1.8),
        Target("Peak memory, MB", one.megabytes, most=300),
        Target("That over a tenth of the run's", one.megabytes / short.megabytes, most=1.1),
    ]


def short_runs(scratch: Path) -> Target:
    """The automatic choice of path over numpy, at its worst, with the loops compiled and with none yet.

    Where both take numpy they differ by noise, which reaches a fifth in runs of a second.
    """
    ratios = []
    for name in ("table1", "table2", "study"):
        for cache in ({}, {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=scratch)}):
            with patch.dict(os.environ, cache):
                pairs = [
                    [fresh_run(f"configs/{name}.yaml", scratch, path).seconds for path in ("", "numpy")]
                    for _ in range(5)
                ]
            chosen, plain = map(median, zip(*pairs, strict=True))
            ratios.append(chosen / plain)
    return Target("Short runs, automatic path over numpy, at worst", max(ratios))
