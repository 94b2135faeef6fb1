"""What a user has said about how to read a data file."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Spelling:
    """How the user writes each option, so that a message can name its cure."""

    factors: str = "--factors"
    sheet: str = "--sheet"


SCENARIO_KEYS = Spelling(factors="`factors: [...]`", sheet="`sheet`")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    factors: Sequence[str] = ()
    responses: Sequence[str] | None = ()  # None where only the design is wanted
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    spelling: Spelling = Spelling()
