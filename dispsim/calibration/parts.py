"""A long calibration in saved parts, so that a kill loses only seconds and shards can share the work.

A process marks each part that it starts, and the others pass over it. A mark is a hint and not a lock: any process
would compute the same part, and one that has waited too long for another's simply does.
"""

import io
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dispsim.methods.base import Method
from dispsim.methods.probe import confirm
from dispsim.simulation.spans import Span, windows
from dispsim.simulation.workers import Workers
from dispsim.support.errors import DispsimError
from dispsim.support.files import read_shared, replacing, write_text

Arrays = list[NDArray[Any]]

_PATIENCE_SECONDS = 3.0  # several times what a part takes
_UNREADABLE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)


class Part(Protocol):
    @property
    def span(self) -> Span: ...

    @property
    def method(self) -> Method: ...

    def run(self) -> Arrays: ...


class FoundElsewhereError(Exception):
    """Another process has finished the calibration, and may have cleared its parts away."""


def run_part(part: Part) -> tuple[Span, Arrays]:
    arrays = part.run()
    confirm(part.method)
    return part.span, arrays


def mark(path: Path) -> bool:
    """False if another process has left this mark already."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    except OSError:  # where nothing can be saved, nothing is shared
        pass
    return True


def read_arrays(path: Path) -> Arrays | None:
    """None if the file is absent or damaged."""
    with suppress(*_UNREADABLE), np.load(io.BytesIO(read_shared(path))) as file:
        return [file[name] for name in file.files]
    return None


@dataclass(frozen=True)
class SavedParts:
    """The parts of one pass over a calibration's data sets."""

    folder: Path
    found_elsewhere: Callable[[], bool]

    def compute(
        self, size: int, step: int, part: Callable[[Span], Part], workers: Workers, take: Callable[[Span, Arrays], None]
    ) -> None:
        """Hand `take` each part of `size` data sets once, whether it was saved, is another's, or is computed here."""
        missing = dict.fromkeys(windows((0, size), self._agreed(step)))
        marked: list[Span] = []

        def finish(span: Span, arrays: Arrays) -> None:
            del missing[span]
            take(span, arrays)

        def save(result: tuple[Span, Arrays]) -> None:
            with suppress(DispsimError), replacing(self._path(result[0], "npz")) as file:
                np.savez(file, *result[1])
            finish(*result)

        def unsaved(spans: Iterable[Span]) -> Iterator[Span]:
            for span in list(spans):
                if self.found_elsewhere():
                    raise FoundElsewhereError
                if (arrays := read_arrays(self._path(span, "npz"))) is None:
                    yield span
                else:
                    finish(span, arrays)

        def unmarked() -> Iterator[Span]:
            for span in unsaved(missing):
                if mark(self._path(span, "started")):
                    marked.append(span)
                    yield span

        try:
            workers.each(run_part, map(part, unmarked()), save)
            left, since = len(missing), time.monotonic()
            while list(unsaved(missing)) and time.monotonic() < since + _PATIENCE_SECONDS:
                if len(missing) < left:
                    left, since = len(missing), time.monotonic()
                time.sleep(0.05)
            workers.each(run_part, map(part, unsaved(missing)), save)
        finally:
            for span in missing.keys() & marked:
                with suppress(OSError):
                    self._path(span, "started").unlink()

    def _agreed(self, step: int) -> int:
        """The size of a part follows from a timing, so the first process to arrive sets it for all."""
        with suppress(DispsimError, OSError, ValueError):
            write_text(self.folder / "step", str(step), keep_existing=True)
            return max(int(read_shared(self.folder / "step")), 1)
        return step

    def _path(self, span: Span, suffix: str) -> Path:
        return self.folder / f"{span[0]}-{span[1]}.{suffix}"
