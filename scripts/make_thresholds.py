"""Writes the thresholds and null distributions that ship with dispsim, so that common designs never wait."""

import os
import shutil
import tempfile
from pathlib import Path

import dispsim
from dispsim.calibration.curves import SHIPPED_FOLDER, simulate_curves, write_curves
from dispsim.calibration.records import ThresholdRequest, read_calibrations, write_calibrations
from dispsim.calibration.store import SHIPPED_FILE
from dispsim.designs.catalogue import named_design
from dispsim.methods.location.loughin_noble.method import LoughinNoble
from dispsim.methods.registry import BUILT_IN
from dispsim.model import Model
from dispsim.simulation.launch import open_workers

DESIGNS = ("2^3", "PB12", "2^4", "PB20", "PB24", "2^5", "2^6", "2^7")
EFFORT = 4  # times the default number of replicates


def make_thresholds(scratch: Path) -> None:
    os.environ["DISPSIM_CACHE"] = str(scratch)
    file = scratch / "one.json"
    calibrations = []
    for design in DESIGNS:
        for kind in BUILT_IN:
            replicates = EFFORT * kind().null_replicates(named_design(design).runs)
            for ier, eer in ((0.05, None), (None, 0.05)):
                dispsim.calibrate(
                    design=design, methods=[kind.name], ier=ier, eer=eer, replicates=replicates, output=file
                )
                calibrations += read_calibrations(file)
        print(f"thresholds for {design}", flush=True)
    write_calibrations(SHIPPED_FILE, calibrations)


def make_curves() -> None:
    """Only LN97's: the other methods' take a fraction of a second to simulate."""
    shutil.rmtree(SHIPPED_FOLDER, ignore_errors=True)
    method = LoughinNoble()
    with open_workers() as workers:
        for design in map(named_design, DESIGNS):
            if design.regular or design.runs == 12:  # a user's other designs are seldom ours, row for row
                request = ThresholdRequest(method, Model(design), "ier", 0.05)
                curves = simulate_curves(request, method.null_replicates(design.runs), workers)
                write_curves(SHIPPED_FOLDER / f"{request.subject}.npz", curves)
                print(f"null distribution for {design.name}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        make_thresholds(Path(folder))
    make_curves()
