"""Which column is the response, when the user has not said."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from dispsim.datafile.roles.bookkeeping import is_counter, is_nearly_counter
from dispsim.datafile.roles.layout import is_measured
from dispsim.datafile.values.profiles import Profile
from dispsim.datafile.vocabulary.column_names import says_counter, says_point_type, says_remark, says_response, stem
from dispsim.support.errors import InputError, listed, shown

_MOST_REPEATS_SHOWN = 12


class SeveralResponsesError(InputError):
    """Several columns could be the response, so the user must choose."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


@dataclass(frozen=True)
class GuessedResponse:
    column: Profile
    rivals: Sequence[Profile] = ()
    oddity: str | None = None  # what is unlike a response in it


def rounded_response(columns: list[Profile]) -> Profile | None:
    """A response with few values can only be told by its place, and by not being balanced."""
    columns = [each for each in columns if each.few_level or (each.numeric and len(each.levels) > 1)]
    if not columns or any(map(is_measured, columns)):
        return None
    *others, last = columns
    like_factor = any(last.coding == each.coding for each in others) and last.few_level
    balanced = len(last.levels) == 2 and last.counts[0] - last.counts[1] <= 2
    return last if last.numeric and not (like_factor or balanced or last.group) else None


def choose_response(candidates: list[Profile], unused: list[Profile], after_factors: list[Profile]) -> GuessedResponse:
    """The one candidate. `unused` are the columns that are neither part of the design nor groupings."""
    candidates = candidates or [each for each in unused if _is_measured_time(each)]
    blank = [each for each in unused if each.empty and each.column.named and not _says_bookkeeping(each)]
    # An empty column is the response if it is called so, or stands where one would and nothing else is called so.
    placed = [each for each in blank if each in after_factors or not candidates]
    is_plain = len(candidates) == 1 and says_response(candidates[0].name)
    if empty := [each for each in blank if says_response(each.name)] or ([] if is_plain else placed):
        other = f", or choose {shown(candidates[0].name)} with --response" if candidates else ""
        raise InputError(
            f"row {empty[0].column.rows[0]}: the response {shown(empty[0].name)} is missing, for the whole column is "
            f"empty; fill it in{other}"
        )
    if len(candidates) > 1:
        names = [each.name for each in candidates]
        commonest = Counter(map(stem, names)).most_common(1)[0][0]
        series = [name for name in names if stem(name) == commonest]
        listing = f" {shlex.quote(','.join(series))}" * (len(series) <= _MOST_REPEATS_SHOWN)
        repeats = f", or name them with --repeats{listing} if they measure each run several times"
        raise SeveralResponsesError(
            f"several columns could be the response ({listed(names)}); choose one or more with --response"
            + (repeats if len(series) > 1 else ""),
            names,
        )
    if not candidates:
        return GuessedResponse(_unreadable_response(unused, after_factors))
    (response,) = candidates
    rivals = [each for each in unused if each is not response and _is_rival(each, response, each in after_factors)]
    return GuessedResponse(response, [*(placed if is_plain else blank), *rivals], _oddity(response))


def _oddity(response: Profile) -> str | None:
    if says_response(response.name):
        return None
    if response.timed:
        return "holds times"
    if len(response.levels) <= 3:
        return f"has only {len(response.levels)} values"
    return "looks like a counter" if is_nearly_counter(response) else None


def _is_measured_time(column: Profile) -> bool:
    return len(column.levels) > 3 and not _says_bookkeeping(column) and column.timed


def _says_bookkeeping(column: Profile) -> bool:
    return bool(column.group) or any(says(column.name) for says in (says_remark, says_counter, says_point_type))


def _unreadable_response(unused: list[Profile], after_factors: list[Profile]) -> Profile:
    """The last column, if it is text or constant: reading it will say what is wrong."""
    for last in after_factors[-1:]:
        if last in unused and not (last.integers and len(last.levels) > 1) and not says_remark(last.name):
            return last
    counters = [each.name for each in unused if is_counter(each) and each.column.named]
    why = f" ({listed(counters)} only number{'s' * (len(counters) == 1)} the runs)" if counters else ""
    raise InputError(f"found no response among the columns{why}; add one, or name it with --response")


def _is_rival(column: Profile, chosen: Profile, after_factors: bool) -> bool:
    if not column.column.named:
        return is_measured(column) and column.integers is None
    if column.column.in_series and stem(column.name) == stem(chosen.name):
        return True
    # Measurements that cannot be read, such as 1:23 or 5.1 ± 0.2.
    unread = after_factors and len(column.levels) > 3 and all(cell[:1].isdigit() for cell in column.column.cells)
    unread = unread and not (column.numeric or _says_bookkeeping(column))
    return (unread or says_response(column.name)) and not says_response(chosen.name)
