"""The options of every command that reads a data file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from dispsim.commands.options import as_names, comma_separated
from dispsim.datafile.formats.memory import Source, path_of
from dispsim.datafile.options import ReadOptions
from dispsim.support.errors import InputError, at, shown
from dispsim.support.numerals import parse_count

_LAST_ROW = 10**7


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """As the user gave them; `reading` checks them."""

    data: Source
    responses: Iterable[str] = ()
    factors: Iterable[str] | None = None
    high: Mapping[str, object] | Iterable[str] | None = None
    blocks: str | None = None
    plots: str | None = None
    run_order: str | None = None
    repeats: Iterable[str] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    drop: Iterable[int | str] | int | None = ()
    hidden: str | None = None

    def reading(self) -> ReadOptions:
        if self.decimal not in (None, ".", ","):
            raise InputError("--decimal must be . or ,")
        if self.hidden not in (None, "include", "skip"):
            raise InputError("--hidden must be include or skip")
        return ReadOptions(
            factors=comma_separated(self.factors or ()),
            responses=as_names(self.responses),
            high=_high_levels(self.high or {}),
            blocks=self.blocks,
            plots=self.plots,
            run_order=self.run_order,
            repeats=comma_separated(self.repeats or ()),
            sheet=self.sheet,
            encoding=self.encoding,
            decimal=self.decimal,
            drop=_row_numbers(() if self.drop is None else self.drop),
            hidden=self.hidden,
        )

    def command(self, name: str, transform: str | None = None) -> str:
        """Another command, as it is typed to read the same file in the same way."""
        return self.reading().command(name, path_of(self.data), transform)


def _high_levels(given: Mapping[str, object] | Iterable[str]) -> dict[str, str]:
    if isinstance(given, Mapping):
        return {str(factor): str(level) for factor, level in given.items()}
    levels: dict[str, str] = {}
    for text in as_names(given):
        factor, _, level = (part.strip() for part in text.partition("="))
        if not (factor and level):
            raise InputError(f"--high: cannot read {shown(text)}; write it like --high Nozzle=large")
        if levels.setdefault(factor, level) != level:
            raise InputError(f"--high: {shown(factor)} is given two high levels; keep one")
    return levels


def _row_numbers(given: Iterable[int | str] | int) -> frozenset[int]:
    texts = map(str, given) if isinstance(given, Iterable) and not isinstance(given, str) else [str(given)]
    with at("--drop"):
        return frozenset(parse_count(part, 1, _LAST_ROW) for text in texts for part in text.split(","))
