"""From a Study to its manifest."""

import platform
from dataclasses import replace
from importlib.metadata import version

from pydantic_core import to_json

import dispsim
from dispsim.calibration.shelves import Found
from dispsim.calibration.thresholds import Need, nulls_of
from dispsim.keys import content_key
from dispsim.model import common_size
from dispsim.results.manifest import (
    FORMAT,
    FORMAT_VERSION,
    CellRecord,
    Invocation,
    Manifest,
    MethodRecord,
    StudyRecord,
    ThresholdRecord,
)
from dispsim.simulation.blocks import stream_key
from dispsim.study.study import Cell, Study


def describe(study: Study, needs: list[Need], invocation: Invocation) -> Manifest:
    """The manifest as it stands before any threshold is known."""
    given = next((need.given.calibration for need in needs if need.given), None)
    target = given or study.target
    record = StudyRecord(
        name=study.name,
        design=study.design.name,
        generators=study.design.generators,
        effects=study.design.effects,
        replicates=study.replicates,
        seed=study.seed,
        variance=study.cells[0].model.variance,
        errors=str(study.cells[0].model.errors),
        rate=target.rate,
        level=target.level,
        under=study.target.under or "null",
        methods=[MethodRecord(entrant.label, entrant.method.identity()) for entrant in study.entrants],
        cells=[_cell(cell, study.seed, null) for cell, null in zip(study.cells, nulls_of(study)[1], strict=True)],
    )
    asked = [need.request.key if need.is_open else _threshold(need, {}).key for need in needs]
    versions = {"dispsim": dispsim.__version__, "python": platform.python_version()}
    versions |= {package: version(package) for package in ("numpy", "scipy", "pyarrow")}
    study_id = content_key(to_json(record).decode(), asked)
    return Manifest(FORMAT, FORMAT_VERSION, study_id, versions, invocation, study.text, [], record)


def with_thresholds(manifest: Manifest, needs: list[Need], found: dict[str, Found]) -> Manifest:
    return replace(manifest, thresholds=[_threshold(need, found) for need in needs])


def _cell(cell: Cell, seed: int, null: int) -> CellRecord:
    model = cell.model
    size = common_size(model.location)
    return CellRecord(
        key=content_key(stream_key(model, seed), model.design.key),
        dispersion=model.set_text(model.dispersion),
        location=model.set_text(model.location),
        delta=model.delta,
        epower=size if model.sized_by == "epower" else None,
        # Twelve digits, so that machines whose last bit differs still agree on the manifest.
        beta=None if size is None else float(f"{abs(model.coefficients()).max():.12g}"),
        active=tuple(term.column for term in model.location),
        standard_error=float(f"{model.standard_error():.12g}"),
        keep=cell.keep,
        null=null,
    )


def _threshold(need: Need, found: dict[str, Found]) -> ThresholdRecord:
    entrant, null = need.entrant, need.request.null

    def record(value: float, origin: str, error: float | None = None, size: int | None = None) -> ThresholdRecord:
        key = content_key(entrant.method.identity(), value)
        return ThresholdRecord(
            key, entrant.label, null.set_text(null.dispersion), null.delta, value, origin, error, size
        )

    if entrant.threshold is not None:
        return record(entrant.threshold, "fixed")
    calibration, origin = need.given or found[need.request.key]
    return record(calibration.threshold, origin, calibration.threshold_se, calibration.replicates)
