"""`python -m benchmarks.speed [METHOD]...`: everything, or only those methods.

Most laptops lack AVX-512, so everything is timed with it switched off. The methods are then timed with it on as well.
"""

import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks import commands, fit, methods, screening
from benchmarks.timing import machine
from dispsim.simulation.launch import open_workers

_STAGE = "DISPSIM_BENCH_STAGE"


def _again(stage: str, environment: dict[str, str]) -> None:
    """The libraries read these variables once, as they load."""
    command = [sys.executable, "-m", "benchmarks.speed", *sys.argv[1:]]
    subprocess.run(command, env=environment | {_STAGE: stage}, check=True)


def main() -> None:
    numpy_build = import_module("numpy._core._multiarray_umath")
    dispatched, present = (getattr(numpy_build, f"__cpu_{name}__") for name in ("dispatch", "features"))
    wide = [name for name in dispatched if ("512" in name or name == "X86_V4") and present[name]]
    stage = os.environ.get(_STAGE)
    if stage is None and wide:
        off = {
            "NPY_DISABLE_CPU_FEATURES": " ".join(wide),
            "OPENBLAS_CORETYPE": "Haswell",
            "NUMBA_CPU_NAME": "haswell",
            "NUMBA_CPU_FEATURES": "",
        }
        _again("off", os.environ | off)
        _again("on", {name: value for name, value in os.environ.items() if name not in {*off, "OPENBLAS_L2_SIZE"}})
        return
    print(f"\n{machine()}, {'with' if wide else 'without'} AVX-512", flush=True)
    with open_workers(1), tempfile.TemporaryDirectory() as folder:
        methods.report(sys.argv[1:])
        if stage != "on" and not sys.argv[1:]:
            commands.report(Path(folder))
            screening.report()
            fit.report(Path(folder))


if __name__ == "__main__":
    main()
