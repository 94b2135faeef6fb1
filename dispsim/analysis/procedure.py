"""Which methods an experiment gets, and applying them to each of its responses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispsim.analysis import variances
from dispsim.analysis.findings import Examiner
from dispsim.analysis.pure_error import NAME as PURE
from dispsim.analysis.responses import Response, responses_of
from dispsim.analysis.result import Analysis, Examined
from dispsim.analysis.scale import better_scale
from dispsim.calibration.null_sample import Rate
from dispsim.datafile.experiment import Experiment
from dispsim.designs.design import Design
from dispsim.methods.base import Method
from dispsim.methods.dispersion.bergman_hynen import BergmanHynen
from dispsim.methods.dispersion.sequential import LocationModel, SequentialTest
from dispsim.methods.joint.methods import JointBoxMeyer, JointDispersion
from dispsim.methods.location.lenth import Lenth
from dispsim.methods.registry import DEFAULT_METHODS
from dispsim.simulation.launch import open_workers
from dispsim.support import limits
from dispsim.support.errors import InputError, at, listed
from dispsim.support.notices import log

Choice = Method | None  # None is PURE, which needs more than the estimates


@dataclass(frozen=True, kw_only=True)
class Procedure:
    methods: Sequence[Choice]  # empty for the default
    dispersion: bool
    location: Sequence[str] | None  # the stated location effects
    transform: str | None
    repeats: bool
    rate: Rate
    level: float
    seed: int


def analyse(experiment: Experiment, procedure: Procedure) -> Analysis:
    design, copies = experiment.design, experiment.copies
    responses, warnings = responses_of(experiment, procedure.transform, procedure.repeats)
    with at("--location"):
        location = _location_model(procedure.location, design)
    with at(experiment.path):
        methods = _methods(procedure, design, location, replicated=bool(copies.max() > 1))
        if None in methods and procedure.methods and not responses[0].pure_error:
            raise InputError(
                f"{PURE} needs replicated runs or centre points, and here no two rows in one block have the same "
                "settings; leave it out. (Repeated measurements of one run do not measure the error between runs.)"
            )
    warnings += _untestable(methods, location, design)
    if copies.min() < copies.max() and any(methods):
        warnings.append(
            f"the runs have from {copies.min()} to {copies.max()} replicates, so their means differ in precision: "
            f"only {PURE} is exact, and the other methods' error rates are approximate"
        )
    # Worker processes would cost more to start than the usual analysis takes.
    with open_workers(1) as workers:
        examiner = Examiner(design, procedure.rate, procedure.level, procedure.seed, workers)
        examined = {each.name: _examined(examiner, each, methods, location) for each in responses}
    for warning in warnings:
        log.warning(f"{experiment.path}: {warning}")
    every = [*experiment.warnings, *(f"{experiment.path}: {warning}" for warning in warnings)]
    return Analysis(experiment, procedure.rate, procedure.level, examined, every)


def _examined(examiner: Examiner, response: Response, methods: list[Choice], location: LocationModel) -> Examined:
    findings = [
        examiner.finding(method, response) if method else examiner.against_pure_error(response)
        for method in methods
        if (not (response.spread_of and method.finds == "dispersion") if method else response.pure_error)
    ]
    design = examiner.design
    if design.runs < limits.MIN_RUNS:
        return Examined(response, findings)
    if response.spread_of:
        strictly = examiner.at("eer", variances.LEVEL).finding(Lenth(), response).outcome
        return Examined(
            response, findings, clearest=tuple(map(int, np.flatnonzero(strictly.active))) if strictly else None
        )
    asked = [each for each in findings if each.finds == "dispersion"]
    return Examined(
        response,
        findings,
        variances.examine_variances(examiner, response, location, asked) if design.regular else None,
        better_scale(response.untransformed, design.contrasts) if response.untransformed else None,
    )


def _methods(procedure: Procedure, design: Design, location: LocationModel, replicated: bool) -> list[Choice]:
    usual = [kind() for kind in DEFAULT_METHODS if design.runs >= limits.MIN_RUNS]
    methods: list[Choice] = list(procedure.methods or [*[None] * replicated, *usual])
    unused_location = procedure.location is not None and not any(
        each and each.finds == "dispersion" for each in methods
    )
    if procedure.dispersion or unused_location:
        named = {each.name for each in methods if each}
        methods += [kind() for kind in (JointBoxMeyer, JointDispersion, BergmanHynen) if kind.name not in named]
    methods = [
        each.model_copy(update={"location": location}) if isinstance(each, SequentialTest) else each for each in methods
    ]
    for method in filter(None, methods):
        if design.runs < limits.MIN_RUNS:
            raise InputError(
                f"{method.name} needs {limits.MIN_RUNS} distinct runs or more; these {design.runs} allow only {PURE}"
            )
        method.check(design)
    return methods


def _location_model(names: Sequence[str] | None, design: Design) -> LocationModel:
    if names is None:
        return LocationModel(Lenth())
    columns = {design.find(name)[0] for name in names}
    if len(design.effects) - len(columns) < 2:
        raise InputError(
            f"{len(columns)} of the {len(design.effects)} effects leave no degrees of freedom to test any column's "
            "variances with; name fewer"
        )
    return LocationModel(stated=tuple(sorted(columns)))


def _untestable(methods: list[Choice], location: LocationModel, design: Design) -> list[str]:
    if location.stated is None:
        return []
    model, warnings = np.isin(np.arange(len(design.effects)), location.stated), []
    for method in (each for each in methods if isinstance(each, SequentialTest)):
        testable = method.testable(design, model)
        if names := [effect for effect, each in zip(design.effects, testable, strict=True) if not each]:
            which = listed(names) if testable.any() else "any column"
            warnings.append(
                f"--location leaves {method.name} no degrees of freedom to test {which}; name fewer effects"
            )
    return warnings
