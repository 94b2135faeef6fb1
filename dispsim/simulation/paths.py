"""Whether a piece of work takes the numpy path or the compiled one. Both give the same decisions."""

import os
import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from importlib.util import find_spec

from dispsim.designs.design import Design
from dispsim.designs.walsh import has_signs_only
from dispsim.methods.base import Method
from dispsim.methods.dispersion.sequential import SequentialTest
from dispsim.methods.joint.methods import JointMethod
from dispsim.methods.kernels.cache import is_cached
from dispsim.methods.location.box_meyer.method import BoxMeyer
from dispsim.methods.location.loughin_noble.method import LoughinNoble
from dispsim.methods.robust.methods import RobustMethod
from dispsim.support.errors import DispsimError, InputError, require_extra, shown
from dispsim.support.notices import log

_LOAD_SECONDS = 1.0  # importing numba and reading its cache, with room to spare
_COMPILE_SECONDS = 8.0  # for one loop
_SHARE_SAVED = 0.7

_FAILURES: list[str] = []  # of the compiled loops, in this process


def forced_path() -> str | None:
    path = os.environ.get("DISPSIM_KERNELS", "").strip().lower()
    if path not in ("", "auto", "numpy", "numba"):
        raise InputError(f"DISPSIM_KERNELS is {shown(path)}; set it to numpy or numba, or leave it unset")
    if path == "numba":
        require_extra("fast", "DISPSIM_KERNELS=numba", "numba")
        if not numba_loads():
            raise DispsimError("DISPSIM_KERNELS=numba, but numba does not load; reinstall it, or unset that variable")
    return None if path in ("", "auto") else path


def compiled_loop(method: Method, design: Design) -> str | None:
    """The name of the compiled loop that the method can use, if there is one."""
    if isinstance(method, SequentialTest) and method.location.method:
        return compiled_loop(method.location.method, design)
    if type(method) is BoxMeyer:
        return "box_meyer_posteriors"
    if isinstance(method, JointMethod):
        return "joint_posteriors"
    if isinstance(method, RobustMethod) and has_signs_only(design.contrasts):
        return "robust_posteriors"
    return "count_steps" if isinstance(method, LoughinNoble) and design.regular else None


def could_compile(methods: Iterable[Method], design: Design) -> bool:
    return forced_path() != "numpy" and bool(find_spec("numba")) and any(compiled_loop(m, design) for m in methods)


def worth_compiling(work: Iterable[tuple[Method, float]], design: Design) -> bool:
    """`work` is each method with the seconds that numpy would keep the user waiting for it."""
    if forced := forced_path():
        return forced == "numba"
    if find_spec("numba") is None:
        return False
    loops = [(loop, seconds) for method, seconds in work if (loop := compiled_loop(method, design))]
    cost = 0 if "numba" in sys.modules else _LOAD_SECONDS
    cost += _COMPILE_SECONDS * sum(not is_cached(loop) for loop in {loop for loop, _ in loops})
    return _SHARE_SAVED * sum(seconds for _, seconds in loops) > cost and loops_work()


def loops_work() -> bool:
    return not _FAILURES and numba_loads()


def give_up_loops(error: Exception) -> None:
    """For a loop that failed where numpy did not. The loops use numba's internals, which any release may change."""
    cause = f"{type(error).__name__}: {next(iter(str(error).strip().splitlines()), '')}"
    problem = f"the compiled loops do not work with numba {import_module('numba').__version__} ({cause})"
    if forced_path() == "numba":
        raise DispsimError(f"DISPSIM_KERNELS=numba, but {problem}; install another version, or unset that variable")
    if not _FAILURES:
        log.warning(f"{problem}, so numpy does the work; upgrade dispsim, or install an earlier numba")
    _FAILURES.append(cause)


@cache
def numba_loads() -> bool:
    """It may be absent from a Dask worker, too old for the numpy beside it, or switched off."""
    try:
        return not import_module("numba").config.DISABLE_JIT
    except Exception as error:
        log.warning(f"numba does not load ({error}), so numpy does the work")
        return False
