"""What a user has said about how to read a data file."""

import csv
import io
import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

IN_MEMORY = Path("<data>")  # what messages call a table that has no file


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
    plots: str | None = "--plots"
    hidden: str | None = "--hidden"
    drop: str | None = "--drop"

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
    plots=None,
    hidden=None,
    drop=None,
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    factors: Sequence[str] = ()
    responses: Sequence[str] | None = ()  # None where only the design is wanted
    high: Mapping[str, str] = field(default_factory=dict)  # by factor
    blocks: str | None = None
    plots: str | None = None  # the column of whole plots
    plots_or_folder: str | None = None  # the same, but only if the file has such a column
    run_order: str | None = None
    covariates: Sequence[str] = ()
    every_response: bool = False  # where several columns could be the response and none is named, take them all
    repeats: Sequence[str] = ()  # columns that are repeated measurements of one run
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    drop: frozenset[int] = frozenset()  # rows to treat as lost
    hidden: str | None = None  # whether to "include" or "skip" a workbook's hidden rows and columns
    spelling: Spelling = Spelling()

    def command(self, name: str, path: Path, transform: str | None = None) -> str:
        """A command as it is typed to read this file in this way."""
        if path == IN_MEMORY:
            return f"dispsim.{name}(data), with the same options"
        settings = [
            *(("--response", each) for each in self.responses or ()),
            ("--factors", _with_commas(self.factors)),
            *(("--high", f"{factor}={level}") for factor, level in self.high.items()),
            ("--blocks", self.blocks),
            ("--plots", self.plots),
            ("--run-order", self.run_order),
            *(("--covariate", each) for each in (self.covariates if name == "fit" else ())),
            ("--repeats", _with_commas(self.repeats)),
            *(("--drop", str(row)) for row in sorted(self.drop)),
            ("--sheet", self.sheet),
            ("--hidden", self.hidden),
            ("--encoding", self.encoding),
            ("--decimal", self.decimal),
            ("--transform", transform),
        ]
        words = [word for flag, value in settings if value for word in (flag, value)]
        return shlex.join(["dispsim", name, f"./{path}" if str(path).startswith("-") else str(path), *words])


def _with_commas(names: Sequence[str]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="").writerow(names)
    return text.getvalue()
