"""One method's verdicts on one response."""

from dataclasses import dataclass, field, replace

import numpy as np

from dispsim.analysis import pure_error
from dispsim.analysis.responses import Response
from dispsim.calibration.curves import DIGITS, Curves, null_curves
from dispsim.calibration.null_sample import Rate
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.store import ThresholdStore
from dispsim.designs.design import Design
from dispsim.methods.base import DataSets, Finds, Method
from dispsim.methods.dispersion.bergman_hynen import BergmanHynen
from dispsim.methods.dispersion.sequential import LocationModel, SequentialTest
from dispsim.methods.joint.methods import JointMethod
from dispsim.methods.plugins import NotFiniteError
from dispsim.model import Model
from dispsim.simulation.workers import Workers
from dispsim.support.arrays import Flags, Floats


@dataclass(frozen=True)
class Outcome:
    """A statistic is NaN for an effect that the method cannot decide."""

    statistic: Floats
    active: Flags
    p_value: Floats
    p_simultaneous: Floats


@dataclass(frozen=True)
class Finding:
    name: str
    finds: Finds
    threshold: float
    achieved: float  # the error rate at that threshold
    outcome: Outcome | None  # None where the method can decide nothing. PURE's ends with any curvature
    caution: str = ""

    def verdict(self, column: int) -> bool | None:
        if self.outcome is None or np.isnan(self.outcome.statistic[column]):
            return None
        return bool(self.outcome.active[column])


@dataclass(frozen=True)
class Examiner:
    """Applies methods to the responses of one design, at one error rate."""

    design: Design
    rate: Rate
    level: float
    seed: int
    workers: Workers
    _read: dict[tuple[str, float], Curves] = field(default_factory=dict)  # by null distribution and level

    def data(self, response: Response, location: Flags | None = None, *, randomised: bool = False) -> DataSets:
        return DataSets(
            response.estimates[None],
            self.design.contrasts,
            (self.seed,),
            randomised=randomised,
            location=None if location is None else location[None],
            resolution=response.resolution,
        )

    def finding(self, method: Method, response: Response) -> Finding:
        curves = self._curves(method)
        threshold, rates = curves[self.rate].threshold(self.level), curves[self.rate].rates()
        outcome = None
        if (statistic := self._statistic(method, response)) is not None:
            p_values = (curves[each].p_values(np.nan_to_num(statistic), DIGITS) for each in ("ier", "eer"))
            outcome = Outcome(statistic, method.passes(statistic, threshold), *p_values)
        return Finding(
            method.name, method.finds, threshold, float(rates[rates <= self.level].max()), outcome, method.caution
        )

    def against_pure_error(self, response: Response) -> Finding:
        error = response.pure_error
        assert error
        tests = len(response.estimates) + bool(error.curvature)
        threshold, outcome = error.critical(self.level / (tests if self.rate == "eer" else 1)), None
        if error.deviation:
            t = np.abs(response.estimates) / error.standard_errors
            t = np.append(t, abs(error.curvature.difference) / error.curvature.standard_error) if error.curvature else t
            p_values = error.p_values(t)
            outcome = Outcome(t, t > threshold, p_values, np.minimum(tests * p_values, 1))
        return Finding(pure_error.NAME, "location", threshold, self.level, outcome)

    def location_effects(self, model: LocationModel, response: Response) -> Flags | None:
        """Stated, or selected as in a study. None if the selecting method cannot decide."""
        if model.method is None:
            return np.isin(np.arange(len(response.estimates)), model.stated or ())
        request = ThresholdRequest(BergmanHynen(location=model), Model(self.design), self.rate, self.level)
        (ready,) = ThresholdStore().with_selection([request], self.workers)
        assert isinstance(ready.method, SequentialTest)
        statistic = self._statistic(model.method, response)
        return None if statistic is None else model.method.passes(statistic, ready.method.location.threshold)

    def at(self, rate: Rate, level: float) -> "Examiner":
        return replace(self, rate=rate, level=level)

    def _curves(self, method: Method) -> Curves:
        request = ThresholdRequest(method, Model(self.design), self.rate, self.level)
        if (key := (request.subject, self.level)) not in self._read:
            self._read[key] = null_curves(request, self.workers)
        return self._read[key]

    def _statistic(self, method: Method, response: Response) -> Floats | None:
        location, zeros = None, np.mean(response.estimates == 0)
        if (
            isinstance(method, SequentialTest)
            and (location := self.location_effects(method.location, response)) is None
        ):
            return None
        # Where most estimates are exactly zero, any unequal variances fit better than equal ones.
        if zeros == 1 or (zeros > 0.5 and isinstance(method, JointMethod) and method.finds == "dispersion"):
            return None
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                statistic = method.for_one_experiment().statistic(
                    self.data(response, location, randomised=method.randomised)
                )[0]
        except NotFiniteError:
            return None
        decided = np.isfinite(statistic)
        return statistic if (decided.any() if isinstance(method, SequentialTest) else decided.all()) else None
