"""Timing functions and whole commands."""

import math
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import numpy as np

from dispsim.display.layout import cells, pad, page
from dispsim.simulation.cores import available_cores

PATHS = ["numpy", "numba"] if find_spec("numba") else ["numpy"]
# A child's peak memory starts from that of the process that forked it, so a small one does the forking.
_MEASURE = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    processor_seconds: float  # which other work on the machine disturbs less
    megabytes: float  # the peak of the largest process


@dataclass(frozen=True)
class Target:
    """A figure, and the range that it should stay in if there is one."""

    what: str
    measured: float | None  # None where it was not measured
    least: float = 0
    most: float = math.inf


def median_seconds(function: Callable[[], object], repeats: int) -> float:
    function()
    times = []
    for _ in range(repeats):
        began = time.process_time()
        function()
        times.append(time.process_time() - began)
    return float(np.median(times))


def command(*words: object, set_up: str = "") -> Usage:
    """As an installed dispsim runs it, with its bytecode kept, after the Python lines `set_up`."""
    program = [sys.executable, "-c", f"{set_up}\nimport dispsim.cli\ndispsim.cli.main()", *map(str, words)]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    *seconds, peak = subprocess.check_output([sys.executable, "-c", _MEASURE, *program], env=environment).split()
    return Usage(float(seconds[0]), float(seconds[1]), float(peak) / (1e6 if sys.platform == "darwin" else 1e3))


def fresh_run(file: object, scratch: Path, path: str, *options: object) -> Usage:
    """`dispsim run` into an empty folder, on that path, or on the one that it chooses if `path` is empty."""
    with patch.dict(os.environ, DISPSIM_KERNELS=path):
        return command("run", file, "-o", tempfile.mkdtemp(dir=scratch), "--quiet", *options)


def study_file(scratch: Path, text: str) -> Path:
    path = Path(tempfile.mkdtemp(dir=scratch), "study.yaml")
    path.write_text(text, "utf-8")
    return path


def machine() -> str:
    cpus = Path("/proc/cpuinfo").read_text().split("\n") if os.access("/proc/cpuinfo", os.R_OK) else []
    facts = {name.strip(): value for name, _, value in (line.partition(": ") for line in cpus)}
    model = facts.get("model name", platform.machine())
    model += f" (family {facts['cpu family']}, model {facts['model']})" if "cpu family" in facts else ""
    libraries = ", ".join(f"{name} {version(name)}" for name in PATHS)
    return f"{model}, {available_cores()} cores, Python {platform.python_version()}, {libraries}"


def show(title: str, rows: Sequence[Sequence[str]]) -> None:
    """As a Markdown table, ready for docs/performance.md. The first row is its header."""
    widths = [max(3, *map(cells, column)) for column in zip(*rows, strict=True)]
    padded = [[pad(text, width, left=True) for text, width in zip(row, widths, strict=True)] for row in rows]
    padded.insert(1, ["-" * width for width in widths])
    print(
        page([*(["", title] if title else []), "", *(f"| {' | '.join(row)} |" for row in padded)]), end="", flush=True
    )


def show_targets(title: str, targets: Sequence[Target]) -> None:
    """A table of what was measured, and under it a line for each target that was missed."""
    measured = [(each, value) for each in targets if (value := each.measured) is not None]
    if measured:
        show("", [[title, "Measured"], *([each.what, number_text(value)] for each, value in measured)])
    for each, value in measured:
        if not each.least <= value <= each.most:
            wanted = f"at least {each.least:,g}" if value < each.least else f"at most {each.most:g}"
            print(f"\nMISSED: {each.what} should be {wanted}.", flush=True)


def number_text(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def time_text(seconds: float) -> str:
    size, unit = next(
        (size, unit) for size, unit in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")) if seconds >= size
    )
    return f"{seconds / size:.3g} {unit}"
