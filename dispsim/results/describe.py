"""From a Study to its manifest."""

import platform
from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version

from dispsim.calibration.store import KnownThreshold
from dispsim.methods.base import Method
from dispsim.model import Model, common_size
from dispsim.results.identity import continuing, study_id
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
from dispsim.study.thresholds import RequiredThreshold, nulls_of
from dispsim.support.hashes import content_key
from dispsim.support.version import VERSION


def describe(
    study: Study,
    required: list[RequiredThreshold],
    invocation: Invocation,
    previous: Manifest | None,
    editions: Mapping[str, int],
) -> Manifest:
    """The manifest as it stands before any threshold is known. `previous` is the one in the folder."""
    given = next((wanted.given.calibration for wanted in required if wanted.given), None)
    target = given or study.target
    dispersed = any(labelled.method.finds == "dispersion" for labelled in study.methods)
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
        methods=[
            MethodRecord(labelled.label, _identity(labelled.method, editions), labelled.method.finds)
            for labelled in study.methods
        ],
        against=study.against,
        every=study.every,
        faulty=study.faulty,
        cells=[_cell(cell, study, null, dispersed) for cell, null in zip(study.cells, nulls_of(study)[1], strict=True)],
    )
    asked = [each.request.key if each.needs_calibration else _threshold(each, {}, editions).key for each in required]
    versions = {"dispsim": VERSION, "python": platform.python_version()}
    versions |= {package: version(package) for package in ("numpy", "scipy", "pyarrow")}
    manifest = Manifest(FORMAT, FORMAT_VERSION, study_id(record, asked), versions, invocation, study.text, [], record)
    return continuing(manifest, previous, asked)


def with_thresholds(
    manifest: Manifest, required: list[RequiredThreshold], found: dict[str, KnownThreshold], editions: Mapping[str, int]
) -> Manifest:
    return replace(manifest, thresholds=[_threshold(wanted, found, editions) for wanted in required])


def cell_key(model: Model, seed: int) -> str:
    return content_key(stream_key(model, seed), model.design.key)


def _identity(method: Method, editions: Mapping[str, int]) -> dict[str, object]:
    identity = method.identity()
    edition = editions.get(content_key(identity)) if editions else 0
    return {**identity, "edition": edition} if edition else identity


def _cell(cell: Cell, study: Study, null: int, dispersed: bool) -> CellRecord:
    model = cell.model
    size = common_size(model.location)
    return CellRecord(
        key=cell_key(model, study.seed),
        dispersion=model.set_text(model.dispersion),
        location=model.location_text,
        delta=model.delta,
        epower=size if model.sized_by == "epower" else None,
        # Twelve digits, so that machines whose last bit differs nearly always write the same tables.
        beta=None if size is None else float(f"{abs(model.coefficients()).max():.12g}"),
        active=tuple(term.column for term in model.location),
        standard_error=float(f"{model.standard_error():.12g}"),
        keep=cell.keep,
        null=null,
        dispersed=model.dispersed if dispersed else (),
        faulty=model.faulty if study.faulty else None,
    )


def _threshold(
    wanted: RequiredThreshold, found: dict[str, KnownThreshold], editions: Mapping[str, int]
) -> ThresholdRecord:
    labelled, null = wanted.labelled, wanted.request.null

    selection = wanted.request.selection
    inner = found[selection.key].calibration.threshold if selection and found else None

    def record(value: float, origin: str) -> ThresholdRecord:
        key = content_key(_identity(labelled.method, editions), value, *([] if inner is None else [inner]))
        dispersion = null.set_text(null.dispersion)
        return ThresholdRecord(key, labelled.label, dispersion, null.delta, value, origin, location_threshold=inner)

    if labelled.threshold is not None:
        return record(labelled.threshold, "fixed")
    calibration, origin = wanted.given or found[wanted.request.key]
    return replace(
        record(calibration.threshold, origin),
        threshold_se=calibration.threshold_se,
        replicates=calibration.replicates,
        level=calibration.level,
        level_se=float(f"{calibration.level_error():.3g}"),
    )
