"""Timing functions and whole commands."""

import math
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dispsim.display.layout import columns, page
from dispsim.simulation.cores import available_cores

# A child's peak memory starts from that of the process that forked it, so a small one does the forking.
_MEASURE = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - began, usage.ru_maxrss)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float  # the peak of the largest process


@dataclass(frozen=True)
class Target:
    what: str
    measured: float | None  # None where it was not measured
    least: float = 0
    most: float = math.inf


def median_seconds(function: Callable[[], object], repeats: int) -> float:
    function()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def command(*words: object) -> Usage:
    line = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "dispsim", *map(str, words)]
    seconds, peak = map(float, subprocess.check_output(line).split())
    return Usage(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3))


def machine() -> str:
    cpus = Path("/proc/cpuinfo").read_text().split("\n") if os.access("/proc/cpuinfo", os.R_OK) else []
    model = next((line.split(": ")[1] for line in cpus if line.startswith("model name")), platform.machine())
    return f"{model}, {available_cores()} cores, Python {platform.python_version()}, numpy {np.__version__}"


def show(title: str, rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> None:
    print(page(["", title, *columns(rows, left)]), end="", flush=True)


def show_targets(title: str, targets: Sequence[Target]) -> None:
    rows = [
        [
            each.what,
            f"{value:,.{0 if value >= 100 else 2}f}",
            f"at least {each.least:,g}" if each.least else f"at most {each.most:g}",
            mark(each.least <= value <= each.most),
        ]
        for each in targets
        if (value := each.measured) is not None
    ]
    if rows:
        show(title, rows, left=(0, 2, 3))


def time_text(seconds: float) -> str:
    size, unit = next(
        (size, unit) for size, unit in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")) if seconds >= size
    )
    return f"{seconds / size:.3g} {unit}"


def mark(met: bool) -> str:
    return "met" if met else "MISSED"
