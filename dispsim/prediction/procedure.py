"""From a table of runs to predictions: the analysis, the equation, the settings, and the remarks on them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from dispsim.analysis.checks.order import wrong_values
from dispsim.analysis.choice import Procedure
from dispsim.analysis.observed import Observed, observations
from dispsim.analysis.procedure import analyse
from dispsim.analysis.remark import Remark
from dispsim.analysis.result import Analysis, Examined
from dispsim.datafile.experiment import Experiment
from dispsim.datafile.run_table import RunTable
from dispsim.methods.location.lenth import Lenth
from dispsim.prediction.advice import of_predictions
from dispsim.prediction.cautions import of_fit
from dispsim.prediction.fitting import Fit
from dispsim.prediction.freedom import driven_columns, not_free
from dispsim.prediction.request import Request
from dispsim.prediction.result import Forecast, Prediction
from dispsim.prediction.settings import predictions
from dispsim.prediction.terms import fit_active, fit_stated
from dispsim.support import limits


@dataclass(frozen=True, kw_only=True)
class UnusedColumns(Remark):
    """Contrasts that belong to no factor are active, so the equation lacks some interactions."""

    code = "unused_columns"


def predicted(table: RunTable, procedure: Procedure, request: Request) -> Prediction:
    """A table that is no Experiment cannot be analysed, so the request must then state its terms."""
    analysis = _analysis(table, procedure, request) if isinstance(table, Experiment) else None
    sources: list[tuple[Observed, Examined | None]]
    if analysis:
        sources = [(each.response, each) for each in analysis.examined.values() if not each.response.spread_of]
    else:
        sources = [(each, None) for each in observations(table, procedure.transform, procedure.repeats)]
    fits = [_fit(observed, examined, request) for observed, examined in sources]
    drivers = driven_columns(table, fits)
    forecasts = [_forecast(each, examined, request, drivers) for each, (_, examined) in zip(fits, sources, strict=True)]
    return Prediction(procedure, request, analysis, forecasts)


def _analysis(experiment: Experiment, procedure: Procedure, request: Request) -> Analysis:
    if request.terms is not None and experiment.design.runs >= limits.MIN_RUNS and not experiment.lost:
        procedure = replace(procedure, methods=[Lenth()])  # only the remarks are wanted, and one method gives them
    return analyse(experiment, procedure)


def _fit(observed: Observed, examined: Examined | None, request: Request) -> Fit:
    if request.terms is not None:
        return fit_stated(observed, request.terms, examined)
    assert examined
    return fit_active(examined)


def _forecast(fit: Fit, examined: Examined | None, request: Request, drivers: Mapping[str, set[int]]) -> Forecast:
    remarks: list[Remark] = [] if examined else wrong_values(fit.observed)
    if examined and request.terms is None and not all(map(examined.word, examined.active)):
        remarks.append(UnusedColumns(subject=fit.observed.source))
    rows = predictions(fit, request)
    remarks += [*of_fit(fit), *of_predictions(fit, rows, request), *not_free(fit, drivers)]
    return Forecast(fit, examined, rows, remarks)
