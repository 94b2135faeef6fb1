"""`analyze`: find the active effects in a real experiment."""

import csv
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa

from dispsim.calibration.curves import null_curves
from dispsim.calibration.records import Request
from dispsim.commands.options import as_names, seed_of, target_of
from dispsim.errors import InputError, at, require_extra
from dispsim.experiment.analysis import Analysis, Finding
from dispsim.experiment.load import load_experiment
from dispsim.feedback import log
from dispsim.files import PathLike
from dispsim.methods.base import DataSets
from dispsim.model import Model
from dispsim.plugins import Methods
from dispsim.simulation.workers import open_workers
from dispsim.study.entrants import named_entrants


def analyze(
    data: PathLike,
    *,
    responses: Iterable[str] = (),
    factors: Iterable[str] | None = None,
    methods: Iterable[str] = (),
    ier: float | None = None,
    eer: float | None = None,
    seed: int | None = None,
    plots: PathLike | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    plugins: Iterable[PathLike] = (),
) -> pa.Table:
    """Return each method's statistic, verdict and p-values for each effect in a CSV, TSV or xlsx file.

    They are null where a method cannot decide. `plots` names a folder to draw in.
    """
    analysis = analysis_of(data, responses, factors, methods, ier, eer, seed, plots, sheet, encoding, decimal, plugins)
    for line in analysis.cautions():
        log.info(line)
    return analysis.table()


def analysis_of(
    data: PathLike,
    responses: Iterable[str],
    factors: Iterable[str] | None,
    methods: Iterable[str],
    ier: float | None,
    eer: float | None,
    seed: int | None,
    plots: PathLike | None,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    plugins: Iterable[PathLike],
) -> Analysis:
    target = target_of(ier, eer)
    stream = seed_of(seed)
    if decimal not in (None, ".", ","):
        raise InputError("--decimal must be . or ,")
    known = Methods(plugins)
    with at("--method"):
        chosen = [entrant.method for entrant in named_entrants(as_names(methods), known)]
    if plots is not None:
        require_extra("plot", "--plots", "matplotlib")
    names = next(csv.reader([factors], skipinitialspace=True)) if isinstance(factors, str) else list(factors or ())
    experiment = load_experiment(Path(data), names, as_names(responses), sheet, encoding, decimal)
    design = experiment.design

    findings: dict[str, list[Finding]] = {response: [] for response in experiment.estimates}
    # Worker processes would cost more to start than the usual analysis takes.
    with open_workers(1) as workers:
        for method in chosen:
            method.check(design)
            curves = null_curves(Request(method, Model(design), target.rate, target.level), workers)
            for response, estimates in experiment.estimates.items():
                one = DataSets(estimates[None], design.contrasts, (stream,), randomised=method.randomised)
                findings[response].append(Finding.of(method, one, curves, target.rate, target.level))
    analysis = Analysis(experiment, target.rate, target.level, findings)
    if plots is not None:
        from dispsim.report.experiment_plots import write_plots

        log.info(f"Drew {', '.join(map(str, write_plots(analysis, Path(plots))))}.")
    return analysis
