"""`analyze`: find the active effects in a real experiment."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa

from dispsim.analysis.choice import Choice, Procedure
from dispsim.analysis.procedure import analyse
from dispsim.analysis.pure_error import PURE
from dispsim.analysis.result import Analysis
from dispsim.analysis.transforms import transform_named
from dispsim.commands.options import as_names, comma_separated, seed_of, target_of
from dispsim.commands.reading import DataOptions
from dispsim.datafile.formats.memory import Source
from dispsim.datafile.load import load_experiment
from dispsim.datafile.options import ReadOptions
from dispsim.display.experiment.analysis import reading_lines
from dispsim.display.experiment.remarks import cautions, remarks
from dispsim.display.experiment.warnings import analysis_warnings
from dispsim.methods.labelled import named_methods
from dispsim.methods.plugins import MethodCatalogue, Plugin
from dispsim.support.errors import at, require_extra
from dispsim.support.files import PathLike
from dispsim.support.names import folded
from dispsim.support.notices import log


@dataclass(frozen=True, kw_only=True)
class AnalyzeOptions(DataOptions):
    """As the user gave them; `execute` checks them."""

    methods: Iterable[str] = ()
    ier: float | str | None = None
    eer: float | str | None = None
    seed: int | str | None = None
    plots: PathLike | None = None  # type: ignore[assignment]  # a column of whole plots, or a folder to draw in
    whole_plots: str | None = None
    plugins: Iterable[Plugin] = ()
    transform: str | None = None
    dispersion: bool = False
    robust: bool = False
    location: Iterable[str] | None = None
    report: PathLike | None = None
    logs_remarks: bool = True  # the printed table holds them itself

    def reading(self) -> ReadOptions:
        maybe = self.plots if isinstance(self.plots, str) and self.whole_plots is None else None
        return replace(super().reading(), plots=self.whole_plots, plots_or_folder=maybe)


def analyze(
    data: Source,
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
    plugins: Iterable[Plugin] = (),
    high: Mapping[str, object] | Iterable[str] | None = None,
    blocks: str | None = None,
    repeats: Iterable[str] | None = None,
    transform: str | None = None,
    dispersion: bool = False,
    location: Iterable[str] | None = None,
    report: PathLike | None = None,
    robust: bool = False,
    drop: Iterable[int] = (),
    hidden: str | None = None,
    whole_plots: str | None = None,
    run_order: str | None = None,
) -> pa.Table:
    """Test each effect of a two-level experiment by the classical methods.

    Warnings and remarks, such as a suspect run or a drift, go to the logger ``dispsim``.

    Parameters
    ----------
    data : path, DataFrame, pyarrow.Table or dict of columns
        One row for each run. A file may be CSV, TSV or xlsx.
    responses, factors : list of str, optional
        The columns to use. By default their roles are found from the table.
    high : dict, optional
        The high level of each factor that has levels in words.
    blocks, whole_plots, run_order : str, optional
        The columns that hold these, where their names do not say so.
    repeats : list of str, optional
        Columns that are repeated measurements of each run.
    drop : list of int, optional
        Rows to treat as lost, numbered as in the file, where the header is row 1.
    sheet, hidden, encoding, decimal : str, optional
        How to read the file, as for the options of the same names.
    methods : list of str, optional
        The methods to apply, in place of the defaults.
    plugins : list of path or class, optional
        Definitions of further methods.
    ier, eer : float, optional
        The individual or the experimentwise error rate to hold. The default is an IER of 0.05.
    transform : {"log", "sqrt", "inverse", "logit"}, optional
        The scale on which to analyse the responses.
    robust, dispersion : bool
        Whether to add RBM and RBMD, and whether to add JBM, JBMD and BH97.
    location : list of str, optional
        The location effects that the dispersion tests fit.
    seed : int, optional
        For LN97's permutations.
    plots : str or path, optional
        A column of whole plots or, if the table has no such column, a folder to draw the effects in.
    report : path, optional
        A web page to write.

    Returns
    -------
    pyarrow.Table
        One row for each response, effect and method. The verdict is null where a method cannot decide.

    Examples
    --------
    >>> runs = {"A": [-1, 1] * 4, "B": [-1, -1, 1, 1] * 2, "C": [-1] * 4 + [1] * 4}
    >>> runs["y"] = [60.2, 72.1, 59.4, 71.3, 60.9, 71.8, 59.1, 72.6]
    >>> table = dispsim.analyze(runs, methods=["LEN89"])
    >>> [row["effect"] for row in table.to_pylist() if row["active"]]
    ['A']
    """
    return execute(AnalyzeOptions(**locals())).table()


def execute(options: AnalyzeOptions) -> Analysis:
    reading = options.reading()
    procedure = _procedure(options, reading)
    if options.report is not None:
        require_extra("plot", "--report", "matplotlib", "jinja2")
        from dispsim.report.experiment.page import check_page_path

        check_page_path(Path(options.report))
    experiment = load_experiment(options.data, reading)
    folder = None if reading.plots_or_folder in experiment.plot_columns else options.plots
    if folder is not None:
        require_extra("plot", "--plots", "matplotlib")
    elif options.plots is not None:
        procedure = replace(procedure, reading=replace(reading, plots=reading.plots_or_folder))
    analysis = analyse(experiment, procedure)
    for warning in analysis_warnings(analysis):
        log.warning(warning)
    if folder is not None:
        from dispsim.report.experiment.effect_plots import write_plots

        log.info(f"Drew {', '.join(map(str, write_plots(analysis, Path(folder))))}.")
    if options.report is not None:
        from dispsim.report.experiment.page import write_page

        write_page(analysis, Path(options.report))
        log.info(f"Wrote {options.report}.")
    if options.logs_remarks:
        _log_remarks(analysis)
    return analysis


def _log_remarks(analysis: Analysis) -> None:
    log.info("\n".join(line.rstrip() for line in reading_lines(analysis.experiment)))
    for examined in analysis.examined.values():
        said = remarks(analysis, examined)
        if examined.suspect and examined.suspect.is_clear:  # the table alone would mislead, and a notice can go unseen
            log.warning(f"{analysis.experiment.path}: {said.pop(0)}")
        for remark in said:
            log.info(remark)
    for caution in cautions(analysis):
        log.info(caution)


def chosen_methods(names: Iterable[str], plugins: Iterable[Plugin]) -> list[Choice]:
    known, methods = MethodCatalogue(plugins), dict[str, Choice]()
    with at("--method"):
        for name in as_names(names):
            if folded(name) in (folded(PURE.name), "pureerror") and not known.has(name):
                methods[PURE.name] = PURE
            else:
                (labelled,) = named_methods([name], known)
                methods[labelled.label] = labelled.method
    return list(methods.values())


def _procedure(options: AnalyzeOptions, reading: ReadOptions) -> Procedure:
    target, transform = target_of(options.ier, options.eer), transform_named(options.transform)
    return Procedure(
        methods=chosen_methods(options.methods, options.plugins),
        dispersion=options.dispersion,
        robust=options.robust,
        location=None if options.location is None else comma_separated(options.location),
        transform=transform,
        repeats=bool(reading.repeats),
        rate=target.rate,
        level=target.level,
        seed=seed_of(options.seed),
        reading=reading,
    )
