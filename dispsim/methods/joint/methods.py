"""JBM and JBMD: Box and Meyer's posterior, with the variances unknown too. They are ours, and unpublished."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from dispsim.designs.catalogue import standard_design
from dispsim.designs.design import Design
from dispsim.designs.walsh import require_regular, walsh_form
from dispsim.methods.base import DataSets, PosteriorMethod
from dispsim.methods.joint.model import Posterior, Prior
from dispsim.methods.joint.posterior import posterior
from dispsim.methods.kernels.close_calls import is_narrow, settled
from dispsim.support.arrays import Floats


class JointMethod(PosteriorMethod):
    inflation: float = Field(default=10.0, gt=1, le=1e4)
    dispersion_prior: float = Field(default=0.5, ge=1e-4, le=0.9999)

    @abstractmethod
    def _taken_from(self, posterior: Posterior) -> Floats: ...

    def statistic(self, data: DataSets) -> Floats:
        prior = self._prior
        if prior not in data.shared:
            data.shared[prior] = posterior(_standardised(data), prior)
        return self._by_effect(data.shared[prior], data)

    def statistic_near(self, data: DataSets, low: float, high: float) -> Floats:
        if not (data.compiled and is_narrow(low, high)):
            return self.statistic(data)
        from dispsim.methods.joint import compiled  # numba is slow to import

        if (key := (self._prior, "compiled")) not in data.shared:
            data.shared[key] = compiled.posterior(_standardised(data), self._prior)
        return settled(self._by_effect(data.shared[key], data), self.statistic, data, low, high)

    def check(self, design: Design) -> None:
        require_regular(design, self.name)

    def null_design(self, design: Design) -> Design:
        return standard_design(design.runs) or design

    @property
    def _prior(self) -> Prior:
        return Prior(self.prior, self.inflation, self.dispersion_prior)

    def _by_effect(self, posterior: Posterior, data: DataSets) -> Floats:
        return np.minimum(walsh_form(data.contrasts).by_effect(self._taken_from(posterior)), 1)


class JointBoxMeyer(JointMethod):
    name = "JBM"
    other_names = ("joint-Box-Meyer",)

    # Two location effects that cancel in the quiet half look like noise from the loud one. BM86 still sees them.
    hedge: float = Field(default=0.5, ge=0, le=1)

    def _taken_from(self, posterior: Posterior) -> Floats:
        return (1 - self.hedge) * posterior.location + self.hedge * posterior.equal_variances


class JointDispersion(JointMethod):
    name = "JBMD"
    other_names = ("joint-dispersion",)
    finds = "dispersion"
    caution = "gives more false alarms beside a location effect of over 30 standard errors"

    def _taken_from(self, posterior: Posterior) -> Floats:
        return posterior.dispersion


def _standardised(data: DataSets) -> Floats:
    """By code, with mean square 1."""
    estimates = data.estimates / np.abs(data.estimates).max(axis=1, keepdims=True)
    estimates /= np.sqrt(np.square(estimates).mean(axis=1, keepdims=True))
    return walsh_form(data.contrasts).coded(estimates)
