"""Numbers in a data file, with either decimal mark, read exactly so that ties stay ties."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

_CURRENCY = "$€£¥"
_UNIT = rf"(?:[^\W\d_]|[%°{_CURRENCY}])[^0-9]*"  # no digits, so that dates and times are not quantities
_QUANTITY = re.compile(rf"([-+]?)[{_CURRENCY}]? ?([-+]?[0-9.,][0-9.,'’ ]*?(?:[eE][-+]?0?[0-9]{{1,2}})?) ?({_UNIT})?")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_PLAIN = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
_MOST_CHARACTERS = 40
MISSING = {"", "*", "-", ".", "?", "na", "n/a", "#n/a", "nan", "null", "none", "missing"}


def split_unit(cell: str) -> tuple[str, str] | None:
    """`150 °C` as its digits and its unit."""
    if len(cell) <= _MOST_CHARACTERS and _PLAIN.fullmatch(cell):
        return cell, ""
    text = re.sub("[−–—]", "-", cell).removeprefix("'")
    match = _QUANTITY.fullmatch(text) if len(text) <= _MOST_CHARACTERS else None
    return (match[1] + match[2], match[3] or "") if match else None


def value_of(cell: str, mark: str) -> Fraction | None:
    """The number in a cell, without its unit, if it is one with this decimal mark."""
    parts = split_unit(cell)
    if not parts or not _FORMS[mark].fullmatch(parts[0]):
        return None
    return Fraction(re.sub(rf"[^-+0-9eE{mark}]", "", parts[0]).replace(mark, "."))


def rough_value(cell: str) -> Fraction | None:
    """With any comma taken for the decimal mark. It serves to compare cells, never as a measurement."""
    return value_of(cell, "," if "," in cell else ".")


def looks_numeric(cell: str) -> bool:
    return bool(_possible_marks(cell))


def _possible_marks(cell: str) -> list[str]:
    parts = split_unit(cell)
    return [mark for mark, form in _FORMS.items() if form.fullmatch(parts[0])] if parts else []


@dataclass(frozen=True)
class Notation:
    """What a file as a whole says about its decimal mark."""

    delimiter: str | None
    evident: str | None  # the mark that the user named, or that some cell proves

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str | None, chosen: str | None) -> "Notation":
        proven = set()
        for cell in set(cells):
            # Only a comma, or a second point, can tell against the point.
            informative = "," in cell or cell.count(".") > ("." in proven)
            if informative and len(marks := _possible_marks(cell)) == 1:
                proven.add(marks[0])
        return cls(delimiter, chosen or (proven.pop() if len(proven) == 1 else None))

    def mark(self, cells: list[str]) -> str | None:
        """The decimal mark of one column. None if a cell like 1,234 leaves it in real doubt."""
        if not any("," in cell or "." in cell for cell in cells):
            return "."
        read = {mark: [value_of(cell, mark) for cell in cells] for mark in _FORMS}
        failures = {mark: values.count(None) for mark, values in read.items()}
        if failures["."] != failures[","] or read["."] == read[","]:
            return min(failures, key=failures.__getitem__)
        if self.evident:
            return self.evident
        mark = "," if any("," in cell for cell in cells) else "."
        if mark == "." and self.delimiter in (",", None):
            return mark
        # Beside 987, the cell 1,234 may well be a thousand and more. Beside 7, it is not.
        hundreds = any(a == b and a is not None and abs(a) >= 40 for a, b in zip(*read.values(), strict=True))
        return None if hundreds or (mark == "," and self.delimiter != ";") else mark
