import csv
import io
import os
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pyarrow.parquet as pq
import pytest

from dispsim.methods.base import DataSets

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
FAULTS = ROOT / "tests" / "fixtures" / "faults"
EXPERIMENTS = ROOT / "tests" / "experiments"
DISPSIM = [sys.executable, "-m", "dispsim"]
PAPER_METHODS = """
methods:
  - LEN89: {threshold: 2.156}
  - BP91: {threshold: 18.93}
  - BM86: {threshold: 0.3187}
  - LN97: {threshold: 0.169}
"""

HAS_NUMBA = find_spec("numba") is not None
needs_numba = pytest.mark.skipif(not HAS_NUMBA and not os.environ.get("DISPSIM_REQUIRE_NUMBA"), reason="needs numba")


def reference(name):
    return csv_rows((ROOT / "tests" / "reference" / name).read_text())


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def write(text, name="study.yaml"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def z_limit(comparisons):
    """The |z| that correct code passes once in a thousand seeds, over this many comparisons."""
    return NormalDist().inv_cdf(1 - 0.001 / (2 * comparisons))


def null_data(design, count, seed=0):
    return DataSets(np.random.default_rng(seed).normal(size=(count, design.runs - 1)), design.contrasts, (seed,))


def tables(folder):
    """All of a folder's tables, in a form to compare exactly."""
    found = {path.name: path.read_text() for path in Path(folder).glob("*.csv")}
    found |= {path.name: pq.read_table(path).to_pydict() for path in Path(folder).glob("*.parquet")}
    assert {"summary.csv", "declared.csv", "rejection_rates.parquet"} <= found.keys()
    return found


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def start(*words, command=DISPSIM, **options):
    return subprocess.Popen(
        [*command, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def finish(process, code=0):
    """Its standard error, once it has ended with `code` and no traceback."""
    _, err = process.communicate(timeout=240)
    assert process.returncode == code, err
    assert "Traceback" not in err, err
    return err


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


def checkpoints(folder):
    return sorted(Path(folder).glob("checkpoints/tallies-*.parquet"))


def wait_for_a_save(process, folder):
    wait_for(lambda: checkpoints(folder) or process.poll() is not None)
    assert process.poll() is None, process.communicate(timeout=60)[1]


def gated_study(replicates=30_000, beside="LEN89"):
    """A study, and the plugin that it needs. The plugin crawls for as long as the file `slow` exists."""
    plugin = write(
        f"""
import os, time
import numpy as np
import dispsim

class Gated(dispsim.Method):
    name = "GATED"
    def statistic(self, data):
        if os.path.exists({str(Path("slow").resolve())!r}):
            time.sleep(len(data.estimates) / 2000)
        sizes = np.abs(data.estimates)
        return sizes / sizes.mean(axis=1, keepdims=True)
""",
        "gated.py",
    )
    study = write(
        f"replicates: {replicates}\nmethods: [{beside}, GATED: {{threshold: 2.3}}]\n"
        "scenarios: [{dispersion: [A], location: [B], delta: [1, 4, 9, 25], epower: 0.5}]"
    )
    return ["run", study, "--plugin", plugin]


def after(set_up):
    """The dispsim command, in a process that first runs these lines."""
    return [sys.executable, "-c", f"{set_up}\nimport dispsim.cli\ndispsim.cli.main()"]
