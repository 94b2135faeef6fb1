"""numba's decorators, as the compiled loops use them."""

from collections.abc import Callable
from typing import Any

import numba

from dispsim.methods.kernels.cache import writable_folder

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def step(function: Callable[..., Any]) -> Any:
    """A part of a compiled loop."""
    return numba.njit(**_OPTIONS, forceinline=True, no_cpython_wrapper=True, _nrt=False)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """A loop that Python calls, compiled on its first use and then kept on disk."""
    folder, users_own = writable_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")  # read only now, so other numba code keeps its own
    try:
        return numba.njit(**_OPTIONS, cache=folder is not None)(function)
    finally:
        numba.config.CACHE_DIR = users_own
