"""Which threshold each method uses in each cell of a study."""

from dataclasses import dataclass
from pathlib import Path

from dispsim.calibration.records import Calibration, Request, read_calibrations
from dispsim.calibration.shelves import Found
from dispsim.errors import InputError, at
from dispsim.feedback import log
from dispsim.model import Model
from dispsim.study.study import Entrant, Study


@dataclass(frozen=True)
class Need:
    """One method's threshold under one null."""

    entrant: Entrant
    request: Request
    given: Found | None = None  # by `--calibration`

    @property
    def is_open(self) -> bool:
        return self.entrant.threshold is None and self.given is None


def nulls_of(study: Study) -> tuple[list[Model], list[int]]:
    """The distinct nulls that the study calibrates under, and the position of each cell's."""
    if study.target.under != "dispersion":
        return [Model(study.design)], [0] * len(study.cells)
    positions: dict[Model, int] = {}
    by_cell = [positions.setdefault(cell.model.without_location(), len(positions)) for cell in study.cells]
    return list(positions), by_cell


def needs_of(study: Study, file: Path | None = None) -> list[Need]:
    """Null by null, and method by method within each."""
    target = study.target
    given: dict[str, list[Calibration]] = {}
    for calibration in read_calibrations(file) if file else []:
        given.setdefault(calibration.subject, []).append(calibration)
    if file and (fixed := [entrant.label for entrant in study.entrants if entrant.threshold is not None]):
        log.warning(f"{study.path} fixes the threshold of {', '.join(fixed)}, so {file} does not apply there")
    needs = []
    for null in nulls_of(study)[0]:
        for entrant in study.entrants:
            request = Request(entrant.method, null, target.rate, target.level, target.replicates)
            if file and entrant.threshold is None:
                needs.append(Need(entrant, request, _from_file(given, request, entrant, study, file)))
            else:
                with at(f"{study.path}: calibration"):
                    request.check()
                needs.append(Need(entrant, request))
    return needs


def _from_file(
    given: dict[str, list[Calibration]], request: Request, entrant: Entrant, study: Study, file: Path
) -> Found:
    if request.subject not in given:
        null = request.null
        under = f" under dispersion {null.set_text(null.dispersion)}" if null.dispersion else ""
        raise InputError(
            f"{file}: has no threshold for {entrant.label} with these options in a {study.design.name} design{under}; "
            f"make one that fits with `dispsim calibrate {study.path} -o {file}`"
        )
    matching = [each for each in given[request.subject] if (each.rate, each.level) == (request.rate, request.level)]
    return Found((matching or given[request.subject])[0], f"file {file.name}")
