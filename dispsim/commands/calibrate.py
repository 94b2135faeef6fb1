"""`calibrate`: find the thresholds that hold an error rate."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from dispsim.calibration.records import FORMAT, Calibration, ThresholdRequest, write_calibrations
from dispsim.calibration.store import ThresholdStore, warn_of_shortfalls
from dispsim.commands.options import as_names, option, seed_of, target_of
from dispsim.designs.catalogue import named_design
from dispsim.methods.base import Finds
from dispsim.methods.labelled import LabelledMethod, named_methods
from dispsim.methods.plugins import MethodCatalogue, Plugin
from dispsim.model import Model
from dispsim.simulation.launch import open_workers
from dispsim.simulation.paths import forced_path
from dispsim.study.load import StudySource, load_study
from dispsim.study.study import Study
from dispsim.study.thresholds import nulls_of
from dispsim.support.errors import InputError, at
from dispsim.support.files import PathLike
from dispsim.support.notices import log
from dispsim.support.numerals import parse_null_replicates, parse_workers

_COLUMNS = (
    "runs",
    "method",
    "rate",
    "level",
    "threshold",
    "threshold_se",
    "replicates",
    "ier",
    "ier_se",
    "eer",
    "eer_se",
)


@dataclass(frozen=True, kw_only=True)
class CalibrateOptions:
    file: StudySource | None = None
    design: str | None = None
    methods: Iterable[str] = ()
    ier: float | str | None = None
    eer: float | str | None = None
    replicates: int | str | None = None
    seed: int | str | None = None
    workers: int | str | None = None
    output: PathLike | None = None
    plugins: Iterable[Plugin] = ()


@dataclass(frozen=True)
class Thresholds:
    calibrations: list[Calibration]
    finds: list[Finds]
    by_dispersion: bool

    def table(self) -> pa.Table:
        columns = {name: [getattr(each, name) for each in self.calibrations] for name in _COLUMNS}
        for count, shares in enumerate(zip(*(each.declared for each in self.calibrations), strict=True)):
            columns[f"declared_{count}"] = list(shares)
        if self.by_dispersion:
            columns["dispersion"] = [each.dispersion for each in self.calibrations]
            columns["delta"] = pa.array([each.delta for each in self.calibrations], pa.float64())
        return pa.table({**columns, "finds": self.finds})


def calibrate(
    file: StudySource | None = None,
    *,
    design: str | None = None,
    methods: Iterable[str] = (),
    ier: float | None = None,
    eer: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    output: PathLike | None = None,
    plugins: Iterable[Plugin] = (),
) -> pa.Table:
    """Return each method's threshold for an IER or EER, and the rates that it gives on fresh null data.

    Parameters
    ----------
    file : path or dict, optional
        A study, which supplies the design, methods and target that the other arguments leave out.
    design : str, optional
        Such as "2^4", the default, or "PB12".
    methods : names
        By default LEN89, BP91, BM86 and LN97.
    ier, eer : float, optional
        The error rate to hold. Give one; the default is an IER of 0.05.
    replicates, seed : int, optional
        The number of null data sets for each threshold, and their seed.
    workers : int, optional
        Processes to use, by default one for each core.
    output : path, optional
        A calibration file to write, for `run`.
    plugins : paths or subclasses of Method
        Your own methods.

    Returns
    -------
    pyarrow.Table
        A row for each threshold.

    Examples
    --------
    >>> found = dispsim.calibrate(design="2^4", methods="LEN89", replicates=100_000, workers=1)
    >>> round(found["threshold"][0].as_py(), 1)
    2.2
    """
    return execute(CalibrateOptions(**locals())).table()


def execute(options: CalibrateOptions) -> Thresholds:
    forced_path()
    known, output = MethodCatalogue(options.plugins), options.output
    study = None if options.file is None else load_study(options.file, known, need_cells=False)
    target = target_of(options.ier, options.eer, study.target if study else None)
    size = option("--replicates", options.replicates, parse_null_replicates) or target.replicates
    stream = seed_of(options.seed)
    count = option("--workers", options.workers, parse_workers)
    with at("--method"):
        chosen = _chosen_methods(as_names(options.methods), study, known)
    nulls = _nulls(options.design, study)
    for labelled in chosen:
        labelled.method.check(nulls[0].design)
    labels, requests = [], []
    for null in nulls:
        for labelled in chosen:
            if labelled.method.finds == "dispersion" and null is not nulls[0]:
                continue  # its one threshold serves every cell
            labels.append(labelled.label)
            requests.append(ThresholdRequest.under(null, labelled.method, target.rate, target.level, size, stream))
            requests[-1].check()
    if output is not None:
        _check_output(Path(output))

    with open_workers(count) as pool:
        found = ThresholdStore(shipped=False).obtain(requests, pool)
    warn_of_shortfalls(found.values())
    calibrations = [
        found[request.key].calibration.model_copy(
            update={"method": label, "dispersion": request.null.set_text(request.null.dispersion)}
        )
        for label, request in zip(labels, requests, strict=True)
    ]
    if output is not None:
        write_calibrations(Path(output), calibrations)
        log.info(f"Wrote {output}; use it with `dispsim run FILE --calibration {output}`.")
    return Thresholds(calibrations, [request.method.finds for request in requests], target.under == "dispersion")


def _chosen_methods(names: list[str], study: Study | None, known: MethodCatalogue) -> list[LabelledMethod]:
    """A name picks the file's methods with that label or of that kind, options and all."""
    if study is None or not names:
        return study.methods if study else named_methods(names, known)
    chosen: dict[str, LabelledMethod] = {}
    for name in names:
        matches = [each for each in study.methods if each.label.casefold() == name.casefold()]
        matches = matches or [each for each in study.methods if each.method.name == known.find(name).name]
        chosen |= {each.label: each for each in matches or named_methods([name], known)}
    return list(chosen.values())


def _nulls(design: str | None, study: Study | None) -> list[Model]:
    if study and design is None:
        return nulls_of(study)[0]
    if study and study.target.under == "dispersion":
        raise InputError(
            f"--design cannot apply: {study.place} calibrates under its own dispersion effects; edit the file"
        )
    with at("--design"):
        return [Model(named_design("2^4" if design is None else design))]


def _check_output(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"-o {path}: is a folder; name a file, like {path / 'thresholds.json'}")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(100)
        if start and FORMAT.encode() not in start:
            raise InputError(f"-o {path}: exists and is not a calibration file; choose another name")
