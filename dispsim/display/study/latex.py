"""Tables that fit a page of LaTeX, and need no package.

A float cannot break, so a table is measured here and cut into as few floats as fit the smallest page of the
`article` class. The type has a fixed size, so that what fits there also fits a document with larger text.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby, zip_longest

from dispsim.display.study.markup import Table, latex_escape

# In points.
_PAGE_WIDTH, _PAGE_HEIGHT = 345, 541
_LINE, _CAPTION_LINE = 9.5, 14.5
_RULES = 18  # their height, with the space around them and under the caption
_LEAST_GAP, _MOST_GAP = 4, 12  # between columns
_WIDEST_TEXT = 90  # a longer name or set takes several lines

_TYPES = {8: 1.0, 7: 0.94}  # for each size of type, how wide it sets beside the first
_CAPTION_LETTERS = 60  # at least, in a line
_MOST_FLOATS = 16  # LaTeX can hold only so many back
# The widths of 8-point Computer Modern, rounded up. Other small letters take 4.8, and anything else 6.7.
_WIDTHS = {
    character: width
    for characters, width in {
        ",.:;!'il": 2.4,
        " j": 2.85,
        "()Ifrst": 3.4,
        "0123456789{}–acegoz/": 4.3,
        "BEFLPSTZ": 6.15,
        "Δm%": 7.1,
        "MW": 8.75,
    }.items()
    for character in characters
}

Cells = list[list[str]]  # a row, with each of its cells as lines of text


@dataclass(frozen=True)
class LatexTable:
    """Its first `keys` columns say what a row is about. They start every part, and are blank where they repeat.

    Where the page is too narrow, the first of three or more keys becomes a heading over its rows, and next the type
    gets smaller. Only then are the other columns dealt out over several floats.
    """

    caption: str
    rows: Table  # the header first
    alignment: str  # l or r, for each column
    keys: int = 0
    widest: float = _WIDEST_TEXT

    @property
    def fits_across(self) -> bool:
        return self._gap(range(len(self.alignment)), max(_TYPES)) >= _LEAST_GAP

    def floats(self) -> Iterator[list[str]]:
        """One if it fits a page. Otherwise the rest continue it, under its number."""
        title = rf"\caption{{{latex_escape(self.caption[0].upper() + self.caption[1:])}}}"
        points = min(_TYPES, key=lambda each: len(self._bands(each)))
        for columns in self._bands(points):
            for lines in self._pages(columns):
                yield self._float(title, lines, columns, points)
                title = r"\tablename~\thetable{} (continued)\par"

    @cached_property
    def _cells(self) -> list[Cells]:
        """Text is broken only in a table that would otherwise be too wide."""
        widths = [max(map(_width, column)) for column in zip(*self.rows, strict=True)]
        widest = self.widest if sum(widths) + _LEAST_GAP * len(widths) > _PAGE_WIDTH else math.inf
        return [[_broken(text, widest) for text in row] for row in self.rows]

    @cached_property
    def _widths(self) -> list[float]:
        return [max(_width(line) for cell in column for line in cell) for column in zip(*self._cells, strict=True)]

    @cached_property
    def _has_headings(self) -> bool:
        return self.keys > 2 and not self.fits_across

    def _gap(self, columns: Sequence[int], points: int) -> float:
        text = _TYPES[points] * sum(self._widths[column] for column in columns)
        return (_PAGE_WIDTH - text) / max(len(columns) - 1, 1)

    def _bands(self, points: int) -> list[list[int]]:
        """The columns, in as few groups as fit across the page."""
        keys, others = range(1 if self._has_headings else 0, self.keys), range(self.keys, len(self.alignment))
        for count in range(1, len(others) + 1):
            size = math.ceil(len(others) / count)
            bands = [[*keys, *others[start : start + size]] for start in range(0, len(others), size)]
            if all(self._gap(band, points) >= _LEAST_GAP for band in bands):
                break
        return bands

    def _pages(self, columns: list[int]) -> list[list[str]]:
        """The rows that share their first two keys stay together, unless that takes a page more."""
        body = self._cells[1:]
        caption = _CAPTION_LINE * math.ceil(len(f"Table 10: {self.caption}") / _CAPTION_LETTERS)
        room = int((_PAGE_HEIGHT - caption - _RULES) // _LINE) - len(self._header(columns))
        by_row = self._filled([[row] for row in body], columns, room)
        by_case = self._filled([list(rows) for _, rows in groupby(body, lambda row: row[:2])], columns, room)
        return by_case if len(by_case) <= len(by_row) and max(map(len, by_case)) <= room else by_row

    def _filled(self, groups: list[list[Cells]], columns: list[int], room: int) -> list[list[str]]:
        """Pages of at most `room` lines, which break only between the groups."""
        pages: list[list[str]] = []
        above: Cells = []
        for rows in groups:
            lines = self._body(rows, above, columns)
            if pages and len(pages[-1]) + len(lines) <= room:
                pages[-1] += lines
            else:
                pages.append(self._body(rows, [], columns))
            above = rows[-1]
        return pages

    def _header(self, columns: list[int]) -> list[str]:
        return _lines([self._cells[0][column] for column in columns])

    def _body(self, rows: list[Cells], above: Cells, columns: list[int]) -> list[str]:
        """The last of the keys is always given, so that no row lacks a name."""
        lines = []
        for row in rows:
            repeated = max(count for count in range(max(self.keys, 1)) if row[:count] == above[:count])
            if self._has_headings and not repeated:
                heading = _broken(f"{self.rows[0][0]} {' '.join(row[0])}", 0.9 * _PAGE_WIDTH)
                lines += [rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\slshape {_text(each)}}} \\" for each in heading]
            lines += _lines([[""] if column < repeated else row[column] for column in columns])
            above = row
        return lines

    def _float(self, title: str, body: list[str], columns: list[int], points: int) -> list[str]:
        space = math.floor(5 * min(max(self._gap(columns, points), _LEAST_GAP), _MOST_GAP)) / 10
        return [
            r"\begin{table}[htbp]",
            r"\centering",
            title,
            rf"\smallskip\fontsize{{{points}}}{{{_LINE}}}\selectfont\setlength{{\tabcolsep}}{{{space:g}pt}}",
            rf"\begin{{tabular}}{{@{{}}{''.join(self.alignment[column] for column in columns)}@{{}}}}",
            r"\hline\noalign{\vskip2pt}",
            *self._header(columns),
            r"\hline\noalign{\vskip2pt}",
            *body,
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]


def latex_lines(tables: Iterable[LatexTable]) -> list[str]:
    lines = []
    for number, part in enumerate((part for table in tables for part in table.floats()), start=1):
        lines += ["", *part, *([r"\clearpage"] if number % _MOST_FLOATS == 0 else [])]
    return lines


def _lines(row: Cells) -> list[str]:
    return [" & ".join(map(_text, line)) + r" \\" for line in zip_longest(*row, fillvalue="")]


def _text(text: str) -> str:
    """A hyphen before a number, or before an effect in a set, is a minus sign."""
    return re.sub(r"(?<![^ ({])-(?=\d\.\d|[A-Z])", "$-$", latex_escape(text))


def _width(text: str) -> float:
    return sum(map(_character_width, unicodedata.normalize("NFKD", text)))


@cache
def _character_width(character: str) -> float:
    if unicodedata.combining(character):
        return 0
    if "U+" in latex_escape(character):  # plain LaTeX lacks it, so it is written as its code point
        return 46
    return _WIDTHS.get(character, 4.8 if character.islower() else 6.7)


def _broken(text: str, widest: float) -> list[str]:
    """Into lines no wider than that: after a comma if there is one, or else at a space, or else anywhere."""
    if _width(text) <= widest:
        return [text]
    fitting = next(length for length in range(len(text)) if _width(text[: length + 1]) > widest)
    end = text.rfind(", ", 0, fitting + 1) + 1 or text.rfind(" ", 0, fitting + 1) + 1 or fitting
    return [text[:end].rstrip(), *_broken(text[end:].lstrip(), widest)]
