"""What a column's name suggests. Its structure has the last word."""

import re
from enum import Enum, auto
from functools import lru_cache

from dispsim.support.names import folded


class Group(Enum):
    BLOCK = auto()
    REPLICATE = auto()
    WHOLE_PLOT = auto()
    OCCASION = auto()  # seldom a factor
    RESOURCE = auto()  # often a factor


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_FILLERS = _set("no nr num number id code of the test raw material exp experiment")
_GROUPS = {
    Group.BLOCK: _set("block blocks blk bloc bloco blocos bloque bloques blocco blok"),
    Group.REPLICATE: _set(
        "rep reps repl replicate replicates replication replications replica réplica repeat repetition répétition "
        "repeticion repetición repeticao repetição wiederholung"
    ),
    Group.WHOLE_PLOT: _set("wp wholeplot wholeplots mainplot wplot"),
    Group.OCCASION: _set("day date weekday week session batch lot plot dia día jour datum fecha lote"),
    Group.RESOURCE: _set("shift operator technician analyst machine lab laboratory site group plate tray subject"),
}
_POINT_TYPES = _set("centerpt centrept pttype pointtype centerpoint centrepoint")
_COUNTERS = _set(
    "order stdorder runorder standardorder std pattern run runno runnumber id index no row obs trial unnamed0 "
    "runnoinstdorder runnostdrp"
)
_COUNTER_WORDS = _set("run order ord id serial seq sequence")
_STANDARD_WORDS = _set("std standard yates")
_REMARKS = _set("date timestamp note notes comment comments remark remarks")
_PERCENT_WORDS = _set("pct percent percentage prozent pourcent porcentaje")
_RESPONSE_WORDS = _set("y response resp result results yield outcome output score rating rank measurement")


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def group_named(name: str) -> Group | None:
    """`Batch no.` is a grouping, and `Batch size` is not."""
    word = "".join(word for word in _words(name) if word not in _FILLERS)
    return next((group for group, words in _GROUPS.items() if word in words), None)


def says_point_type(name: str) -> bool:
    return folded(name) in _POINT_TYPES


def says_counter(name: str) -> bool:
    return not folded(name) or folded(name) in _COUNTERS


def hints_at_counter(name: str) -> bool:
    """`Sample ID` and `Random order` do, and `Run time` does not."""
    words = set(_words(name))
    return bool(words) and (_words(name)[-1] in _COUNTER_WORDS or words <= _FILLERS | _COUNTER_WORDS)


def says_standard_order(name: str) -> bool:
    return any(word in folded(name) for word in _STANDARD_WORDS)


def says_run_order(name: str, beside_standard_order: bool) -> bool:
    """`Run` alone is as often the standard order, unless another column holds that."""
    word = folded(name)
    if says_standard_order(name):
        return False
    return bool(re.search("ord(er|re|en|em)?$|^order|seq|^random", word)) or (beside_standard_order and "run" in word)


def says_remark(name: str) -> bool:
    return folded(name) in _REMARKS


def says_response(name: str) -> bool:
    return not _RESPONSE_WORDS.isdisjoint(_words(name))


def says_percentage(name: str) -> bool:
    return "%" in name or not _PERCENT_WORDS.isdisjoint(_words(name))


def stem(name: str) -> str:
    """What Rep1 and `rep 2` share."""
    return "".join(_words(name))
