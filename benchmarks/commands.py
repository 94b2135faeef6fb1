"""Whole commands: what they add to their methods' time, and their memory."""

import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import mean, median
from unittest.mock import patch

import numpy as np

from benchmarks.scale import study_of
from benchmarks.timing import Target, Usage, command, show_targets, time_text
from dispsim.designs.regular import full_factorial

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


def overhead_of(file: Path, folder: Path) -> float:
    """A process's whole life, over the time that it spends inside the methods."""
    words = ["run", file, "-o", folder, "--replicates", LONG_RUN, "-j", 1, "--quiet"]
    began = time.perf_counter()
    in_methods = float(subprocess.check_output([sys.executable, "-c", _WITH_METHODS_TIMED, *map(str, words)]))
    return (time.perf_counter() - began) / in_methods - 1


def _run(file: object, scratch: Path, path: str, *options: object) -> Usage:
    with patch.dict(os.environ, DISPSIM_KERNELS=path):
        return command("run", file, "-o", tempfile.mkdtemp(dir=scratch), "--quiet", *options)


def _long_runs(scratch: Path) -> list[Target]:
    null, joint = scratch / "null.yaml", scratch / "joint.yaml"
    null.write_text("scenarios: [{}]")
    joint.write_text("methods: [JBM, JBMD]\nreplicates: 1e5\nscenarios: [{}]")
    paths = ["numpy", *["numba"] * bool(find_spec("numba"))]
    joints = {path: [_run(joint, scratch, path, "-j", 1) for _ in paths][-1] for path in paths}  # once compiled
    # A shared machine's speed drifts, so numpy on one worker is timed both before and after the others.
    one, two, *compiled, again = (
        _run(null, scratch, path, "--replicates", LONG_RUN, "-j", workers)
        for path, workers in [("numpy", 1), ("numpy", 2), *[("numba", 1)] * 2 * (len(paths) - 1), ("numpy", 1)]
    )
    seconds, short = (
        mean([one.seconds, again.seconds]),
        _run(null, scratch, "numpy", "--replicates", LONG_RUN // 10, "-j", 1),
    )
    with patch.dict(os.environ, DISPSIM_KERNELS="numpy"):
        overhead = overhead_of(null, scratch / "timed")
    return [
        Target(
            f"{LONG_RUN:,} replicates of four methods, numpy ({time_text(seconds)}) over compiled",
            seconds / compiled[-1].seconds if compiled else None,
            least=3,
        ),
        Target("that run with numpy, % beyond its methods' time", 100 * overhead, most=15),
        Target("that run, one worker over two", seconds / two.seconds, least=1.8),
        Target("that run, MB", one.megabytes, most=300),
        Target("that run, memory over that of a tenth of the replicates", one.megabytes / short.megabytes, most=1.1),
        *(Target(f"JBM and JBMD with {path}, MB", usage.megabytes, most=300) for path, usage in joints.items()),
    ]


def _short_runs(scratch: Path) -> list[Target]:
    """The automatic choice against numpy. Where both take numpy they differ by noise, for which 5% is allowed."""
    targets = []
    for name in ("table1", "table2", "study"):
        for state in ("loops compiled earlier", "nothing compiled yet"):
            cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=scratch)} if state.startswith("nothing") else {}
            with patch.dict(os.environ, cache):
                pairs = [
                    [_run(f"configs/{name}.yaml", scratch, path).seconds for path in ("", "numpy")] for _ in range(5)
                ]
            chosen, plain = map(median, zip(*pairs, strict=True))
            targets.append(Target(f"{name}.yaml, {state}, over numpy ({time_text(plain)})", chosen / plain, most=1.05))
    return targets


def _one_experiment(scratch: Path) -> list[Target]:
    targets = []
    for design in map(full_factorial, (3, 4, 5)):
        file, rows = (
            scratch / "data.csv",
            np.column_stack([design.levels, np.random.default_rng(1).normal(size=design.runs)]),
        )
        np.savetxt(file, rows, "%g", ",", header=",".join([*design.factors, "y"]), comments="")
        pairs = []
        for _ in range(3):
            with patch.dict(os.environ, DISPSIM_CACHE=tempfile.mkdtemp(dir=scratch)):
                pairs.append([command("analyze", file, "--quiet").seconds for _ in range(2)])
        first, later = map(median, zip(*pairs, strict=True))
        targets.append(
            Target(
                f"analyze at {design.runs} runs, the first over a later one ({time_text(later)})",
                first / later,
                most=1.5,
            )
        )
    return [
        *targets,
        Target("plan of 7 factors, seconds", command("plan", "--factors", 7, "--difference", 2).seconds, most=3),
        Target("--help, seconds", median(command("--help").seconds for _ in range(5)), most=0.3),
    ]


def _most_cells(scratch: Path) -> list[Target]:
    folder = scratch / "cells"
    run = command("run", study_of(100_000, scratch), "-o", folder, "--replicates", 20, "--quiet")
    usages = {"run": run, "report": command("report", folder, "--quiet")}
    return [
        Target(f"{name} of 100,000 cells ({time_text(each.seconds)}), MB", each.megabytes, most=500)
        for name, each in usages.items()
    ]


def report(scratch: Path) -> None:
    for title, part in (
        ("Long runs", _long_runs),
        ("Short runs", _short_runs),
        ("One experiment", _one_experiment),
        ("The limit of cells, at 20 replicates of four methods", _most_cells),
    ):
        show_targets(title, part(scratch))
