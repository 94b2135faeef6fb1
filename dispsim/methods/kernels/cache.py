"""Where compiled loops are kept: a folder for each processor and state of the sources, and a file for each loop.

A loop is machine code, which runs with the user's rights, so none is loaded that another ordinary user could have
written. Nothing here imports numba, which would take longer than a short run.
"""

import atexit
import hashlib
import os
import platform
import re
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from dispsim.support.cache import cache_folder
from dispsim.support.errors import DispsimError
from dispsim.support.files import replacing
from dispsim.support.hashes import content_key
from dispsim.support.notices import log
from dispsim.support.version import VERSION

_INHERITED = "DISPSIM_KERNEL_CACHE"  # a temporary folder, which this process's workers should use too
_TRUSTED = "DISPSIM_TRUSTED_CACHE"  # folders whose loops are loaded whoever wrote them, listed as in PATH
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH  # the group's bit is also set by any ACL that lets another user write
_IMPORT = re.compile(r"^(?:from|import) (dispsim[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_PROCESSOR = re.compile(r"^(?:vendor_id|cpu family|model|flags|Features|CPU part)\s*:.*", re.MULTILINE)
_CPU_INFO = Path("/proc/cpuinfo")
_IMPORTED_FROM = Path(__file__).parents[3]
_CHECKSUM_BYTES = 32


def is_cached(function: str) -> bool:
    """Whether that loop is kept whole, for this processor and these sources."""
    with suppress(OSError):
        for root in _roots():
            for path in (root / _machine_key()).glob(f"*/{function}-*.nbc"):
                if path.parent.name == _sources_folder(path.parent.name.partition("-")[0]) and _whole(path):
                    return True
    return False


class LoopFiles:
    """Those of one loop, which has a variant for each set of argument types."""

    def __init__(self, module: str, function: str) -> None:
        self._function = function
        self._folder = Path(_machine_key(), _sources_folder(module))
        self._writable = _writable_root()

    def read(self, variant: str) -> bytes | None:
        paths = [path for root in _roots() for path in self._paths(root, variant)]
        if content := next(filter(None, map(_whole, paths)), None):
            return content
        for root in _roots():
            if any(map(_is_distrusted, self._paths(root, variant))):
                _tell_of_distrust(root)
        return None

    def write(self, variant: str, content: bytes) -> None:
        """If it cannot be written, the next run compiles it again."""
        if self._writable:
            usual, own = self._paths(self._writable, variant)
            path = own if _is_distrusted(usual) else usual
            with suppress(DispsimError), replacing(path) as file:
                with suppress(OSError):  # not every file system has modes
                    Path(file.name).chmod(stat.S_IMODE(os.fstat(file.fileno()).st_mode) & ~_OTHERS_WRITE)
                file.write(_checksum(path, content) + content)

    def _paths(self, root: Path, variant: str) -> tuple[Path, Path]:
        """The usual name, and one for this user's copy where another user's file has that."""
        stem = f"{self._function}-{variant[:16]}"
        return root / self._folder / f"{stem}.nbc", root / self._folder / f"{stem}-{_user()}.nbc"


def _writable_root() -> Path | None:
    """The lasting one or, for a user who cannot write there, one for this run."""
    for root in _roots():
        with suppress(OSError):
            (root / _machine_key()).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / _machine_key()).close()
            return root
    with suppress(OSError):
        os.environ[_INHERITED] = temporary = tempfile.mkdtemp(prefix="dispsim-")
        atexit.register(shutil.rmtree, temporary, ignore_errors=True)
        return Path(temporary)
    return None


def _roots() -> list[Path]:
    lasting = os.environ.get("NUMBA_CACHE_DIR") or ((folder := cache_folder()) and folder / "kernels")
    return [Path(root) for root in (lasting, os.environ.get(_INHERITED)) if root]


def _whole(path: Path) -> bytes | None:
    """The code in a trusted file. LLVM aborts the process on damaged code, so none may reach it."""
    with suppress(OSError), path.open("rb") as file:
        # Of the open file, since its name could pass to another between a look and a read.
        if _is_trusted(path, os.fstat(file.fileno())):
            checksum, content = file.read(_CHECKSUM_BYTES), file.read()
            return content if _checksum(path, content) == checksum else None
    return None


def _checksum(path: Path, content: bytes) -> bytes:
    """It covers the names too, so that whoever can write the folder cannot pass one loop off as another."""
    return hashlib.sha256(content_key(path.parts[-3:]).encode() + content).digest()


def _user() -> int | None:
    """None on Windows, whose files have no owners or modes that Python can see."""
    return os.geteuid() if hasattr(os, "geteuid") else None


def _is_trusted(path: Path, status: os.stat_result) -> bool:
    if _user() is None or (status.st_uid in (0, _user()) and not status.st_mode & _OTHERS_WRITE):
        return True
    named = (Path(os.path.realpath(folder)) for folder in os.environ.get(_TRUSTED, "").split(os.pathsep) if folder)
    return any(Path(os.path.realpath(path.parent)).is_relative_to(folder) for folder in named)


def _is_distrusted(path: Path) -> bool:
    with suppress(OSError):
        return not _is_trusted(path, path.stat())
    return False


@cache
def _tell_of_distrust(root: Path) -> None:
    log.warning(
        f"{root} holds compiled loops that another user owns or can write, so they are compiled again instead. "
        f"If you trust everyone who can write there, set {_TRUSTED}={root.absolute()}"
    )


@cache
def _machine_key() -> str:
    from importlib.metadata import PackageNotFoundError, version

    described = [platform.machine(), str(sys.implementation.cache_tag)]
    described += [os.environ.get(f"NUMBA_CPU_{name}", "own") for name in ("NAME", "FEATURES")]
    with suppress(PackageNotFoundError):
        described.append(version("numba"))
    try:
        with _CPU_INFO.open(errors="replace") as file:
            described += _PROCESSOR.findall(file.read(20_000).partition("\n\n")[0])
    except OSError:
        described.append(platform.processor())
    return content_key(described)[:16]


@cache
def _sources_folder(module: str) -> str:
    """Named for the module and all of dispsim that it imports, since a loop holds their steps and constants."""
    sources, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            with suppress(OSError):  # not every imported name is a module
                sources[name] = (_IMPORTED_FROM / f"{name.replace('.', '/')}.py").read_text("utf-8")
                for parent, members in _IMPORT.findall(sources[name]):
                    waiting += [parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))]
    return f"{module}-{content_key(VERSION, sources)[:16]}"
