"""The row that disagrees most with its replicates."""

import numpy as np

from dispsim.analysis.checks.faults.suspect import Suspect
from dispsim.analysis.responses import Response
from dispsim.calibration.fault_check import LEVEL
from dispsim.designs.least_squares import TINY, t_p_values
from dispsim.support.arrays import Floats

_UNEQUAL = 0.01  # the one-sided p-value at which one half of a column varies more than the other


def against_replicates(response: Response) -> Suspect | None:
    """The largest residual, studentised without itself, with Bonferroni's p-value."""
    if response.pure_error is None or not response.pure_error.deviation or response.pure_error.df < 2:
        return None
    maker, values, df = response.replication.residual_maker, response.values, response.pure_error.df - 1
    places = np.flatnonzero(np.diag(maker) > TINY)
    residuals, spread = maker @ (values - np.median(values)), np.sqrt(np.diag(maker)[places])
    # Two replicates can only disagree with each other: theirs is one test, and either may be the faulty one.
    are_twins = np.abs(maker[np.ix_(places, places)]) > (1 - 1e-6) * np.outer(spread, spread)
    twins = places[are_twins[(np.abs(residuals[places]) / spread).argmax()]]
    errors = {int(place): float(residuals[place] / maker[place, place]) for place in twins}

    def disorder(place: int) -> tuple[float, float]:
        left = np.abs(response.less(place, errors[place]).estimates).sum() / abs(errors[place])
        return round(float(left), 9), -abs(values[place] - np.median(values))

    place = min(errors, key=disorder)
    least = response.rounding_variance / np.mean(1 / response.table.copies)
    squares = np.square(residuals - maker[:, place] * errors[place])
    variance, tests = max(squares.sum() / df, least, response.resolution**2), (1 / are_twins.sum(axis=1)).sum()
    size = abs(errors[place]) * np.sqrt(maker[place, place])
    if (p_value := float(t_p_values(size / variance**0.5, df) * tests)) > LEVEL:
        return None
    rows = response.table.rows
    return Suspect(
        subject=str(rows[place]),
        place=place,
        row=rows[place],
        error=errors[place],
        deviation=variance**0.5,
        p_value=p_value,
        twins=tuple(rows[each] for each in errors if each != place),
        rival=_noisier_half(response, place, squares, size, LEVEL / tests),
    )


def _noisier_half(response: Response, place: int, squares: Floats, size: float, level: float) -> int | None:
    """A column whose half at this row varies more even without it, and so much that it does not stand out there."""
    from scipy.special import fdtrc

    maker, contrasts = response.replication.residual_maker, response.table.design.contrasts
    sides = contrasts[response.runs].T * contrasts[response.runs[place], :, None] * (response.runs >= 0)
    shares = np.diag(maker) - maker[:, place] ** 2 / maker[place, place]  # of the degrees of freedom that are left
    (own, own_df), (other, other_df) = ((half @ squares, half @ shares) for half in (sides > 0, sides < 0))
    with np.errstate(all="ignore"):
        unequal = fdtrc(own_df, other_df, own / own_df / (other / other_df))
        fits = (unequal <= _UNEQUAL) & (t_p_values(size / np.sqrt(own / own_df), own_df) > level)
    return int(np.where(fits, unequal, 1).argmin()) if response.is_corner[place] and fits.any() else None
