"""Editions of a user's method: the behaviours that one folder has seen under the same code and options.

Each is a file that holds its probe, numbered from 0 in the order of arrival. Probes match within rounding, so no hash
could name them. The first process to write a number wins it, and so shards agree without a lock.
"""

import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from dispsim.designs.design import Design
from dispsim.methods.base import Method
from dispsim.methods.probe import Probe, probe_of
from dispsim.support.cache import cache_folder
from dispsim.support.errors import DispsimError
from dispsim.support.files import read_shared, write_text
from dispsim.support.hashes import content_key

_FOLDER_NAME = "probes"
_RETIRED = "retired: its work was saved before there were probes, by a method that has changed since"


class Editions:
    """Those of one method in one design, in a results folder or the user's cache."""

    def __init__(self, home: Path, method: Method, design: Design) -> None:
        self._folder = home / _FOLDER_NAME
        self._key = content_key(method.identity(), design.key)

    def known(self, number: int) -> bool:
        return os.path.exists(self._path(number))  # noqa: PTH110 (never raises)

    def find(self, probe: Probe, first: int = 0) -> int:
        """The edition that has this probe, or else the number that it would get."""
        return next(
            number for number in count(first) if not self.known(number) or probe.matches_text(self._read(number))
        )

    def record(self, probe: Probe) -> int:
        """The edition that has this probe, which is added if it is new."""
        while not self.known(number := self.find(probe)):
            write_text(self._path(number), probe.text, keep_existing=True)
        return number

    def retire_first(self) -> None:
        write_text(self._path(0), _RETIRED, keep_existing=True)

    def _read(self, number: int) -> str:
        try:
            return read_shared(self._path(number)).decode(errors="replace").strip()
        except OSError as error:
            raise DispsimError(f"cannot read {self._path(number)}: {error.strerror}; check its permissions") from None

    def _path(self, number: int) -> Path:
        return self._folder / f"{self._key}-{number}.txt"


def cache_for(method: Method, design: Design) -> Path | None:
    """Where in the user's cache this method's thresholds are kept: a folder for each edition of a user's method."""
    home, probe = cache_folder(), probe_of(method, design)
    if home is None or probe is None:
        return home
    with suppress(DispsimError):  # a home folder is often read-only on a cluster
        return home / f"edition-{Editions(home, method, design).record(probe)}"
    return None
