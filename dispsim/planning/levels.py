"""A factor's real settings, as a run sheet shows them."""

from collections.abc import Sequence
from dataclasses import dataclass

from dispsim.datafile.formats.rows import tidy_text
from dispsim.datafile.vocabulary.numbers import split_unit, value_of
from dispsim.study.values import parse_label
from dispsim.support.errors import InputError, shown
from dispsim.support.notices import log
from dispsim.support.numerals import number_text


@dataclass(frozen=True)
class Levels:
    low: str = "-1"
    high: str = "1"
    middle: str | None = "0"  # None for words

    def cell(self, coded: float) -> str:
        return self.low if coded < 0 else self.high if coded > 0 else self.middle or ""


def cell_text(text: str) -> str:
    """As it will be read back, and so without control characters."""
    return parse_label(tidy_text(text))


def levels_of(factor: str, given: Sequence[str]) -> Levels:
    if len(given) != 2 or not all(map(str.strip, given)):
        raise InputError(
            f"{shown(factor)} needs two levels, the low one first, with a comma between; write them like "
            "Speed=1.5,2.5 or Gas=Air,Argon, with a decimal point"
        )
    low, high = cells = [cell_text(each).replace("−", "-") for each in given]
    first, second = (value_of(cell, ".") for cell in cells)
    around, alike = around_number(low), around_number(low) == around_number(high)
    if low.casefold() == high.casefold() or (alike and first is not None and first == second):
        raise InputError(f"{shown(factor)} has the level {shown(low)} twice; give two different ones")
    if first is None or second is None or around is None or not alike:
        return Levels(low, high, None)
    if first > second:
        log.info(f"Of two numbers the larger is the high level, so {factor} is low at {high} and high at {low}.")
        low, high = high, low
    return Levels(low, high, number_text(float((first + second) / 2)).join(around))


def around_number(cell: str) -> tuple[str, str] | None:
    """The text before and after a cell's number, such as a currency or a unit."""
    parts = split_unit(cell)
    if not parts or parts[0] not in cell:
        return None
    before, _, after = cell.partition(parts[0])
    return before, after
