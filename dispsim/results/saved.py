"""What a folder's checkpoints hold. A study can have millions of pieces, so they are indexed in arrays."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dispsim.results.checkpoints import FOLDER_NAME, read_checkpoint
from dispsim.simulation.jobs import Piece
from dispsim.simulation.spans import Span, best_cover, gaps
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import DispsimError
from dispsim.support.notices import log

Totals = Callable[[str], Integers | None]  # the sum of a key's tallies, or None if it has none

_PIECE = np.dtype([("start", "i4"), ("stop", "i4"), ("file", "i4"), ("row", "i4"), ("length", "i4")])


class Saved:
    """`wanted` gives the number of replicates that are wanted of each key, which is 0 for another study's."""

    def __init__(self, folder: Path, wanted: Callable[[str], int], *, set_aside_damaged: bool = False) -> None:
        self._paths = sorted((folder / FOLDER_NAME).glob("tallies-*.parquet"))
        self._numbers: dict[str, int] = {}  # of the keys' two halves, which recur
        numbers, pieces = [np.empty(0, np.int64)], [np.empty(0, _PIECE)]
        for file, path in enumerate(self._paths):
            if (table := read_checkpoint(path)) is None:
                log.warning(f"{path} is damaged, so it is ignored; `dispsim run` computes its part again")
                if set_aside_damaged:
                    with suppress(OSError):
                        path.replace(path.with_suffix(".damaged"))
                continue
            keys, own = table["key"].to_pylist(), np.empty(len(table), _PIECE)
            own["start"], own["stop"], own["file"], own["row"] = table["start"], table["stop"], file, range(len(table))
            own["length"] = np.diff(table["counts"].combine_chunks().offsets)
            pieces.append(own[own["stop"] <= np.fromiter(map(wanted, keys), np.int64)])
            numbers.append(np.fromiter((self._number(keys[row], new=True) for row in pieces[-1]["row"]), np.int64))
        self._keys, self._pieces = _without_overlap(np.concatenate(numbers), np.concatenate(pieces))

    def gaps(self, key: str, span: Span) -> tuple[Span, ...]:
        return gaps(self._pieces[slice(*self._place(key))].tolist(), span)

    def totals(self) -> Totals:
        is_first = np.diff(self._keys, prepend=-1) != 0
        kept = [number for half, number in self._numbers.items() if half.endswith("-kept")]
        lengths = np.where(np.isin(self._keys & 0xFFFFFFFF, kept), 0, self._pieces["length"])
        starts = np.cumsum(lengths * is_first) - lengths
        counts = np.zeros(int(lengths[is_first].sum()), np.min_scalar_type(self._pieces["stop"].max(initial=0)))
        for place, tally, _ in self._read(np.flatnonzero(lengths)):
            counts[starts[place] : starts[place] + len(tally)] += tally.astype(counts.dtype)

        def total(key: str) -> Integers | None:
            first, end = self._place(key)
            return counts[starts[first] : starts[first] + lengths[first]].astype(np.int64) if first < end else None

        return total

    def pieces(self, keys: Iterable[str]) -> Iterator[Piece]:
        named = {place: key for key in keys for place in range(*self._place(key))}
        for place, counts, estimates in self._read(np.array(list(named), np.int64)):
            start, stop, *_ = self._pieces[place].tolist()
            yield Piece(named[place], start, stop, counts, estimates)

    def _read(self, places: Integers) -> Iterator[tuple[int, Integers, Floats]]:
        """File by file. A running shard only ever adds rows to its file, so the positions still hold."""
        places = places[np.argsort(self._pieces["file"][places], kind="stable")]
        for file, own in groupby(map(int, places), self._pieces["file"].item):
            if (table := read_checkpoint(self._paths[file])) is None:
                raise DispsimError(f"{self._paths[file]} was damaged while it was being read; try again")
            counts, estimates = (_by_row(table[name]) for name in ("counts", "estimates"))
            for place in own:
                row = self._pieces["row"].item(place)
                yield place, counts(row), estimates(row)

    def _place(self, key: str) -> tuple[int, int]:
        number = self._number(key)
        return int(self._keys.searchsorted(number)), int(self._keys.searchsorted(number, "right"))

    def _number(self, key: str, *, new: bool = False) -> int:
        """Negative for a key that no file holds."""
        cell, _, rule = key.partition("-")
        if new:
            for half in (cell, rule):
                self._numbers.setdefault(half, len(self._numbers))
        return self._numbers.get(cell, -1) << 32 | self._numbers.get(rule, -1)


def _without_overlap(keys: Integers, pieces: NDArray[Any]) -> tuple[Integers, NDArray[Any]]:
    """In order of key and start, and with each replicate once."""
    order = np.lexsort((pieces["start"], keys))
    keys, pieces, used = keys[order], pieces[order], np.ones(len(order), np.bool_)
    for key in np.unique(keys[1:][(keys[1:] == keys[:-1]) & (pieces["start"][1:] < pieces["stop"][:-1])]):
        first, end = keys.searchsorted([key, key + 1])
        spans = [
            (start, stop, place) for place, (start, stop, *_) in enumerate(pieces[first:end].tolist(), start=first)
        ]
        used[first:end] = False
        used[[place for *_, place in best_cover(spans)]] = True
    return keys[used], pieces[used]


def _by_row(column: pa.ChunkedArray) -> Callable[[int], NDArray[Any]]:
    lists = column.combine_chunks()
    values, offsets = lists.values.to_numpy(), lists.offsets.to_numpy()
    return lambda row: values[offsets[row] : offsets[row + 1]]
