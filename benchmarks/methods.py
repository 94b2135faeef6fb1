"""Each method's time on one core, on both paths and against its peers."""

import time
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from benchmarks import peers
from benchmarks.timing import PATHS, Target, show, show_targets, time_text
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.store import ThresholdStore
from dispsim.designs.regular import full_factorial
from dispsim.methods.base import Method
from dispsim.methods.dispersion.sequential import selecting_at
from dispsim.methods.registry import BUILT_IN, find_method
from dispsim.model import Model
from dispsim.simulation.blocks import BLOCK, Source
from dispsim.simulation.paths import compiled_loop

JOINT, ROBUST = "JBM+JBMD", "RBM+RBMD"  # each pair shares one posterior
_TURNS = {8: 7, 16: 15, 32: 9, 64: 3}
_TURN_SECONDS = 0.15  # a slow method takes less than a block

Times = dict[tuple[str, bool], dict[int, float]]  # by name and whether compiled, then by runs


def _rule(method: Method, null: Model) -> tuple[Method, float]:
    """At IER 0.05. Where no threshold is shipped, that of 32 runs takes about as long."""
    for each in (null, Model(full_factorial(5))):
        request = ThresholdRequest(method, each, "ier", 0.05)
        if found := ThresholdStore().look_up(request):
            inner = request.selection and ThresholdStore().look_up(request.selection)
            return selecting_at(method, inner.calibration.threshold if inner else None), found.calibration.threshold
    raise LookupError(method.name)


def measure(names: Sequence[str]) -> Times:
    """Per null data set, from estimates to decisions: the median over fresh blocks, with the methods taking turns."""
    times: Times = {}
    for runs, turns in _TURNS.items():
        null = Model(full_factorial(runs.bit_length() - 1))
        rules = {name: [_rule(find_method(part)(), null) for part in name.split("+")] for name in names}
        has_loop = [name for name in names if "numba" in PATHS and compiled_loop(rules[name][0][0], null.design)]
        seconds: dict[tuple[str, bool], list[float]] = {
            (name, path): [] for name in names for path in sorted({False, name in has_loop})
        }
        for batch in Source.of(null, 1).batches(0, (turns + 2) * BLOCK):
            for (name, compiled), own in seconds.items():
                # The first turn compiles and fills caches, and the second sizes the rest.
                count = 32 if len(own) < 2 else int(min(max(_TURN_SECONDS / max(own[-1], 1e-9), 32), BLOCK))
                fresh = replace(batch, source=replace(batch.source, compiled=compiled), last=count, shared={})
                began = time.process_time()
                for method, threshold in rules[name]:
                    fresh.apply(method, "decide", threshold)
                own.append((time.process_time() - began) / count)
        for key, own in seconds.items():
            times.setdefault(key, {})[runs] = median(own[2:])
    return times


def report(names: Sequence[str]) -> None:
    kinds = [find_method(name) for name in names] or BUILT_IN
    pairs = {part: pair for pair in (JOINT, ROBUST) for part in pair.split("+")}
    times = measure(list(dict.fromkeys(pairs.get(kind.name, kind.name) for kind in kinds)))
    rows = [
        [name + ", compiled" * compiled, *(f"{float(f'{1e6 * seconds:.3g}'):,g}" for seconds in own.values())]
        for (name, compiled), own in times.items()
    ]
    show("", [["µs per data set", *(f"{runs} runs" for runs in _TURNS)], *rows])

    def ratio(slow: tuple[str, bool], fast: tuple[str, bool]) -> float | None:
        return times[slow][16] / times[fast][16] if slow in times and fast in times else None

    targets = [
        Target("LN97, numpy over compiled", ratio(("LN97", False), ("LN97", True)), least=8),
        Target(f"{JOINT}, numpy over compiled", ratio((JOINT, False), (JOINT, True)), least=6),
        Target(f"{ROBUST} over {JOINT}, compiled", ratio((ROBUST, True), (JOINT, True)), most=1.8),
    ]
    for name, peer, seconds, least in (
        ("LN97", "A numpy loop over data sets", peers.numpy_loop, 200),
        ("LN97", "scipy.stats.permutation_test", peers.scipy_permutation_test, 700),
        ("BM86", "R's BsMD::BsProb", peers.bsmd, 50_000),
        ("LEN89", "R's unrepx::ref.dist", peers.unrepx, 250),
    ):
        if (name, False) in times:
            if (theirs := seconds()) is None:
                print(f"Skipped {peer}: R or the package is not installed.")
            else:
                targets.append(
                    Target(
                        f"{peer} ({time_text(theirs)}) over numpy {name}", theirs / times[name, False][16], least=least
                    )
                )
    show_targets("Ratio at 16 runs", targets)
