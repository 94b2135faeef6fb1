"""Which threshold each method uses in each cell of a study."""

from dataclasses import dataclass
from pathlib import Path

from dispsim.calibration.records import Calibration, ThresholdRequest, read_calibrations
from dispsim.calibration.staleness import is_stale
from dispsim.calibration.store import KnownThreshold
from dispsim.methods.labelled import LabelledMethod
from dispsim.model import Model
from dispsim.study.study import Study
from dispsim.support.errors import InputError, at
from dispsim.support.files import as_text
from dispsim.support.notices import log


@dataclass(frozen=True)
class RequiredThreshold:
    """One method's threshold under one null."""

    labelled: LabelledMethod
    request: ThresholdRequest
    given: KnownThreshold | None = None  # by `--calibration`

    @property
    def needs_calibration(self) -> bool:
        return self.labelled.threshold is None and self.given is None


def nulls_of(study: Study) -> tuple[list[Model], list[int]]:
    """The distinct nulls that the study calibrates under, and the position of each cell's."""
    if study.target.under != "dispersion":
        return [Model(study.design)], [0] * len(study.cells)
    positions: dict[Model, int] = {}
    by_cell = [positions.setdefault(cell.model.without_location(), len(positions)) for cell in study.cells]
    return list(positions), by_cell


def required_thresholds(study: Study, file: Path | None = None) -> list[RequiredThreshold]:
    """Null by null, and method by method within each."""
    target = study.target
    given: dict[str, list[Calibration]] = {}
    for calibration in read_calibrations(file) if file else []:
        given.setdefault(calibration.subject, []).append(calibration)
    if file and (fixed := [labelled.label for labelled in study.methods if labelled.threshold is not None]):
        log.warning(f"{study.place} fixes the threshold of {', '.join(fixed)}, so {file} does not apply there")
    required = []
    for null in nulls_of(study)[0]:
        for labelled in study.methods:
            request = ThresholdRequest.under(null, labelled.method, target.rate, target.level, target.replicates)
            if file and labelled.threshold is None:
                required.append(RequiredThreshold(labelled, request, _from_file(given, request, labelled, study, file)))
            else:
                with at(f"{study.place}: calibration"):
                    request.check()
                required.append(RequiredThreshold(labelled, request))
    return required


def _from_file(
    given: dict[str, list[Calibration]], request: ThresholdRequest, labelled: LabelledMethod, study: Study, file: Path
) -> KnownThreshold:
    command = f"dispsim calibrate {study.path} -o {file}" if study.path else "dispsim.calibrate(study, output=…)"
    if request.subject not in given:
        null = request.null
        under = f" under dispersion {null.set_text(null.dispersion)}" if null.dispersion else ""
        raise InputError(
            f"{file}: has no threshold for {labelled.label} with these options in a {study.design.name} design{under}; "
            f"make one that fits with `{command}`"
        )
    matching = [each for each in given[request.subject] if (each.rate, each.level) == (request.rate, request.level)]
    calibration = (matching or given[request.subject])[0]
    if is_stale(calibration, request):
        raise InputError(
            f"{file}: {labelled.label} gave other values when its threshold was found, so a module, a package or a "
            f"file that it uses must have changed since; find it again with `{command}`"
        )
    return KnownThreshold(calibration, f"file {as_text(file.name)}")
