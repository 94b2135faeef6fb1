"""`analyze`: find the active effects in a real experiment."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from dispsim.analysis.findings import Analysis, Finding
from dispsim.calibration.curves import null_curves
from dispsim.calibration.records import ThresholdRequest
from dispsim.commands.options import as_names, seed_of, target_of
from dispsim.datafile.load import load_experiment
from dispsim.datafile.options import ReadOptions
from dispsim.methods.base import DataSets
from dispsim.methods.labelled import named_methods
from dispsim.methods.plugins import MethodCatalogue
from dispsim.model import Model
from dispsim.simulation.launch import open_workers
from dispsim.support.errors import InputError, at, require_extra
from dispsim.support.files import PathLike
from dispsim.support.notices import log


@dataclass(frozen=True, kw_only=True)
class AnalyzeOptions:
    """As the user gave them; `analysis_of` checks them."""

    data: PathLike
    responses: Iterable[str] = ()
    factors: Iterable[str] | None = None
    methods: Iterable[str] = ()
    ier: float | str | None = None
    eer: float | str | None = None
    seed: int | str | None = None
    plots: PathLike | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    plugins: Iterable[PathLike] = ()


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
    analysis = analysis_of(
        AnalyzeOptions(
            data=data,
            responses=responses,
            factors=factors,
            methods=methods,
            ier=ier,
            eer=eer,
            seed=seed,
            plots=plots,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
            plugins=plugins,
        )
    )
    for line in analysis.cautions():
        log.info(line)
    return analysis.table()


def analysis_of(options: AnalyzeOptions) -> Analysis:
    target, stream, plots = target_of(options.ier, options.eer), seed_of(options.seed), options.plots
    reading = _reading(options)
    known = MethodCatalogue(options.plugins)
    with at("--method"):
        chosen = [labelled.method for labelled in named_methods(as_names(options.methods), known)]
    if plots is not None:
        require_extra("plot", "--plots", "matplotlib")
    experiment = load_experiment(Path(options.data), reading)
    design = experiment.design

    findings: dict[str, list[Finding]] = {response: [] for response in experiment.estimates}
    # Worker processes would cost more to start than the usual analysis takes.
    with open_workers(1) as workers:
        for method in chosen:
            method.check(design)
            curves = null_curves(ThresholdRequest(method, Model(design), target.rate, target.level), workers)
            for response, estimates in experiment.estimates.items():
                one = DataSets(estimates[None], design.contrasts, (stream,), randomised=method.randomised)
                findings[response].append(Finding.of(method, one, curves, target.rate, target.level))
    analysis = Analysis(experiment, target.rate, target.level, findings)
    if plots is not None:
        from dispsim.report.experiment_plots import write_plots

        log.info(f"Drew {', '.join(map(str, write_plots(analysis, Path(plots))))}.")
    return analysis


def _reading(options: AnalyzeOptions) -> ReadOptions:
    if options.decimal not in (None, ".", ","):
        raise InputError("--decimal must be . or ,")
    factors = options.factors
    return ReadOptions(
        factors=next(csv.reader([factors], skipinitialspace=True)) if isinstance(factors, str) else list(factors or ()),
        responses=as_names(options.responses),
        sheet=options.sheet,
        encoding=options.encoding,
        decimal=options.decimal,
    )
