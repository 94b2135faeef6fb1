"""The folder in which a user's thresholds and compiled loops are kept."""

import os
from pathlib import Path

import platformdirs

from dispsim.support.version import VERSION


def cache_folder() -> Path | None:
    """None for a user who has no home folder."""
    if named := os.environ.get("DISPSIM_CACHE"):
        return Path(named) / VERSION
    try:
        folder = Path(platformdirs.user_cache_dir("dispsim"))
    except (RuntimeError, KeyError, OSError):
        return None
    return folder / VERSION if folder.is_absolute() else None
