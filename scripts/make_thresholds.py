"""Writes the thresholds and null distributions that ship with dispsim, so that common designs never wait.

Those whose method and version have not changed are kept, since a new value would retire users' saved work.
"""

from collections.abc import Iterator

from dispsim.calibration.curves import SHIPPED_FOLDER, simulate_curves, write_curves
from dispsim.calibration.records import ThresholdRequest, read_calibrations, write_calibrations
from dispsim.calibration.store import SHIPPED_FILE, ThresholdStore
from dispsim.designs.catalogue import named_design
from dispsim.designs.design import Design
from dispsim.methods.base import EstimatesMethod, Method
from dispsim.methods.dispersion.sequential import LocationModel
from dispsim.methods.joint.methods import JointBoxMeyer, JointDispersion
from dispsim.methods.location.loughin_noble.method import LoughinNoble
from dispsim.methods.registry import EQUAL_VARIANCE_METHODS, SEQUENTIAL_TESTS
from dispsim.methods.robust.lost import LostRun, with_lost_run
from dispsim.methods.robust.methods import RobustBoxMeyer, RobustCrowded, RobustDispersion, RobustMethod
from dispsim.model import Model
from dispsim.simulation.launch import open_workers
from dispsim.simulation.workers import Workers
from scripts.robust_nulls import make_crowded_nulls, make_robust_nulls

DESIGNS = [named_design(name) for name in ("2^3", "PB12", "2^4", "PB20", "PB24", "2^5", "2^6", "2^7")]
EFFORT = 4  # times the default number of replicates


def methods_for(design: Design) -> Iterator[Method]:
    yield from (kind() for kind in EQUAL_VARIANCE_METHODS)
    if design.regular and design.runs <= 32:
        yield from (JointBoxMeyer(), JointDispersion())
        for kind in SEQUENTIAL_TESTS:
            yield from (kind(), kind(location=LocationModel()))
    if design.runs <= 32:
        yield from (RobustBoxMeyer(), RobustCrowded(), *[RobustDispersion()] * design.regular)


def threshold_size(method: Method, design: Design) -> int:
    effort = EFFORT if not isinstance(method, RobustMethod) else 2 if design.regular else 1
    return effort * method.null_replicates(design.runs)


def curve_size(method: Method, design: Design) -> int | None:
    """None where it is quick to simulate and seldom needed, or where users' designs are seldom ours row for row."""
    if isinstance(method, LostRun):
        return method.null_replicates(design.runs)
    if isinstance(method, LoughinNoble | JointBoxMeyer | JointDispersion):
        return method.null_replicates(design.runs) if design.regular or design.runs == 12 else None
    if design.runs > 32 or not (
        isinstance(method, EstimatesMethod) or ThresholdRequest(method, Model(design), "ier", 0.05).selection
    ):
        return None
    return method.curve_replicates(design.runs) if design.regular or design.runs == 12 else None


def make_thresholds(workers: Workers) -> None:
    earlier = {(each.subject, each.rate): each for each in read_calibrations(SHIPPED_FILE)}
    calibrations = []
    for design in DESIGNS:
        for method in methods_for(design):
            for rate in ("ier", "eer"):
                request = ThresholdRequest(method, Model(design), rate, 0.05, threshold_size(method, design))
                kept = earlier.get((request.subject, rate))
                calibrations.append(kept or ThresholdStore().obtain([request], workers)[request.key].calibration)
        print(f"thresholds for {design.name}", flush=True)
    write_calibrations(SHIPPED_FILE, calibrations)


def make_curves(workers: Workers) -> None:
    wanted = {*make_robust_nulls(), *make_crowded_nulls()}
    lost = [with_lost_run(method) for method in (RobustBoxMeyer(), RobustCrowded())]
    for design in DESIGNS:
        for method in [*methods_for(design), *lost, *[JointDispersion()] * (design.runs > 32)]:
            if size := curve_size(method, design):
                (request,) = ThresholdStore().with_selection(
                    [ThresholdRequest(method, Model(design), "ier", 0.05)], workers
                )
                wanted.add(path := SHIPPED_FOLDER / f"{request.subject}.npz")
                if not path.exists():
                    write_curves(path, simulate_curves(request, size, workers))
        print(f"null distributions for {design.name}", flush=True)
    for path in set(SHIPPED_FOLDER.iterdir()) - wanted:
        path.unlink()


if __name__ == "__main__":
    with open_workers() as pool:
        make_curves(pool)
        make_thresholds(pool)
