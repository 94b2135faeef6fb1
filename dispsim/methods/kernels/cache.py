"""Where numba keeps what it has compiled."""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from dispsim.support.cache import cache_folder

_INHERITED = "DISPSIM_KERNEL_CACHE"  # a temporary folder, which this process's workers should use too


def lasting_folder() -> Path | None:
    if named := os.environ.get(_INHERITED) or os.environ.get("NUMBA_CACHE_DIR"):
        return Path(named)
    return (folder := cache_folder()) and folder / "kernels"


def is_cached(function: str) -> bool:
    """Without importing numba, which would take longer than a short run."""
    with suppress(OSError):
        return bool((folder := lasting_folder()) and any(folder.glob(f"*/compiled.{function}-*.nbc")))
    return False


@cache
def writable_folder() -> Path | None:
    """The lasting one or, for a user who cannot write there, one for this run."""
    if folder := lasting_folder():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    with suppress(OSError):
        os.environ[_INHERITED] = temporary = tempfile.mkdtemp(prefix="dispsim-")
        atexit.register(shutil.rmtree, temporary, ignore_errors=True)
        return Path(temporary)
    return None
