"""The rule that turns several methods' verdicts into one list of effects."""

from collections.abc import Sequence

import numpy as np

from dispsim.analysis.findings import Finding
from dispsim.analysis.pure_error import PURE
from dispsim.analysis.responses import Response


def judges_among(findings: Sequence[Finding]) -> list[Finding]:
    """The location methods whose word counts: the test against pure error where it can decide, or else all."""
    methods = [each for each in findings if each.finds == "location"]
    return [each for each in methods if each.name == PURE.name and each.outcome] or methods


def votes(judges: Sequence[Finding], column: int) -> int:
    return sum(bool(each.verdict(column)) for each in judges)


def standing_out(judges: Sequence[Finding], response: Response) -> list[int]:
    """The contrasts that at least half of the judges declare, from the largest. A tie counts for the effect."""
    return [column for column in by_size(response) if judges and 2 * votes(judges, column) >= len(judges)]


def active_effects(judges: Sequence[Finding], response: Response) -> list[int]:
    """The contrasts that stand out, but for those that only measure a shift between blocks."""
    return [column for column in standing_out(judges, response) if column not in response.table.block_contrasts]


def by_size(response: Response) -> list[int]:
    """Every contrast, from the largest."""
    return list(np.argsort(-np.abs(response.estimates), kind="stable").tolist())
