"""What a user has said about how to read a data file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


def typed(word: str) -> str:
    """As it is written in a shell or a scenario file."""
    return word if word.isalnum() else json.dumps(word, ensure_ascii=False)


@dataclass(frozen=True)
class Spelling:
    """How the user writes each option, so that a message can name its cure."""

    factors: str = "--factors"
    sheet: str = "--sheet"
    encoding: str = "--encoding"
    high: str = "--high"
    high_setting: str = "--high {factor}={level}"
    blocks: str | None = "--blocks"  # None where there is no such option

    def regrouping(self, column: str) -> str:
        """The cure for a column whose role was guessed."""
        factors = f"name the factors with {self.factors}"
        return f"{factors}, or say that it holds blocks with {self.blocks} {typed(column)}" if self.blocks else factors


SCENARIO_KEYS = Spelling(
    factors="`factors: [...]`",
    sheet="`sheet`",
    encoding="`encoding`",
    high="`high`",
    high_setting="`high: {{{factor}: {level}}}`",
    blocks=None,
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    factors: Sequence[str] = ()
    responses: Sequence[str] | None = ()  # None where only the design is wanted
    high: Mapping[str, str] = field(default_factory=dict)  # by factor
    blocks: str | None = None
    repeats: Sequence[str] = ()  # columns that are repeated measurements of one run
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    spelling: Spelling = Spelling()
