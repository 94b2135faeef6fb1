"""Saved work: Parquet files of pieces, each written by one process and replaced whole.

In format version 1, `checkpoints/tallies-*.parquet` has a row for each saved span of replicates:

key
    The cell's key and the threshold's key from the manifest, joined by `-`. Between them they hash the seed, design,
    model, method, options, algorithm version, threshold, and any edition of a user's method after its first.
    `-dispersion` is added for a dispersion method and `-faulty` for a cell with a faulty run. Then comes `-kept` for
    kept replicates, or `-against-` and the baseline's threshold key for a pair.
start, stop
    The replicates, counted from 0, with `stop` excluded. Spans may overlap, and a merge uses each replicate once.
counts
    A tally or a paired tally, as `simulation/tallies.py` lays them out. If kept, each replicate's decisions.
estimates
    If kept, each replicate's estimates.

Each file's metadata holds `sha256:` and the digest that the file has with 64 zeros in that digest's place. A file that
fails it is reported and ignored, and `run` renames it to `.damaged` and computes its part again. A killed process can
leave a hidden `.tmp` file, which is safe to delete.

`checkpoints/thresholds/` holds a calibration file for each calibrated threshold, and a folder ending in `.unfinished`
with the parts of each calibration that is under way. Those of a user's method's later editions are in `edition-N/`.
"""

import hashlib
import time
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from dispsim.results.manifest import FORMAT_VERSION
from dispsim.simulation.jobs import Piece
from dispsim.support.errors import DispsimError
from dispsim.support.files import read_shared, replacing

FOLDER_NAME = "checkpoints"
SAVE_SECONDS = 5.0
_FIRST_SAVE_SECONDS = 1.0
_FULL_FILE_BYTES = 6_000_000  # in memory. Saving or reading a file takes several times that
_SEAL = b"sha256:"
_BLANK_SEAL = _SEAL + b"0" * 64
_SCHEMA = pa.schema(
    {
        "key": pa.string(),
        "start": pa.int64(),
        "stop": pa.int64(),
        "counts": pa.list_(pa.int32()),
        "estimates": pa.list_(pa.float64()),
    }
)


class Writer:
    """Rewrites one file until it is full, so that a long run leaves few."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / FOLDER_NAME
        self._unsaved: list[Piece] = []
        self._unsaved_bytes = 0
        self._due = time.monotonic() + _FIRST_SAVE_SECONDS
        self._start_file()

    def _start_file(self) -> None:
        self._path = self._folder / f"tallies-{uuid.uuid4().hex[:16]}.parquet"
        self._table = _SCHEMA.empty_table()

    def add(self, pieces: list[Piece]) -> None:
        self._unsaved += pieces
        self._unsaved_bytes += sum(piece.counts.nbytes + piece.estimates.nbytes for piece in pieces)

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due or self._unsaved_bytes > _FULL_FILE_BYTES:
            self.save()

    def save(self) -> None:
        if not self._unsaved:
            return
        keys, starts, stops, counts, estimates = zip(*self._unsaved, strict=True)
        new = pa.table([keys, starts, stops, _lists(counts, np.int32), _lists(estimates, np.float64)], _SCHEMA.names)
        table = pa.concat_tables([self._table, new.cast(_SCHEMA)])
        content = _sealed(table)
        with replacing(self._path) as file:
            file.write(content)
        self._table, self._unsaved, self._unsaved_bytes = table, [], 0
        self._due = time.monotonic() + SAVE_SECONDS
        if table.nbytes > _FULL_FILE_BYTES:
            self._start_file()


def _lists(arrays: Iterable[NDArray[Any]], dtype: type) -> pa.ListArray:
    offsets = np.cumsum([0, *map(len, arrays)], dtype=np.int32)
    return pa.ListArray.from_arrays(offsets, np.concatenate(list(arrays), dtype=dtype, casting="same_kind"))


def read_checkpoint(path: Path) -> pa.Table | None:
    """None if the file is damaged."""
    try:
        content = read_shared(path)
    except FileNotFoundError:  # another shard has just set it aside
        return None
    except OSError as error:
        raise DispsimError(f"cannot read {path}: {error.strerror}; check its permissions and try again") from None
    # Parquet's own checksums leave out page headers, where one wrong bit can drop a count.
    head, mark, tail = content.rpartition(_SEAL)
    if not mark or hashlib.sha256(head + _BLANK_SEAL + tail[64:]).hexdigest().encode() != tail[:64]:
        return None
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def _sealed(table: pa.Table) -> bytes:
    """A Parquet file whose metadata holds the SHA-256 that the file has with zeros in that place."""
    buffer = pa.BufferOutputStream()
    options = {"compression": "zstd", "use_dictionary": False, "write_statistics": False, "store_schema": False}
    with pq.ParquetWriter(buffer, _SCHEMA, **options) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"format_version": str(FORMAT_VERSION), "checksum": _BLANK_SEAL})
    content: bytes = buffer.getvalue().to_pybytes()
    head, _, tail = content.rpartition(_BLANK_SEAL)
    return head + _SEAL + hashlib.sha256(content).hexdigest().encode() + tail
