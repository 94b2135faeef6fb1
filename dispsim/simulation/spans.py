"""Ranges of replicates: cutting them into pieces to save, and putting saved pieces back together."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from dispsim.support import limits
from dispsim.support.errors import InputError, shown

Span = tuple[int, int]
Piece = TypeVar("Piece", bound=tuple[int, ...])  # start, stop, and anything else


@dataclass(frozen=True)
class Shard:
    """One of `count` equal stretches of all the cells' replicates laid end to end."""

    number: int = 1
    count: int = 1

    @classmethod
    def parse(cls, text: str) -> "Shard":
        match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"{shown(text)} is not a shard; write I/N with I from 1 to N, like 2/8")
        if int(match[2]) > limits.MAX_SHARDS:
            raise InputError(f"{shown(text)} is past the limit of {limits.MAX_SHARDS:,} shards")
        return cls(int(match[1]), int(match[2]))

    def spans(self, cells: int, replicates: int) -> Iterator[tuple[int, Span]]:
        """Each cell that this shard has a part in, and that part."""
        start, stop = (cells * replicates * edge // self.count for edge in (self.number - 1, self.number))
        for cell in range(start // replicates, -(-stop // replicates) if stop > start else 0):
            yield cell, (max(start - cell * replicates, 0), min(stop - cell * replicates, replicates))


def shards_holding(span: Span, total: int, count: int) -> range:
    """The numbers of the shards, out of `count`, that own part of a span of all `total` replicates."""
    first, last = (-(-position * count // total) for position in (span[0] + 1, span[1]))
    return range(first, last + 1)


def windows(span: Span, size: int) -> Iterator[Span]:
    """`span`, cut at each multiple of `size`."""
    start, stop = span
    for edge in range(start - start % size, stop, size):
        yield max(edge, start), min(edge + size, stop)


def nested_pieces(span: Span, end: int) -> Iterator[Span]:
    """`span` as aligned powers of two, the last of them cut off at the cell's `end`.

    Any two such pieces are nested or apart. So whatever mixture of shards saved them, replicates that have
    all been computed can be added up with none counted twice.
    """
    start, stop = span
    while start < stop:
        size = start & -start or 1 << stop.bit_length()
        while min(start + size, end) > stop:
            size //= 2
        yield start, min(start + size, end)
        start += size


def best_cover(pieces: Sequence[Piece]) -> list[Piece]:
    """The pieces, in order and without overlap, that hold the most replicates."""
    ordered = sorted(pieces, key=lambda piece: (piece[1], piece[0]))
    stops = [piece[1] for piece in ordered]
    most = [0]  # most[i]: replicates that the first i pieces can cover
    for start, stop, *_ in ordered:
        most.append(max(most[-1], stop - start + most[bisect_right(stops, start)]))
    chosen, count = [], len(ordered)
    while count:
        if most[count] == most[count - 1]:
            count -= 1
        else:
            chosen.append(ordered[count - 1])
            count = bisect_right(stops, ordered[count - 1][0])
    return chosen[::-1]


def gaps(cover: Iterable[tuple[int, ...]], span: Span) -> tuple[Span, ...]:
    """The parts of `span` that a cover leaves out."""
    position, end = span
    found = []
    for start, stop, *_ in [*cover, (end, end)]:
        if position < min(start, end):
            found.append((position, min(start, end)))
        position = max(position, stop)
    return tuple(found)
