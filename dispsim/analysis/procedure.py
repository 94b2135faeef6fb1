"""Applying the chosen methods, and then the usual checks, to each response of an experiment."""

from dispsim.analysis.checks.halves import examine_halves
from dispsim.analysis.checks.inquiry import Inquiry
from dispsim.analysis.checks.order import remarks_on
from dispsim.analysis.choice import Choice, Procedure, location_model, methods_for, robust_among, untestable
from dispsim.analysis.findings import Examiner, Finding
from dispsim.analysis.lost_run import examine_lost_run
from dispsim.analysis.preparation import responses_of
from dispsim.analysis.pure_error import PURE, PureErrorTest
from dispsim.analysis.responses import Response
from dispsim.analysis.result import Analysis, Examined
from dispsim.analysis.strata import SplitPlotExaminer
from dispsim.datafile.experiment import Experiment
from dispsim.methods.dispersion.sequential import LocationModel
from dispsim.methods.robust.methods import RobustBoxMeyer
from dispsim.simulation.launch import open_workers
from dispsim.support.errors import InputError, at


def analyse(experiment: Experiment, procedure: Procedure) -> Analysis:
    """Every method's verdicts on every response, with the remarks of the checks."""
    design = experiment.design
    responses, remarks = responses_of(experiment, procedure.transform, procedure.repeats)
    with at("--location"):
        location = location_model(procedure.location, design)
    with at(experiment.path):
        methods = methods_for(experiment, procedure, location)
        if PURE in procedure.methods and not any(each.pure_error or each.lost for each in responses):
            raise InputError(
                f"{PURE.name} needs replicated runs or centre points, and here no two rows in one block have the same "
                "settings; leave it out. (Repeated measurements of one run do not measure the error between runs.)"
            )
    spreads = {each.spread_of: each for each in responses if each.spread_of}
    # Worker processes would cost more to start than the usual analysis takes.
    with open_workers(1) as workers:
        kind = SplitPlotExaminer if experiment.plots else Examiner
        examiner = kind(design, procedure.rate, procedure.level, procedure.seed, workers)
        examined = {
            each.name: _examined(examiner, each, spreads.get(each.name), methods, location) for each in responses
        }
    return Analysis(experiment, procedure, examined, [*remarks, *untestable(methods, design)])


def _examined(
    examiner: Examiner, response: Response, spread: Response | None, methods: list[Choice], location: LocationModel
) -> Examined:
    if response.lost:
        response, finding = examine_lost_run(examiner, response, robust_among(methods) or RobustBoxMeyer())
        findings = [finding]
    else:
        findings = [each for method in methods if (each := _finding(examiner, method, response))]
    inquiry = Inquiry(examiner, response, findings, location, spread)
    halves = examine_halves(examiner, response, location) if inquiry.is_complete else None
    return Examined(response, findings, remarks_on(inquiry), halves)


def _finding(examiner: Examiner, method: Choice, response: Response) -> Finding | None:
    """None where the method does not apply to this response."""
    if isinstance(method, PureErrorTest):
        return examiner.against_pure_error(response) if response.pure_error else None
    return None if response.spread_of and method.finds == "dispersion" else examiner.finding(method, response)
