"""One method's verdicts on one response."""

from dataclasses import dataclass, field, replace

import numpy as np

from dispsim.analysis.pure_error import PURE
from dispsim.analysis.responses import Response
from dispsim.calibration.curves import DIGITS, Curves, null_curves
from dispsim.calibration.null_sample import Rate
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.store import ThresholdStore
from dispsim.designs.design import Design
from dispsim.designs.least_squares import t_critical, t_p_values
from dispsim.methods.base import DataSets, Finds, Method, ScaleMethod
from dispsim.methods.dispersion.bergman_hynen import BergmanHynen
from dispsim.methods.dispersion.sequential import LocationModel, SequentialTest
from dispsim.methods.joint.methods import JointDispersion
from dispsim.methods.plugins import NotFiniteError
from dispsim.methods.robust.methods import RobustBoxMeyer, RobustCrowded, RobustDispersion
from dispsim.model import Model
from dispsim.simulation.workers import Workers
from dispsim.support.arrays import Flags, Floats


def is_robust(method: object) -> bool:
    """Whether it is RBM or RBMC. A plugin that derives from one of them is not."""
    return type(method) in (RobustBoxMeyer, RobustCrowded)


@dataclass(frozen=True)
class Outcome:
    """One method's results for each effect. A statistic is NaN for an effect that the method cannot decide."""

    statistic: Floats
    active: Flags
    p_value: Floats
    p_simultaneous: Floats


@dataclass(frozen=True)
class Finding:
    name: str
    finds: Finds
    thresholds: Floats  # of each effect; they differ only between the strata of a split plot
    achieved: float  # the error rate at that threshold
    outcome: Outcome | None  # None where the method can decide nothing. PURE's ends with any curvature
    caution: str = ""
    is_floored: bool = False  # whether some residual was smaller than the rounding of the data implies
    margins: Floats | None = None  # the |coefficient| that each effect must pass, if the method goes by size alone
    is_probability: bool = False  # that the effect is active
    is_robust: bool = False  # whether it is RBM or RBMC

    @property
    def threshold(self) -> float:
        """The lowest of the thresholds."""
        return float(np.nanmin(self.thresholds))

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
    _selecting: dict[LocationModel, float] = field(default_factory=dict)  # their thresholds
    _shared: dict[Response, dict[object, object]] = field(default_factory=dict)  # a response's posteriors

    def data(self, response: Response, location: Flags | None = None, *, randomised: bool = False) -> DataSets:
        return DataSets(
            response.estimates[None],
            self.design.contrasts,
            (self.seed,),
            randomised=randomised,
            location=None if location is None else location[None],
            resolution=response.resolution,
            rounding_variance=response.rounding_variance,
            shared={} if location is not None else self._shared.setdefault(response, {}),
        )

    def finding(self, method: Method, response: Response) -> Finding:
        curves = self._curves(method)
        threshold, rates = curves[self.rate].threshold(self.level), curves[self.rate].rates()
        achieved = float(rates[rates <= self.level].max())
        statistic, is_floored = self.statistic(method, response), False
        if isinstance(method, SequentialTest) and method.has_floor:
            plain = self.statistic(method, response, is_rounded=False)
            is_floored = statistic is not None and (plain is None or not np.array_equal(plain, statistic))
        outcome = None
        if statistic is not None:
            p_values = (curves[each].p_values(np.nan_to_num(statistic), DIGITS) for each in ("ier", "eer"))
            outcome = Outcome(statistic, method.passes(statistic, threshold), *p_values)
        margins = None
        if statistic is not None and isinstance(method, ScaleMethod):
            margins = np.full(len(statistic), threshold * np.abs(response.estimates).max() / statistic.max())
        return Finding(
            method.name,
            method.finds,
            np.full(len(response.estimates), threshold),
            achieved,
            outcome,
            caution=method.caution,
            is_floored=is_floored,
            margins=margins,
            is_probability=method.is_probability and not method.small_is_active,
            is_robust=is_robust(method),
        )

    def against_pure_error(self, response: Response) -> Finding:
        error = response.pure_error
        assert error
        tests = len(response.estimates) + bool(error.curvature and not error.curvature.is_confounded)
        t, df = np.abs(response.estimates) / np.where(error.deviation, error.standard_errors, np.nan), error.effect_df
        if error.curvature:
            t, df = np.append(t, np.nan if error.curvature.t is None else error.curvature.t), np.append(df, error.df)
        thresholds = t_critical(self.level / (tests if self.rate == "eer" else 1), df)
        if not error.deviation:
            return Finding(PURE.name, "location", thresholds, self.level, None)
        p_values = t_p_values(t, df)
        outcome = Outcome(t, t > thresholds, p_values, np.minimum(tests * p_values, 1))
        margins = thresholds[: len(response.estimates)] * error.standard_errors
        return Finding(PURE.name, "location", thresholds, self.level, outcome, margins=margins)

    def location_effects(self, model: LocationModel, response: Response) -> Flags | None:
        """The location effects, stated or selected as in a study. None if the selecting method cannot decide."""
        if model.method is None:
            return np.isin(np.arange(len(response.estimates)), model.stated or ())
        if model not in self._selecting:
            request = ThresholdRequest(BergmanHynen(location=model), Model(self.design), self.rate, self.level)
            (ready,) = ThresholdStore().with_selection([request], self.workers)
            assert isinstance(ready.method, SequentialTest)
            self._selecting[model] = ready.method.location.threshold
        statistic = self.statistic(model.method, response)
        return None if statistic is None else model.method.passes(statistic, self._selecting[model])

    def on(self, design: Design) -> "Examiner":
        return replace(self, design=design, _shared={})

    def _curves(self, method: Method) -> Curves:
        request = ThresholdRequest(method, Model(self.design), self.rate, self.level)
        if (key := (request.subject, self.level)) not in self._read:
            self._read[key] = self._of_testable(null_curves(request, self.workers), method)
        return self._read[key]

    def _of_testable(self, curves: Curves, method: Method) -> Curves:
        """A column that a stated model leaves untestable is never a false alarm, so it must not dilute the IER."""
        if not isinstance(method, SequentialTest) or method.location.stated is None:
            return curves
        testable = method.testable(self.design, np.isin(np.arange(self.design.runs - 1), method.location.stated))
        if not testable.any():
            return curves
        pooled, untested = curves["ier"], curves["eer"].total * int((~testable).sum())
        counts = pooled.counts.copy()
        counts[np.searchsorted(pooled.values, 1 if method.small_is_active else 0)] -= untested
        return curves | {"ier": replace(pooled, counts=counts, total=pooled.total - untested)}

    def statistic(self, method: Method, response: Response, *, is_rounded: bool = True) -> Floats | None:
        """The method's statistic for each effect, or None if it can decide nothing."""
        location, zeros = None, np.mean(response.estimates == 0)
        if (
            isinstance(method, SequentialTest)
            and (location := self.location_effects(method.location, response)) is None
        ):
            return None
        # Where most estimates are exactly zero, any unequal variances fit better than equal ones.
        if zeros == 1 or (zeros > 0.5 and isinstance(method, JointDispersion | RobustDispersion)):
            return None
        data = self.data(response, location, randomised=method.randomised)
        data = data if is_rounded else replace(data, rounding_variance=0)
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                statistic = method.for_one_experiment().statistic(data)[0]
        except NotFiniteError:
            return None
        decided = np.isfinite(statistic)
        return statistic if (decided.any() if isinstance(method, SequentialTest) else decided.all()) else None
