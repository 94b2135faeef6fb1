"""What a method is: a map from a batch of data sets to a statistic per effect."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from dispsim.designs.catalogue import standard_design
from dispsim.designs.design import Design
from dispsim.methods.options import described_options
from dispsim.support.arrays import Flags, Floats

Finds = Literal["location", "dispersion"]


@dataclass(frozen=True)
class DataSets:
    """A batch of data sets from one design. Methods share its arrays, so they are read-only."""

    estimates: Floats  # (data sets, effects): b = X′y / n
    contrasts: Floats  # (runs, effects): X
    seed: tuple[int, ...] = (0,)
    first: int = 0  # where the batch starts among the data sets that share `seed`
    randomised: bool = False
    lopsided: bool = False  # some runs vary so much more than the rest that single precision loses the rest
    location: Flags | None = None  # (data sets, effects): the location model, for a test that follows one
    resolution: float | None = None  # of real data: an estimate or a residual this small is zero
    compiled: bool = False  # whether to use the compiled loops
    shared: dict[object, Any] = field(default_factory=dict)  # work that one method can leave for another
    rounding_variance: float = 0.0  # of real data: what the rounding of the records adds to a run's variance

    def __post_init__(self) -> None:
        for name in ("estimates", "contrasts"):
            view = getattr(self, name).view()
            view.flags.writeable = False
            object.__setattr__(self, name, view)

    @property
    def responses(self) -> Floats:
        """(data sets, runs): y less its mean."""
        return self.estimates @ self.contrasts.T

    @cached_property
    def rng(self) -> np.random.Generator:
        """The method's own random stream."""
        if not self.randomised:
            raise AttributeError("a method that uses data.rng must set `randomised = True` in its class")
        return np.random.default_rng(self.seed)


class Method(BaseModel):
    """Subclass this, give it a `name` and a `statistic`, and declare any options as annotated fields.

    An option is validated once, workers get the result, and saved work is keyed by its value. If `statistic` raises,
    or returns the wrong shape, NaN or infinity, a study stops with an InputError that names the method.

    Examples
    --------
    >>> class AgainstQuantile(dispsim.Method):
    ...     name = "QUANTILE"
    ...     share: float = 0.5
    ...
    ...     def statistic(self, data):
    ...         sizes = np.abs(data.estimates)
    ...         return sizes / np.quantile(sizes, self.share, axis=1, keepdims=True)
    >>> dispsim.calibrate(methods="QUANTILE", plugins=[AgainstQuantile], workers=1)["method"].to_pylist()
    ['QUANTILE']
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    finds: ClassVar[Finds] = "location"  # effects on the mean, or on the variance
    other_names: ClassVar[tuple[str, ...]] = ()
    small_is_active: ClassVar[bool] = False  # true of a p-value: active at or below the threshold
    randomised: ClassVar[bool] = False  # whether `statistic` draws from `data.rng`
    is_probability: ClassVar[bool] = False  # whether the statistic lies in [0, 1]
    caution: ClassVar[str] = ""  # shown beside its verdicts on real data
    version: ClassVar[str] = "1"  # a change here retires saved tallies and thresholds

    @abstractmethod
    def statistic(self, data: DataSets) -> Floats:
        """One value per data set and effect, unchanged by the scale of the response."""

    def statistic_near(self, data: DataSets, low: float, high: float) -> Floats:
        """The statistic, but outside (low, high] any value on the same side will do."""
        return self.statistic(data)

    def decide(self, data: DataSets, threshold: float) -> Flags:
        """Which effects are active."""
        return self.passes(self.statistic(data), threshold)

    def passes(self, statistic: Floats, threshold: float) -> Flags:
        return statistic <= threshold if self.small_is_active else statistic > threshold

    def identity(self) -> dict[str, object]:
        """Everything about the method that its results depend on."""
        return {"name": self.name, "version": self.version, **described_options(self)}

    def check(self, design: Design) -> None:
        """Raise InputError if the options do not suit the design."""

    def null_design(self, design: Design) -> Design:
        """A design on which the statistic has the same null distribution, so that thresholds are shared."""
        return design

    def null_replicates(self, runs: int) -> int:
        """How many null data sets a calibration takes unless it is told."""
        return 200_000

    def curve_replicates(self, runs: int) -> int:
        """How many null data sets stand behind the p-values of a real experiment."""
        return self.null_replicates(runs) // 2

    def for_one_experiment(self) -> Self:
        """The method as it should be run where one verdict matters more than speed."""
        return self


def ordered_sizes(data: DataSets) -> Floats:
    """Each row's |b| in increasing order, sorted once for the methods that share these very estimates."""
    estimates, ordered = data.shared.get(ordered_sizes, (None, None))
    if estimates is None or estimates.__array_interface__ != data.estimates.__array_interface__:
        ordered = np.abs(data.estimates)
        ordered.sort(axis=1)
        ordered.flags.writeable = False
        data.shared[ordered_sizes] = data.estimates, ordered
    return np.asarray(ordered)


class PosteriorMethod(Method):
    """A posterior that is costly to sum, so it takes fewer null data sets, and decides by its quickest route."""

    is_probability = True

    prior: float = Field(default=0.2, ge=1e-4, le=0.9999)

    def decide(self, data: DataSets, threshold: float) -> Flags:
        return self.passes(self.statistic_near(data, threshold, threshold), threshold)

    def null_replicates(self, runs: int) -> int:
        return 200_000 if runs <= 16 else 50_000 if runs <= 32 else 12_000 if runs <= 64 else 4000

    def curve_replicates(self, runs: int) -> int:
        return self.null_replicates(runs) // 4


class EstimatesMethod(Method):
    """A quick method that sees only the sizes of the estimates, so that only the number of runs matters."""

    def null_design(self, design: Design) -> Design:
        return standard_design(design.runs) or design

    def null_replicates(self, runs: int) -> int:
        return 1_000_000 if runs <= 32 else 250_000


class ScaleMethod(EstimatesMethod):
    """A method whose statistic is |b| over a robust estimate of its standard error."""

    @abstractmethod
    def scale(self, ordered: Floats) -> Floats:
        """One scale for each row of |b| in increasing order."""

    def statistic(self, data: DataSets) -> Floats:
        sizes = np.abs(data.estimates)
        sizes /= self.scale(ordered_sizes(data))[:, None]
        return sizes
