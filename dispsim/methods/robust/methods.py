"""RBM, RBMC and RBMD: Box and Meyer's posterior, allowing for a dispersion effect or a faulty run.

They are ours, and unpublished.
"""

import inspect
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from dispsim.designs.catalogue import standard_design
from dispsim.designs.design import Design
from dispsim.designs.walsh import has_signs_only, require_regular
from dispsim.methods.base import DataSets, PosteriorMethod
from dispsim.methods.kernels.close_calls import is_narrow, path_margin, settled
from dispsim.methods.robust.model import DEFAULT_PRIOR, Posterior, Prior
from dispsim.methods.robust.posterior import posterior
from dispsim.support.arrays import Floats


def robust_posterior(data: DataSets, prior: Prior = DEFAULT_PRIOR) -> Posterior:
    """Computed once for all the methods that see these data sets."""
    if (key := ("robust", prior)) not in data.shared:
        data.shared[key] = posterior(data, prior)
    found: Posterior = data.shared[key]
    return found


class RobustPriorMethod(PosteriorMethod):
    """A method that takes the robust model's prior on the effects."""

    inflation: float = Field(default=DEFAULT_PRIOR.inflation, gt=1, le=100)

    @property
    def effect_prior(self) -> Prior:
        return Prior(self.prior, self.inflation)

    def identity(self) -> dict[str, object]:
        """Released keys have no `inflation`, so it is left out at the value that they assume."""
        identity = super().identity()
        options = identity["options"]
        assert isinstance(options, dict)
        if self.inflation == DEFAULT_PRIOR.inflation and not self._declares_own_inflation():
            options.pop("inflation", None)
        return identity

    @classmethod
    def _declares_own_inflation(cls) -> bool:
        """Whether a plugin's subclass has an option of that name, which its released keys then hold."""
        plugins = (kind for kind in cls.__mro__ if not kind.__module__.startswith("dispsim."))
        return any("inflation" in inspect.get_annotations(kind) for kind in plugins)


class RobustMethod(RobustPriorMethod):
    @abstractmethod
    def taken_from(self, posterior: Posterior) -> Floats: ...

    def margin(self, probability: float, runs: int) -> float:
        return path_margin(probability, runs)

    def statistic(self, data: DataSets) -> Floats:
        return self.taken_from(robust_posterior(data, self.effect_prior))

    def statistic_near(self, data: DataSets, low: float, high: float) -> Floats:
        if not (data.compiled and is_narrow(low, high) and has_signs_only(data.contrasts)):
            return self.statistic(data)
        from dispsim.methods.robust.compiled import posterior as compiled  # numba is slow to import

        if (key := ("robust", self.effect_prior, "compiled")) not in data.shared:
            data.shared[key] = compiled.posterior(data, self.effect_prior)
        return settled(self.taken_from(data.shared[key]), self.statistic, data, low, high, self.margin)

    def null_design(self, design: Design) -> Design:
        """All regular designs of a size are one design relabelled, and so are all of 12 runs."""
        alike = design.regular or (design.runs == 12 and has_signs_only(design.contrasts))
        return (standard_design(design.runs) if alike else None) or design


class RobustBoxMeyer(RobustMethod):
    name = "RBM"
    other_names: ClassVar[tuple[str, ...]] = ("robust-Box-Meyer",)

    # In what a dispersion effect says of the other effects. Less than 1 holds the IER when it is the wrong column.
    trust: float = Field(default=0.6, ge=0, le=1)

    def taken_from(self, posterior: Posterior) -> Floats:
        return posterior.location(self.trust)


class RobustCrowded(RobustBoxMeyer):
    """RBM with a prior that expects more active effects, and smaller ones."""

    name = "RBMC"
    other_names = ("robust-crowded",)

    prior: float = Field(default=0.3, ge=1e-4, le=0.9999)
    inflation: float = Field(default=5.0, gt=1, le=100)
    trust: float = Field(default=0.9, ge=0, le=1)


class RobustDispersion(RobustMethod):
    name = "RBMD"
    other_names = ("robust-dispersion",)
    finds = "dispersion"
    caution = "gives false alarms beside several large effects of like size"

    def taken_from(self, posterior: Posterior) -> Floats:
        return np.minimum(posterior.dispersion, 1)

    def margin(self, probability: float, runs: int) -> float:
        """Relative, since at 128 runs the threshold is near 10⁻⁹."""
        return max(runs / 32, 1) * 5e-4 * max(probability, 1e-16)

    def check(self, design: Design) -> None:
        require_regular(design, self.name)
