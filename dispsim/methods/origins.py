"""Where a user's method comes from. Each origin can load it again in a worker that shares no files with us."""

import hashlib
import inspect
import pickle
import sys
import traceback
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import EntryPoint
from pathlib import Path
from types import ModuleType
from weakref import WeakValueDictionary

from dispsim.methods.by_value import pickled_by_value
from dispsim.methods.fingerprint import Fingerprint
from dispsim.support.errors import InputError, listed
from dispsim.support.notices import log

ENTRY_POINT_GROUP = "dispsim.methods"
Loaded = tuple[list[object], str]  # what may be methods, and the fingerprint that ties results to them

_IN_THIS_PROCESS = WeakValueDictionary[str, type]()  # by token. A forked worker has them too


@dataclass(frozen=True)
class SourceOrigin:
    """A plugin file, or a package's entry point."""

    place: str
    token: str  # new for each command, so that a lasting process runs the file again, and rereads what that reads
    source: bytes | None = None  # None for an entry point, whose package the worker must have

    @property
    def file(self) -> str:
        return self.place

    def load(self) -> Loaded:
        if self.source is None:
            loaded = EntryPoint("", self.place, ENTRY_POINT_GROUP).load()
            source = Path(inspect.getfile(loaded)).read_bytes()
        else:
            source = self.source
            loaded = ModuleType(f"dispsim_plugin_{hashlib.sha256(source).hexdigest()[:16]}")
            loaded.__file__ = self.place
            sys.modules[loaded.__name__] = loaded
            exec(compile(source, self.place, "exec"), vars(loaded))
        fingerprint = hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()[:32]
        return [loaded] if inspect.isclass(loaded) else list(vars(loaded).values()), fingerprint


@dataclass(frozen=True)
class ClassOrigin:
    """A class as it stands at one call from Python."""

    place: str
    file: str
    fingerprint: str
    token: str
    pickled: bytes | str  # or why it cannot be

    @classmethod
    def of(cls, kind: type) -> "ClassOrigin":
        place, token = f"class {kind.__name__}", uuid.uuid4().hex
        code = getattr(inspect.unwrap(getattr(kind, "statistic", len)), "__code__", None)
        with blame(f"{place} cannot be read, so put it in a plugin file", ""):
            fingerprint = Fingerprint(kind)
        if fingerprint.unreadable:
            log.warning(
                f"{place} uses a {listed(sorted(fingerprint.unreadable))} that dispsim cannot look into, so its work "
                "is never reused, nor shared between shards; put it in a plugin file"
            )
        _IN_THIS_PROCESS[token] = kind
        return cls(
            place, code.co_filename if code else "", fingerprint.text, token, pickled_by_value(kind, fingerprint)
        )

    def load(self) -> Loaded:
        if kind := _IN_THIS_PROCESS.get(self.token):
            return [kind], self.fingerprint
        if isinstance(self.pickled, str):
            raise InputError(
                f"{self.place} cannot be sent to a worker ({self.pickled}); use workers=1, or a plugin file"
            )
        return [pickle.loads(self.pickled)], self.fingerprint


Origin = SourceOrigin | ClassOrigin


@contextmanager
def blame(what: str, file: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        place = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"{what}{place}: {type(error).__name__}: {error}") from error
