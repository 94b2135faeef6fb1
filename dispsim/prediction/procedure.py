"""From a table of runs to predictions: the analysis, the equation, the settings, and the remarks on them."""

from dataclasses import dataclass, replace

from dispsim.analysis.checks.stray_value import stray_value
from dispsim.analysis.choice import Procedure
from dispsim.analysis.observed import Observed, observations
from dispsim.analysis.procedure import analyse
from dispsim.analysis.remark import Remark
from dispsim.analysis.result import Examined
from dispsim.datafile.experiment import Experiment
from dispsim.datafile.run_table import RunTable
from dispsim.methods.location.lenth import Lenth
from dispsim.prediction import cautions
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
    if not isinstance(table, Experiment):
        responses = observations(table, procedure.transform, procedure.repeats)
        return Prediction(procedure, request, None, [_forecast(each, None, request) for each in responses])
    if request.terms is not None and table.design.runs >= limits.MIN_RUNS and not table.lost:
        procedure = replace(
            procedure, methods=[Lenth()]
        )  # only the remarks are wanted, and one quick method gives them
    analysis = analyse(table, procedure)
    means = [each for each in analysis.examined.values() if not each.response.spread_of]
    return Prediction(procedure, request, analysis, [_forecast(each.response, each, request) for each in means])


def _forecast(observed: Observed, examined: Examined | None, request: Request) -> Forecast:
    remarks: list[Remark] = [] if examined else list(filter(None, [stray_value(observed)]))
    if request.terms is not None:
        fitted = fit_stated(observed, request.terms, examined)
    else:
        assert examined
        fitted = fit_active(examined)
        if not all(map(examined.word, examined.active)):
            remarks.append(UnusedColumns(subject=observed.source))
    rows = predictions(fitted, request)
    remarks += [*cautions.of_fit(fitted), *cautions.of_predictions(fitted, rows)]
    return Forecast(fitted, examined, rows, remarks)
