"""The rule that turns several methods' verdicts into one list of effects."""

from collections.abc import Sequence

import numpy as np

from dispsim.analysis.findings import Finding
from dispsim.analysis.pure_error import PURE
from dispsim.analysis.responses import Response


def judges_among(findings: Sequence[Finding], response: Response, column: int | None = None) -> list[Finding]:
    """The location methods whose word counts, on the whole response or on one contrast.

    A robust method decides where the user asked for one, unless most runs are replicated. Then the test against
    pure error decides, if it can. Otherwise every method votes, but for one that judges only other contrasts.
    """
    methods = [each for each in findings if each.finds == "location"]
    able = [each for each in methods if each.outcome and (column is None or each.verdict(column) is not None)]
    robust = [each for each in able if each.is_robust][:1]
    pure = [each for each in able if each.name == PURE.name]
    deciding = (pure or robust) if response.is_well_replicated else (robust or pure)
    return deciding or [each for each in methods if each.outcome is None or any(each is other for other in able)]


def votes(findings: Sequence[Finding], response: Response, column: int) -> tuple[int, int]:
    """How many judges declare a contrast, and how many judges it has."""
    judges = judges_among(findings, response, column)
    return sum(bool(each.verdict(column)) for each in judges), len(judges)


def standing_out(findings: Sequence[Finding], response: Response) -> list[int]:
    """The contrasts that at least half of their judges declare, from the largest. A tie counts for the effect."""
    counts = {column: votes(findings, response, column) for column in by_size(response)}
    return [column for column, (ayes, judges) in counts.items() if ayes and 2 * ayes >= judges]


def active_effects(findings: Sequence[Finding], response: Response) -> list[int]:
    """The contrasts that stand out, but for those that only measure a shift between blocks."""
    return [column for column in standing_out(findings, response) if column not in response.table.block_contrasts]


def unjudged(findings: Sequence[Finding], response: Response) -> list[int]:
    """The contrasts of a split plot whose stratum holds too little for any of the methods."""
    methods = [each for each in findings if each.finds == "location"]
    columns = by_size(response) if methods and response.is_split else []
    return [column for column in columns if all(each.verdict(column) is None for each in methods)]


def by_size(response: Response) -> list[int]:
    """Every contrast, from the largest."""
    return list(np.argsort(-np.abs(response.estimates), kind="stable").tolist())
