"""`predict`: fit an equation to an experiment, and predict from it or find its best settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pyarrow as pa

from dispsim.analysis.choice import Choice, Procedure
from dispsim.analysis.transforms import transform_named
from dispsim.commands.analyze import chosen_methods
from dispsim.commands.options import as_names, comma_separated, option, target_of
from dispsim.commands.reading import DataOptions
from dispsim.datafile.formats.memory import Source
from dispsim.datafile.load import load_experiment, load_runs
from dispsim.datafile.run_table import RunTable
from dispsim.display.experiment.prediction import prediction_notes
from dispsim.display.experiment.prediction_warnings import prediction_warnings
from dispsim.methods.plugins import Plugin
from dispsim.prediction.procedure import predicted
from dispsim.prediction.request import Request, Settings, discrete_of, points_of, terms_of
from dispsim.prediction.result import Prediction
from dispsim.support.errors import InputError
from dispsim.support.notices import log
from dispsim.support.numerals import parse_number


@dataclass(frozen=True, kw_only=True)
class PredictOptions(DataOptions):
    """As the user gave them; `execute` checks them."""

    terms: Iterable[str] | None = None
    at: Settings | Iterable[Settings] | None = ()
    maximize: bool = False
    minimize: bool = False
    target: float | str | None = None
    discrete: Iterable[str] = ()
    transform: str | None = None
    methods: Iterable[str] = ()
    plugins: Iterable[Plugin] = ()
    ier: float | str | None = None
    eer: float | str | None = None
    logs_notes: bool = True  # the printed table holds them itself


def predict(
    data: Source,
    *,
    terms: Iterable[str] | None = None,
    at: Settings | Iterable[Settings] = (),
    maximize: bool = False,
    minimize: bool = False,
    target: float | None = None,
    transform: str | None = None,
    methods: Iterable[str] = (),
    plugins: Iterable[Plugin] = (),
    ier: float | None = None,
    eer: float | None = None,
    responses: Iterable[str] = (),
    factors: Iterable[str] | None = None,
    high: Mapping[str, object] | Iterable[str] | None = None,
    blocks: str | None = None,
    repeats: Iterable[str] | None = None,
    drop: Iterable[int] = (),
    sheet: str | None = None,
    hidden: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    plots: str | None = None,
    run_order: str | None = None,
    discrete: Iterable[str] = (),
) -> pa.Table:
    """Fit an equation by least squares, and predict from it or find its best settings.

    The equation and any warnings go to the logger ``dispsim``.

    Parameters
    ----------
    data : path, DataFrame, pyarrow.Table or dict of columns
        One row for each run. Without `terms`, the runs must form an orthogonal design.
    terms : list of str, optional
        The terms to fit. The default is the effects that `analyze` calls active, and their parents.
    at : dict or list of dict, optional
        Settings to predict at or, with an aim, to hold.
    maximize, minimize : bool
        Whether to find the settings with the highest or the lowest response.
    target : float, optional
        A response to find settings for.
    discrete : list of str, optional
        Factors that take only whole numbers.
    transform, methods, plugins, ier, eer : optional
        As for `analyze`. The methods choose the terms.
    plots : str, optional
        The column of whole plots.
    responses, factors, high, blocks, run_order, repeats, drop, sheet, hidden, encoding, decimal : optional
        How to read the data, as for `analyze`.

    Returns
    -------
    pyarrow.Table
        The settings, with each response's prediction and the bounds of one new run at 95%. A free factor is null.

    Examples
    --------
    >>> runs = {"A": [-1, 1] * 4, "B": [-1, -1, 1, 1] * 2, "C": [-1] * 4 + [1] * 4}
    >>> runs["y"] = [60.2, 72.1, 59.4, 71.3, 60.9, 71.8, 59.1, 72.6]
    >>> (best,) = dispsim.predict(runs, terms=["A"], maximize=True).to_pylist()
    >>> best["A"], round(best["predicted"], 2)
    (1.0, 71.95)
    """
    return execute(PredictOptions(**locals())).table()


def execute(options: PredictOptions) -> Prediction:
    if options.maximize + options.minimize + (options.target is not None) > 1:
        raise InputError("--maximize, --minimize and --target are three aims; give one")
    target, procedure = option("--target", options.target, parse_number), _procedure(options)
    if options.terms is None:
        table: RunTable = load_experiment(options.data, procedure.reading)
    else:
        table = load_runs(options.data, procedure.reading, as_design=True)
    request = Request(
        terms=None if options.terms is None else terms_of(comma_separated(options.terms), table.factors),
        at=(held := points_of(options.at or (), table.factors)),
        sign=options.maximize - options.minimize,
        target=target,
        discrete=discrete_of(as_names(options.discrete or ()), table.factors, held),
    )
    prediction = predicted(table, procedure, request)
    for warning in prediction_warnings(prediction):
        log.warning(warning)
    if options.logs_notes:
        for note in prediction_notes(prediction):
            log.info(note)
    return prediction


def _procedure(options: PredictOptions) -> Procedure:
    transform, rate, reading = (
        transform_named(options.transform),
        target_of(options.ier, options.eer),
        options.reading(),
    )
    return Procedure(
        methods=_selecting_methods(options),
        transform=transform,
        repeats=bool(reading.repeats),
        rate=rate.rate,
        level=rate.level,
        reading=reading,
    )


def _selecting_methods(options: PredictOptions) -> list[Choice]:
    methods = chosen_methods(options.methods, options.plugins)
    if methods and options.terms is not None:
        raise InputError("--method chooses the terms, and --terms states them; give one")
    for method in methods:
        if method.finds != "location":
            raise InputError(
                f"--method: {method.name} finds effects on the variance, and the equation is for the mean; "
                "name a location method, such as RBM"
            )
    return methods
