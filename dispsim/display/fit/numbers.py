"""Numbers, settings and lists for a reader: in the file's units, and no finer than they are known."""

import math
from collections.abc import Iterable, Sequence

from dispsim.datafile.run_table import Factor
from dispsim.fitting.effects import Estimate
from dispsim.fitting.response import FittedResponse

MOST_LISTED = 10  # factors that do not matter; more are only counted
_LARGEST_PLAIN, _MOST_DECIMALS = 1e9, 7


def rounded(value: float, doubt: float, *, signed: bool = False) -> str:
    """The value to the place of the second digit of `doubt`."""
    if not math.isfinite(value):
        return "∞"
    doubt = doubt if 0 < doubt < math.inf else abs(value) / 10 or 1
    decimals, sign = 1 - math.floor(math.log10(doubt)), "+" if signed else ""
    value = round(value, decimals) + 0.0
    if abs(value) >= _LARGEST_PLAIN or decimals > _MOST_DECIMALS:
        return f"{value:{sign}.15g}"
    return f"{value:{sign if value else ''}.{max(decimals, 0)}f}"


def prediction_texts(figures: Sequence[float]) -> tuple[str, str]:
    """A prediction, and its bounds."""
    value, low, high = figures
    doubt = min((gap for gap in (value - low, high - value) if gap > 0), default=0)
    doubt = max(doubt, min(high - low, abs(value)) / 20)
    return rounded(value, doubt), f"{rounded(low, doubt)} to {rounded(high, doubt)}"


def change(fitted: FittedResponse, difference: float) -> float:
    """A difference on the fitted scale, for the reader: a multiple on the log scale, and else in the file's units.

    On the other scales its size depends on where it starts, so it is taken about the response's average.
    """
    if fitted.scale.name == "none":
        return difference
    if fitted.scale.name == "log":
        return math.exp(min(difference, 700))
    middle = float(fitted.posterior.response.mean())
    return float(fitted.scale.undo(middle + difference / 2)) - float(fitted.scale.undo(middle - difference / 2))


def change_texts(fitted: FittedResponse, differences: Sequence[float], width: float) -> list[str]:
    """Like +3.2, or ×1.45 on the log scale, all to one place. `width` is that of the first one's bounds."""
    values = [change(fitted, each) for each in differences]
    doubt = abs(change(fitted, differences[0] + width / 4) - change(fitted, differences[0] - width / 4))
    if fitted.scale.name == "log":
        return [f"×{rounded(value, min(doubt, 3 * min(values)))}" for value in values]
    return [rounded(value, doubt, signed=True) for value in values]


def change_text(fitted: FittedResponse, difference: float) -> str:
    """One change, to about two digits."""
    return change_texts(fitted, [difference], 2 * abs(difference))[0]


def estimate_texts(fitted: FittedResponse, estimate: Estimate, times: float = 1) -> tuple[str, str]:
    """A change, and its bounds, for that many times the quantity."""
    differences = [each * times for each in (estimate.value, *(estimate.low, estimate.high)[:: fitted.scale.direction])]
    value, low, high = change_texts(fitted, differences, (estimate.high - estimate.low) * times)
    return value, f"{low} to {high}"


def setting_text(factor: Factor, coded: float) -> str:
    """A level as the file has it, or else a number to a two-hundredth of the gap between the levels."""
    if abs(coded) == 1:
        return factor.high if coded > 0 else factor.low
    if factor.values is None:
        return "midway"
    decimals = max(0, math.ceil(round(math.log10(200 / abs(factor.values[1] - factor.values[0])), 9)))
    return f"{round(float(factor.setting(coded)), decimals) + 0.0:.12g} {factor.unit}".rstrip()


def settings_text(factors: Sequence[Factor], point: Sequence[float], places: Iterable[int] | None = None) -> str:
    places = range(len(factors)) if places is None else places
    return ", ".join(f"{factors[place].name}={setting_text(factors[place], point[place])}" for place in places)


def percent(probability: float) -> str:
    """Never 0% or 100%, which no model can promise."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def joined(items: Iterable[str], word: str = "and", most: int = 31) -> str:
    """Like "A, B and C"."""
    names = list(items)
    if len(names) > most + 1:
        names[most:] = [f"{len(names) - most} more"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
