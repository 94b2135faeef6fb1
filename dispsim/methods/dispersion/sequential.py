"""What the two-step tests share: first a location model, then a test on what it leaves."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from pydantic import InstanceOf

from dispsim.designs.catalogue import standard_design
from dispsim.designs.design import Design
from dispsim.designs.walsh import require_regular, walsh_form
from dispsim.methods.base import Method
from dispsim.methods.location.lenth import Lenth
from dispsim.support.arrays import Flags

SELECTION_IER = 0.05


@dataclass(frozen=True)
class LocationModel:
    """The effects that `method` declares. Without a method they are those `stated`, or else the true ones."""

    method: Method | None = None
    fixed_threshold: float | None = None
    calibrated_threshold: float | None = None  # for SELECTION_IER; filled in before the test is applied
    stated: tuple[int, ...] | None = None

    @property
    def is_known(self) -> bool:
        return self.method is None and self.stated is None

    @property
    def threshold(self) -> float:
        threshold = self.calibrated_threshold if self.fixed_threshold is None else self.fixed_threshold
        assert threshold is not None, "the location method has not been calibrated"
        return threshold

    def identity(self) -> object:
        if self.method:
            return {**self.method.identity(), "threshold": self.fixed_threshold}
        return "known" if self.stated is None else sorted(self.stated)


class SequentialTest(Method):
    """Its `statistic` finds the location model in `data.location`.

    In real data, a residual variance of exactly zero comes from rounding, so that column is left undecided. Zero means
    under about 10⁻⁹ of the largest unfitted estimate, or within the response's floating-point rounding.
    """

    finds = "dispersion"
    has_floor: ClassVar[bool] = False  # whether no residual counts for less than `data.rounding_variance`

    location: InstanceOf[LocationModel] = LocationModel(Lenth())

    def identity(self) -> dict[str, object]:
        return {"name": self.name, "version": self.version, "options": {"location": self.location.identity()}}

    def check(self, design: Design) -> None:
        require_regular(design, self.name)
        self._check_location(design)

    def _check_location(self, design: Design) -> None:
        if self.location.method:
            self.location.method.check(design)

    def testable(self, design: Design, model: Flags) -> Flags:
        """The columns for which this location model leaves degrees of freedom."""
        form = walsh_form(design.contrasts)
        partners = np.array([form.partners(column) for column in range(len(model))])
        return np.asarray((~model & ~model[partners] & (partners >= 0)).any(axis=1))

    def null_design(self, design: Design) -> Design:
        standard = standard_design(design.runs) if design.regular or design.runs == 12 else None
        inner = self.location.method
        if standard is None or self.location.stated is not None:
            return design
        return standard if inner is None or inner.null_design(design).key == standard.key else design

    def null_replicates(self, runs: int) -> int:
        own = 200_000 if runs <= 32 else 50_000
        return min(own, self.location.method.null_replicates(runs)) if self.location.method else own

    def selecting_at(self, threshold: float) -> Self:
        return self.model_copy(update={"location": replace(self.location, calibrated_threshold=threshold)})


def uncalibrated_selector(method: Method) -> Method | None:
    """The location method inside `method`, if it needs a threshold for SELECTION_IER."""
    if isinstance(method, SequentialTest) and method.location.fixed_threshold is None:
        return method.location.method
    return None


def selecting_at(method: Method, threshold: float | None) -> Method:
    """`method`, with this threshold for the location method inside it."""
    return method.selecting_at(threshold) if isinstance(method, SequentialTest) and threshold is not None else method
