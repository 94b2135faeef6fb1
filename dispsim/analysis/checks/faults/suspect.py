"""A run that may be faulty, and the slip of the pen that could explain it."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from dispsim.analysis.checks.contrast_fit import Declared
from dispsim.analysis.observed import Observed
from dispsim.analysis.remark import Remark
from dispsim.analysis.responses import Response

_FITS = 4  # a corrected value lies within this many σ of what the other runs suggest


class Slip(NamedTuple):
    kind: Literal["decimal point", "sign"]
    column: str
    meant: float


@dataclass(frozen=True, kw_only=True)
class Suspect(Remark):
    code = "faulty_run"
    place: int  # among the response's rows
    row: int  # in the file
    error: float  # on the scale that is analysed
    deviation: float  # of one row, as the others show it
    probability: float | None = None  # by a posterior
    p_value: float | None = None  # against replicates, allowing for the number of rows
    twins: tuple[int, ...] = ()  # the rows that would explain the disagreement as well
    rival: int | None = None  # among replicates, a column whose dispersion effect would explain it as well
    slip: Slip | None = None
    declared: Declared | None = None  # the effects that are found without this row

    @property
    def is_clear(self) -> bool:
        return bool(self.slip) or (self.probability or 0) > 0.95 or (self.p_value or 1) < 1e-3


def with_slip(response: Response, suspect: Suspect | None) -> Suspect | None:
    return suspect and replace(suspect, slip=likeliest_slip(response, suspect.place, suspect.error, suspect.deviation))


def likeliest_slip(observed: Observed, place: int, error: float, deviation: float) -> Slip | None:
    """The moved decimal point or changed sign of a record that would remove this error from its row, if one would."""
    transform, slips = observed.transform, {}
    for column, value in zip(observed.columns, observed.recorded[place], strict=True):
        for factor in (-1, *(10.0**power for power in (-3, -2, -1, 1, 2, 3))):
            meant = float(f"{value * factor:.12g}")
            if transform is None or (meant > 0 and transform.allows(meant)):
                left = abs(error - (observed.on_scale(value) - observed.on_scale(meant)) / len(observed.columns))
                slips[Slip("sign" if factor < 0 else "decimal point", column, meant)] = left
    if len(slips) < 2:
        return None
    (slip, left), (_, next_left), *_ = sorted(slips.items(), key=lambda each: each[1])
    fits = left <= min(_FITS * deviation, abs(error) / 4)
    # Beside a response near zero every small value fits, and none says anything.
    return slip if fits and next_left**2 - left**2 > (2 * deviation) ** 2 else None
