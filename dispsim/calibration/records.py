"""What a calibration asks and what it finds, and the file that holds the findings.

The file is JSON: `format`, `format_version`, `dispsim`, and a list of `calibrations`, each with the fields of
`Calibration`. Its `subject` hashes the method and its null model.
"""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from dispsim.calibration.null_sample import Rate
from dispsim.methods.base import Method
from dispsim.methods.dispersion.sequential import SELECTION_IER, uncalibrated_selector
from dispsim.methods.probe import Probe, probe_of
from dispsim.model import Model
from dispsim.support import limits
from dispsim.support.errors import InputError
from dispsim.support.files import decode, read_input, write_text
from dispsim.support.hashes import content_key
from dispsim.support.version import VERSION

FORMAT = "dispsim calibration"
FORMAT_VERSION = 1
DEFAULT_SEED = 1
_FALSE_ALARMS_WANTED = 200


@dataclass(frozen=True)
class ThresholdRequest:
    method: Method
    null: Model
    rate: Rate
    level: float
    replicates: int | None = None  # None: the method's own default
    seed: int = DEFAULT_SEED

    @classmethod
    def under(
        cls, null: Model, method: Method, rate: Rate, level: float, replicates: int | None, seed: int = DEFAULT_SEED
    ) -> "ThresholdRequest":
        """A dispersion effect is what a dispersion method looks for, so its null is always the complete one."""
        return cls(method, Model(null.design) if method.finds == "dispersion" else null, rate, level, replicates, seed)

    @cached_property
    def selection(self) -> "ThresholdRequest | None":
        """For the location method inside a two-step test, unless its threshold is fixed."""
        inner = uncalibrated_selector(self.method)
        return None if inner is None else ThresholdRequest(inner, Model(self.null.design), "ier", SELECTION_IER)

    @cached_property
    def model(self) -> Model:
        """What is simulated: under the complete null, a standard design where one gives the same answer."""
        if self.null.dispersion or self.null.errors.family != "normal":
            return self.null
        return Model(self.method.null_design(self.null.design))

    @cached_property
    def subject(self) -> str:
        """Names the null distribution. A calibration file's entry serves any request with this subject."""
        return content_key(self.method.identity(), self.model.design.key, self.model.content())

    @cached_property
    def method_key(self) -> str:
        return content_key(self.method.identity())

    @cached_property
    def probe(self) -> Probe | None:
        """None for a built-in method."""
        return probe_of(self.method, self.model.design)

    @property
    def size(self) -> int:
        usual = self.method.null_replicates(self.null.design.runs)
        return self.replicates or max(usual, math.ceil(_FALSE_ALARMS_WANTED / self.level))

    @property
    def key(self) -> str:
        return content_key(self.subject, self.rate, self.level, self.replicates, self.seed)

    def check(self) -> None:
        if self.size * self.level < 5:
            raise InputError(
                f"{self.size:,} replicates are too few to find an error rate of {self.level:g}; "
                f"use at least {math.ceil(5 / self.level):,}"
            )


class Calibration(BaseModel):
    """A threshold, and the rates that it gave on fresh null data."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    subject: str
    method: str
    identity: dict[str, object]
    runs: int
    dispersion: str
    delta: float | None
    rate: Rate
    level: float
    threshold: float
    threshold_se: float
    replicates: int
    seed: int
    ier: float
    ier_se: float
    eer: float
    eer_se: float
    declared: list[float]  # the share of data sets that declare 0, 1, … effects
    probe: str | None = None  # of a user's method

    @property
    def _achieved(self) -> tuple[float, float]:
        return (self.ier, self.ier_se) if self.rate == "ier" else (self.eer, self.eer_se)

    def level_error(self) -> float:
        """The standard deviation, over fresh calibrations, of the true error rate at the threshold that is found."""
        achieved, error = self._achieved
        if not error:
            return binomial_error(self.level, self.replicates)
        # The check's own standard error is low by chance whenever its rate is, so it is scaled to the level.
        error *= binomial_error(self.level, self.replicates) / binomial_error(achieved, self.replicates)
        # A discrete statistic's threshold may stand at the edge of a step, which another calibration would cross.
        at_step = self.threshold_se > 0 and self.level - achieved > 5 * error
        return self.level - achieved if at_step else error

    def shortfall(self) -> str | None:
        """A warning, if the statistic is too discrete to come near the level."""
        achieved, error = self._achieved
        noise = math.sqrt(self.level / self.replicates)
        if achieved + 4 * max(error, noise if not achieved else 0) >= 0.95 * self.level:
            return None
        outcome = f"gives {achieved:.3f}" if achieved else "never declares an effect"
        return (
            f"{self.method} cannot reach {self.rate.upper()} {self.level:g} at {self.runs} runs, because its "
            f"statistic is discrete; the nearest threshold that stays under it {outcome}"
        )


def binomial_error(rate: float, replicates: int) -> float:
    """The standard error of an EER, and the most that an IER's can be."""
    return math.sqrt(rate * (1 - rate) / replicates)


class _File(BaseModel):
    format: Literal["dispsim calibration"] = "dispsim calibration"
    format_version: int = FORMAT_VERSION
    dispsim: str
    calibrations: list[Calibration]


def write_calibrations(path: Path, calibrations: list[Calibration], *, keep_existing: bool = False) -> None:
    file = _File(dispsim=VERSION, calibrations=calibrations).model_dump()
    for entry in (each for each in file["calibrations"] if each["probe"] is None):
        del entry["probe"]
    entries = ",\n".join(json.dumps(entry, ensure_ascii=False) for entry in file.pop("calibrations"))
    write_text(path, f'{json.dumps(file)[:-1]}, "calibrations": [\n{entries}\n]}}\n', keep_existing=keep_existing)


def read_calibrations(path: Path) -> list[Calibration]:
    text = decode(read_input(path, 100 * limits.MAX_DATA_BYTES, "calibration file"), path)
    cure = "write one with `dispsim calibrate -o FILE`"
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path}: this is not a whole calibration file; {cure}")
    if isinstance(version := content.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, newer than the {FORMAT_VERSION} that this dispsim reads; "
            "upgrade dispsim"
        )
    try:
        return _File.model_validate(content).calibrations
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, problem['loc']))}: {problem['msg']}; {cure}") from None
