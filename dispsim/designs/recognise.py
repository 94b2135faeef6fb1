"""Which design a set of ±1 factor columns is, or why it is none."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dispsim.designs.completion import complete
from dispsim.designs.design import Design, check_runs
from dispsim.designs.regular import base_factors, regular_design, standard_order
from dispsim.support import limits
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import InputError, listed, shown


@dataclass(frozen=True)
class Wording:
    """How to point a user to things in their file."""

    rows: Sequence[int]
    run: Callable[[Floats], str]  # a run's settings, in the user's own levels
    factors_option: str  # how the user names the factors


def recognise(levels: Floats, factors: tuple[str, ...], wording: Wording) -> tuple[Design, Integers]:
    """The design, and the order of rows that it has. That order does not depend on the one given."""
    runs = len(levels)
    base = base_factors(levels)
    order = np.lexsort(levels[:, base].T)
    copies = defaultdict(list)
    for row, run in zip(wording.rows, levels, strict=True):
        copies[run.tobytes()].append(row)
    repeats = [rows for rows in copies.values() if len(rows) > 1]
    complete_factorial = len(copies) == 2 ** len(base)
    problem = _non_orthogonality(levels, factors, wording)
    # A few columns of a Plackett-Burman design can repeat a run or two without being replicated.
    if repeats and (complete_factorial or (not problem and len(copies) <= 0.75 * runs)):
        raise InputError(
            f"rows {listed(repeats[0])} have the same settings of {listed(factors)}. Replicated runs give a real "
            "estimate of error, so analyse them with ANOVA; these methods are for unreplicated experiments. "
            f"(If a factor was left out, name them all with {wording.factors_option}.)"
        )
    if problem and runs <= limits.MAX_RUNS + 1:
        raise InputError(_diagnosis(levels, base, repeats, wording) or problem)
    check_runs(runs, "this experiment")
    if complete_factorial:
        return regular_design(levels[order], factors), order
    return _non_regular(levels[order], factors), order


def _non_regular(levels: Floats, factors: tuple[str, ...]) -> Design:
    runs, count = levels.shape
    prefix = "error"
    while any(factor.casefold().startswith(prefix) for factor in factors):
        prefix = f"({prefix})"
    effects = (*factors, *(f"{prefix}{i}" for i in range(1, runs - count)))
    name = "PB12" if runs == 12 else f"{runs}-run orthogonal"
    return Design(name, factors, levels, effects, complete(levels), regular=False)


def _non_orthogonality(levels: Floats, factors: tuple[str, ...], wording: Wording) -> str | None:
    cure = f"check it for a mistyped level or a missing run, or choose the factors with {wording.factors_option}"
    for name, column in zip(factors, levels.T, strict=True):
        if column.sum():
            return (
                f"the design is not orthogonal: column {shown(name)} has {(column > 0).sum()} runs high "
                f"and {(column < 0).sum()} low; {cure}"
            )
    for i, j in combinations(range(len(factors)), 2):
        if overlap := levels[:, i] @ levels[:, j]:
            how = "always change together" if abs(overlap) == len(levels) else "are correlated"
            return f"the design is not orthogonal: columns {shown(factors[i])} and {shown(factors[j])} {how}; {cure}"
    return None


def _diagnosis(levels: Floats, base: list[int], repeats: list[list[int]], wording: Wording) -> str | None:
    """The runs that would make the design whole, where that is clear."""
    missing = _missing_from_regular(levels, base)
    if missing is None and _is_orthogonal(np.vstack([levels, last := -levels.sum(axis=0)])):
        missing = last[None]
    if missing is not None and len(missing):
        count = "a run is" if len(missing) == 1 else f"{len(missing)} runs are"
        twice = f", and rows {listed(repeats[0])} have the same settings" if repeats else ""
        settings = "; ".join(map(wording.run, missing[:3]))
        return f"{count} missing ({settings}){twice}; these methods need every run of the design, so add or correct it"
    for row, run in enumerate(levels):
        others = np.delete(levels, row, axis=0)
        if _is_orthogonal(others):
            return f"row {wording.rows[row]} is one run too many for an orthogonal design; remove it"
        if _is_orthogonal(np.vstack([others, mended := -others.sum(axis=0)])):
            return (
                f"the design is not orthogonal, but would be if row {wording.rows[row]} were "
                f"({wording.run(mended)}) rather than ({wording.run(run)}); check it for a mistyped level"
            )
    return None


def _missing_from_regular(levels: Floats, base: list[int]) -> Floats | None:
    if 2 ** len(base) > min(2 * limits.MAX_RUNS, 1.5 * len(levels)):
        return None
    present = {run.tobytes() for run in levels[:, base]}
    absent = [run for run in standard_order(len(base)) if run.tobytes() not in present]
    # In a regular design the product of any three runs is another run.
    products = (levels[:, None] * levels[None] * levels[0]).reshape(-1, levels.shape[1])
    return np.array([products[(products[:, base] == run).all(axis=1).argmax()] for run in absent])


def _is_orthogonal(levels: Floats) -> bool:
    columns = np.column_stack([np.ones(len(levels)), levels])
    return np.array_equal(columns.T @ columns, len(levels) * np.eye(columns.shape[1]))
