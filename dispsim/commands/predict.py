"""`predict`: fit an equation to an experiment, and predict from it or find its best settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from dispsim.analysis.choice import Choice, Procedure
from dispsim.analysis.procedure import analyse
from dispsim.analysis.responses import TRANSFORMS, transform_named
from dispsim.analysis.result import Examined
from dispsim.commands.analyze import chosen_methods
from dispsim.commands.options import comma_separated, option, target_of
from dispsim.commands.reading import DataOptions
from dispsim.datafile.load import load_experiment, load_runs
from dispsim.display.experiment.prediction import prediction_notes, prediction_warnings
from dispsim.methods.location.lenth import Lenth
from dispsim.methods.plugins import Plugin
from dispsim.prediction.fitting import Observed
from dispsim.prediction.request import Request, Settings, points_of, terms_of
from dispsim.prediction.result import Forecast, Prediction
from dispsim.screening.responses import measured
from dispsim.support import limits
from dispsim.support.errors import InputError
from dispsim.support.files import PathLike
from dispsim.support.notices import log, silence
from dispsim.support.numerals import parse_number


@dataclass(frozen=True, kw_only=True)
class PredictOptions(DataOptions):
    """As the user gave them; `execute` checks them."""

    terms: Iterable[str] | None = None
    at: Settings | Iterable[Settings] | None = ()
    maximize: bool = False
    minimize: bool = False
    target: float | str | None = None
    transform: str | None = None
    methods: Iterable[str] = ()
    plugins: Iterable[Plugin] = ()
    ier: float | str | None = None
    eer: float | str | None = None
    logs_notes: bool = True  # the printed table holds them itself


def predict(
    data: PathLike,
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
) -> pa.Table:
    """Return settings, with the response predicted there and the bounds of one new run at 95%.

    The equation has the effects that `analyze` calls active, by its default or by `methods`, and their parents; or
    else `terms`. `at` maps factors to settings, or lists several such mappings. A free factor is null. The equation
    and any warnings go to the logger `dispsim`.
    """
    return execute(PredictOptions(**locals())).table()


def execute(options: PredictOptions) -> Prediction:
    if options.maximize + options.minimize + (options.target is not None) > 1:
        raise InputError("--maximize, --minimize and --target are three aims; give one")
    transform, target = transform_named(options.transform), option("--target", options.target, parse_number)
    rate, path, reading = target_of(options.ier, options.eer), Path(options.data), options.reading()
    analysis, screen = None, options.command("screen", transform)
    methods = _selecting_methods(options)
    sources: list[tuple[str, Observed, Examined | None]]
    if options.terms is None or _is_a_design(options):
        experiment = load_experiment(path, reading)
        # With stated terms only the remarks are wanted, and one quick method gives those.
        quick = options.terms is not None and experiment.design.runs >= limits.MIN_RUNS and not experiment.lost
        procedure = Procedure(
            methods=[Lenth()] if quick else methods,
            transform=transform,
            repeats=bool(reading.repeats),
            rate=rate.rate,
            level=rate.level,
            screen=screen,
        )
        analysis = analyse(experiment, procedure)
        means = [each for each in analysis.examined.values() if not each.response.spread_of]
        names = ["mean"] if reading.repeats else experiment.responses
        sources = [(name, Observed.of(each), each) for name, each in zip(names, means, strict=True)]
    else:
        sources = [(name, observed, None) for name, observed in _of_any_table(options, transform)]
    factors = sources[0][1].factors
    terms = None if options.terms is None else terms_of(comma_separated(options.terms), factors)
    sign = options.maximize - options.minimize
    request = Request(
        terms=terms, at=points_of(options.at or (), factors), sign=sign, target=target, transform=transform
    )
    prediction = Prediction(request, analysis, [Forecast.of(*each, request) for each in sources])
    for warning in prediction_warnings(prediction, screen):
        log.warning(f"{path}: {warning}")
    if options.logs_notes:
        for note in prediction_notes(prediction):
            log.info(note)
    return prediction


def _selecting_methods(options: PredictOptions) -> list[Choice]:
    methods = chosen_methods(options.methods, options.plugins)
    if methods and options.terms is not None:
        raise InputError("--method chooses the terms, and --terms states them; give one")
    for method in filter(None, methods):
        if method.finds != "location":
            raise InputError(
                f"--method: {method.name} finds effects on the variance, and the equation is for the mean; "
                "name a location method, such as RBM"
            )
    return methods


def _is_a_design(options: PredictOptions) -> bool:
    try:
        with silence():
            load_experiment(Path(options.data), options.reading())
    except InputError:
        return False
    return True


def _of_any_table(options: PredictOptions, transform: str | None) -> list[tuple[str, Observed]]:
    table, found = load_runs(Path(options.data), options.reading()), []
    for each in measured(table, transform, bool(options.repeats)):
        observed = Observed(
            name=TRANSFORMS[transform].of_repeats if transform and options.repeats else each.name,
            factors=table.factors,
            settings=table.settings[each.kept],
            values=each.values,
            blocks=table.blocks and np.array(table.blocks)[each.kept].tolist(),
            centre=table.is_centre[each.kept],
        )
        found.append((each.response, observed))
    return found
