"""`python -m benchmarks.fit [--largest]`: `fit` beside `analyze`, and beside the R package HiGarrote.

`--largest` adds the tables at the limits, which take minutes.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import dispsim
from benchmarks.peers import in_r
from benchmarks.timing import Target, command, median_seconds, show, show_targets, time_text
from dispsim.designs.regular import standard_order
from dispsim.simulation.launch import open_workers
from dispsim.support.arrays import Floats

_COMMANDS = ((16, 7, 2), (16, 15, 10), (128, 7, 5))  # runs, factors, and the most times `analyze` that it may take
_IN_PROCESS = (4, 5, 6, 7, 8)  # factors, at 16 runs
_LARGEST = ((32, 31), (128, 31), (1024, 10), (1024, 31))
_DATA_SETS, _PAIRS = 5, 3
_MOST_MEGABYTES = 500
_WITHOUT_NUMBA = "import sys; sys.modules['numba'] = None"
_HIGARROTE = """
one <- function(path) {{
  d <- read.csv(path); x <- d[, 2:(ncol(d) - 1)]; y <- d[, ncol(d)]
  median(replicate(4, sum(system.time(HiGarrote::HiGarrote(x, y))[1:2]))[-1])
}}
cat(mean(sapply(c({paths}), one)))
"""


def settings(runs: int, factors: int) -> Floats:
    """A regular fraction whose added factors are the longest odd products, and then the longest even ones."""
    base = standard_order(runs.bit_length() - 1)
    words = sorted(
        range(1, runs), key=lambda bits: (bits.bit_count() > 1, bits.bit_count() % 2 == 0, -bits.bit_count())
    )
    members = np.array(words[:factors])[:, None] >> np.arange(base.shape[1]) & 1
    return np.asarray(np.where(members, base[:, None], 1).prod(axis=2))


def data_file(scratch: Path, runs: int, factors: int, seed: int = 0) -> Path:
    """Simulated: three main effects and an interaction, in a random order, and positive so that the log is tried."""
    rng = np.random.default_rng([runs, factors, seed])
    x = rng.permutation(settings(runs, factors))
    y = 50 + 2 * x[:, 0] - 1.5 * x[:, 1] + x[:, 2] + x[:, 0] * x[:, 1] + rng.normal(size=runs)
    header = ",".join(["RunOrder", *(f"X{place + 1}" for place in range(factors)), "y"])
    path = scratch / f"fit-{runs}-{factors}-{seed}.csv"
    np.savetxt(path, np.column_stack([np.arange(1, runs + 1), x, y]), "%.5g", ",", header=header, comments="")
    return path


def _whole_commands(scratch: Path) -> None:
    rows, targets = [["Runs", "Factors", "`fit --maximize`", "`analyze`", "Ratio", "Peak memory"]], []
    for runs, factors, most in _COMMANDS:
        path = data_file(scratch, runs, factors)
        command("analyze", path, "--quiet")  # so that its thresholds and compiled loops are at hand
        pairs = [
            (command("fit", path, "--maximize", "y", set_up=_WITHOUT_NUMBA), command("analyze", path, "--quiet"))
            for _ in range(_PAIRS)
        ]
        ours, theirs = np.median([[each.processor_seconds for each in pair] for pair in pairs], axis=0)
        peak = max(each.megabytes for each, _ in pairs)
        rows.append(
            [str(runs), str(factors), time_text(ours), time_text(theirs), f"{ours / theirs:.1f}", f"{peak:.0f} MB"]
        )
        targets.append(Target(f"fit over analyze, {runs} runs and {factors} factors", ours / theirs, most=most))
        targets.append(Target(f"fit's megabytes, {runs} runs and {factors} factors", peak, most=_MOST_MEGABYTES))
    show("fit: whole commands, in processor time", rows)
    show_targets("fit: targets for whole commands", targets)


def _in_process(scratch: Path) -> None:
    rows, targets = [["Factors", "`dispsim.fit(file).effects`", "HiGarrote"]], []
    for factors in _IN_PROCESS:
        paths = [data_file(scratch, 16, factors, seed) for seed in range(_DATA_SETS)]
        ours = float(np.mean([median_seconds(lambda path=path: dispsim.fit(path).effects, 3) for path in paths]))  # type: ignore[misc]
        theirs = in_r("HiGarrote", _HIGARROTE.format(paths=", ".join(f'"{path.as_posix()}"' for path in paths)))
        rows.append([str(factors), time_text(ours), time_text(theirs) if theirs else "not installed"])
        targets.append(Target(f"HiGarrote over fit, {factors} factors", theirs and theirs / ours, least=1))
    show("fit: in process, at 16 runs", rows)
    show_targets("fit: targets in process", targets)


def _largest(scratch: Path) -> None:
    rows = [["Runs", "Factors", "`fit --maximize`", "Peak memory"]]
    for runs, factors in _LARGEST:
        used = command("fit", data_file(scratch, runs, factors), "--maximize", "y", set_up=_WITHOUT_NUMBA)
        rows.append([str(runs), str(factors), time_text(used.processor_seconds), f"{used.megabytes:.0f} MB"])
    show("fit: the largest tables, in processor time", rows)


def report(scratch: Path) -> None:
    _whole_commands(scratch)
    _in_process(scratch)


if __name__ == "__main__":
    with open_workers(1), tempfile.TemporaryDirectory() as folder:
        report(Path(folder))
        if "--largest" in sys.argv[1:]:
            _largest(Path(folder))
