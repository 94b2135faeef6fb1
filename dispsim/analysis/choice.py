"""Which methods an experiment gets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dispsim.analysis.findings import is_robust
from dispsim.analysis.pure_error import PURE, PureErrorTest
from dispsim.analysis.remark import Remark
from dispsim.analysis.strata import is_stratified
from dispsim.calibration.null_sample import Rate
from dispsim.datafile.experiment import Experiment
from dispsim.datafile.options import ReadOptions
from dispsim.designs.design import Design
from dispsim.methods.base import Method
from dispsim.methods.dispersion.bergman_hynen import BergmanHynen
from dispsim.methods.dispersion.sequential import LocationModel, SequentialTest
from dispsim.methods.joint.methods import JointBoxMeyer, JointDispersion
from dispsim.methods.location.lenth import Lenth
from dispsim.methods.registry import DEFAULT_METHODS
from dispsim.methods.robust.methods import RobustBoxMeyer, RobustDispersion
from dispsim.methods.symmetry import UNITS_CURE, depends_on_units
from dispsim.support import limits
from dispsim.support.errors import InputError

Choice = Method | PureErrorTest


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """What the user asked of an analysis."""

    methods: Sequence[Choice] = ()  # empty for the default
    dispersion: bool = False
    robust: bool = False
    location: Sequence[str] | None = None  # the stated location effects
    transform: str | None = None
    repeats: bool = False
    rate: Rate = "ier"
    level: float = 0.05
    seed: int = 1
    reading: ReadOptions = field(default_factory=ReadOptions)

    def command(self, name: str, path: Path) -> str:
        """Another command, as it is typed to read the same file in the same way."""
        return self.reading.command(name, path, self.transform)


@dataclass(frozen=True, kw_only=True)
class Untestable(Remark):
    """The stated location effects leave a method no degrees of freedom for some columns."""

    code = "untestable"
    columns: list[int]


def methods_for(experiment: Experiment, procedure: Procedure, location: LocationModel) -> list[Choice]:
    """The methods that were named, or else the defaults, and those that the other options add."""
    design = experiment.design
    is_small = design.runs < limits.MIN_RUNS
    methods: list[Choice] = list(procedure.methods)
    if not methods:
        if is_small or experiment.copies.max() > 1:
            methods.append(PURE)
        if not is_small:
            methods += [kind() for kind in DEFAULT_METHODS if is_stratified(kind) or not experiment.plots]
    unused_location = procedure.location is not None and not any(each.finds == "dispersion" for each in methods)
    added: list[type[Method]] = []
    if procedure.dispersion or unused_location:
        added += [JointBoxMeyer, JointDispersion, BergmanHynen]
    if procedure.robust:
        added += [RobustBoxMeyer, RobustDispersion] if design.regular else [RobustBoxMeyer]
    named = {each.name for each in methods}
    methods += [kind() for kind in added if kind.name not in named]
    methods = [
        each.model_copy(update={"location": location}) if isinstance(each, SequentialTest) else each for each in methods
    ]
    for method in methods:
        if isinstance(method, Method):
            _check(method, design)
    return methods


def robust_among(methods: Sequence[Choice]) -> RobustBoxMeyer | None:
    """RBM or RBMC, whichever the user asked for first."""
    return next((each for each in methods if isinstance(each, RobustBoxMeyer) and is_robust(each)), None)


def _check(method: Method, design: Design) -> None:
    if design.runs < limits.MIN_RUNS:
        raise InputError(
            f"{method.name} needs {limits.MIN_RUNS} distinct runs or more; these {design.runs} allow only {PURE.name}"
        )
    method.check(design)
    if depends_on_units(method, design):
        raise InputError(
            f"the statistic of {method.name} depends on the response's units, so no threshold can judge real data "
            f"by it; {UNITS_CURE}"
        )


def location_model(names: Sequence[str] | None, design: Design) -> LocationModel:
    if names is None:
        return LocationModel(Lenth())
    columns = {design.find(name)[0] for name in names}
    if len(design.effects) - len(columns) < 2:
        raise InputError(
            f"{len(columns)} of the {len(design.effects)} effects leave no degrees of freedom to test any column's "
            "variances with; name fewer"
        )
    return LocationModel(stated=tuple(sorted(columns)))


def untestable(methods: list[Choice], design: Design) -> Iterator[Untestable]:
    for method in methods:
        if isinstance(method, SequentialTest) and method.location.stated is not None:
            testable = method.testable(design, np.isin(np.arange(len(design.effects)), method.location.stated))
            if not testable.all():
                yield Untestable(subject=method.name, columns=np.flatnonzero(~testable).tolist())
