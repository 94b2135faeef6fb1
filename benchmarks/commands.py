"""Whole commands, from the start of Python to their end: their time, and their memory."""

import os
import tempfile
from itertools import product
from pathlib import Path
from statistics import mean, median
from unittest.mock import patch

import numpy as np

from benchmarks import peers
from benchmarks.timing import PATHS, Target, command, fresh_run, show_targets, study_file, time_text
from dispsim.designs.regular import full_factorial

LONG_RUN = 4_000_000


def _against_bsprob(scratch: Path) -> list[Target]:
    null, before = study_file(scratch, "scenarios: [{}]"), peers.bsmd()
    if before is None or "numba" not in PATHS:
        return []
    fresh_run(null, scratch, "numba", "-j", 1)  # so that the timed run compiles nothing
    ours = fresh_run(null, scratch, "numba", "--replicates", LONG_RUN, "-j", 1).processor_seconds / LONG_RUN
    theirs = mean([before, peers.bsmd() or before])  # a shared machine's speed drifts
    what = f"BsProb ({time_text(theirs)}) over a compiled run ({time_text(ours)}), per data set"
    return [Target(what, theirs / ours, least=35_000)]


def _paired(scratch: Path) -> Target:
    """On the quicker path, where the pairing counts for more."""
    files = [study_file(scratch, "replicates: 1e6\nscenarios: [{}]" + more) for more in ("\nagainst: BM86", "")]
    seconds: dict[Path, list[float]] = {file: [] for file in files}
    for file in 2 * (files + files[::-1]):  # so that a drift in the machine's speed favours neither
        seconds[file].append(fresh_run(file, scratch, PATHS[-1], "-j", 1).processor_seconds)
    paired, plain = map(median, seconds.values())
    return Target("A million replicates, with `against` over without", paired / plain, most=1.1)


def _memory(scratch: Path) -> Target:
    """Of a run with one process, which holds all that a worker does. Thresholds do not matter, so they are given."""
    peaks, runs = [], [("JBM", 4, 8192), ("RBM", 4, 4096), ("RBM", 5, 1024), ("RBM", 6, 128), ("RBM", 7, 32)]
    for path, (method, factors, count) in product(PATHS, runs):
        methods = f"methods: [{method}: {{threshold: 0.3}}, {method}D: {{threshold: 0.3}}]"
        file = study_file(scratch, f"design: 2^{factors}\n{methods}\nscenarios: [{{}}]")
        replicates = count * (4 if path == "numba" else 1)
        peaks.append(fresh_run(file, scratch, path, "-j", 1, "--replicates", replicates).megabytes)
    return Target("Peak memory of JBM or RBM, MB", max(peaks), most=300)


def _one_experiment(scratch: Path) -> list[Target]:
    design, file, seconds = full_factorial(4), scratch / "data.csv", []
    rows = np.column_stack([design.levels, np.random.default_rng(1).normal(size=design.runs)])
    np.savetxt(file, rows, "%g", ",", header=",".join([*design.factors, "y"]), comments="")
    for _ in range(3):
        with patch.dict(os.environ, DISPSIM_CACHE=tempfile.mkdtemp(dir=scratch)):
            seconds.append(command("analyze", file, "--quiet").processor_seconds)
    return [
        Target("A first `analyze`, 16 runs, seconds", median(seconds), most=3),
        Target("`plan` of 7 factors, seconds", command("plan", "--factors", 7, "--difference", 2).seconds, most=3),
        Target("`--help`, seconds", median(command("--help").seconds for _ in range(5)), most=0.3),
    ]


def report(scratch: Path) -> None:
    command("run", "configs/table1.yaml", "--dry-run")  # so that no timed command has to write bytecode
    studies = [*_against_bsprob(scratch), _paired(scratch), _memory(scratch)]
    show_targets("Whole command", [*studies, *_one_experiment(scratch)])
