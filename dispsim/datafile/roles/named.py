"""What is settled before any role is guessed: the columns that the user has named, and those of a run sheet."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from dispsim.datafile.formats.rows import tidy_text
from dispsim.datafile.messages import Messages, in_rows
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.roles.bookkeeping import is_bookkeeping
from dispsim.datafile.table.columns import SAVE_FORMULAS, Column, column_named
from dispsim.datafile.values.levels import Level
from dispsim.datafile.values.notation import Notation
from dispsim.datafile.values.profiles import Profile
from dispsim.datafile.vocabulary.column_names import Group
from dispsim.support.errors import InputError, at, shown

CODED = " (coded)"


@dataclass(frozen=True)
class NamedColumns:
    factors: list[str]
    responses: list[str]  # or repeats
    blocks: str | None
    plots: str | None
    run_order: str | None
    covariates: list[str]

    @classmethod
    def of(cls, options: ReadOptions, columns: list[Column]) -> "NamedColumns":
        def names(option: str | None, given: Iterable[str]) -> list[str]:
            with at(option):
                return [column_named(name, columns).name for name in given]

        if options.repeats and options.responses:
            raise InputError("--repeats and --response both name what to analyse; use one of them")
        if len(options.repeats) == 1:
            raise InputError("--repeats needs two or more columns, like y1,y2,y3; for one column, use --response")
        factors = names(options.spelling.factors, options.factors)
        responses = list(dict.fromkeys(names("--response", _one_by_one(options.responses or (), columns))))
        responses += names("--repeats", options.repeats)
        covariates = list(dict.fromkeys(names("--covariate", _one_by_one(options.covariates, columns))))
        single = {options.spelling.blocks: options.blocks, "--plots": options.plots, "--run-order": options.run_order}
        blocks, plots, order = (None if name is None else names(flag, [name])[0] for flag, name in single.items())
        for name, count in Counter([*factors, *responses, *covariates, *filter(None, [blocks, plots, order])]).items():
            if count > 1:
                raise InputError(f"column {shown(name)} is named twice, or for two roles; name it once")
        return cls(factors, responses, blocks, plots, order, covariates)

    @property
    def groups(self) -> set[str]:
        return set(filter(None, [self.blocks, self.plots]))

    @property
    def names(self) -> set[str]:
        return {*self.factors, *self.responses, *self.groups, *self.covariates, *filter(None, [self.run_order])}


@dataclass(frozen=True)
class Table:
    """The columns that await their roles."""

    profiles: list[Profile]  # without the coded twins of a run sheet, and a named run order or covariate
    every_column: list[Column]  # as the file has them
    notation: Notation
    named: NamedColumns
    planned_highs: dict[str, Level]  # by factor

    @classmethod
    def of(cls, profiles: list[Profile], notation: Notation, options: ReadOptions, messages: Messages) -> "Table":
        columns = [each.column for each in profiles]
        named = NamedColumns.of(options, columns)
        _check_formulas(columns, named, options, messages)
        mentioned = {name.casefold() for name in (*named.names, *options.high)}
        earlier: dict[str, Profile] = {}
        highs = {}
        for column in (each for each in profiles if each.name not in (named.run_order, *named.covariates)):
            factor = earlier.get(column.name.removesuffix(CODED))
            free = factor and column.name.casefold() not in mentioned
            if factor and free and (high := _planned_high(factor, column, options.drop, messages)) is not None:
                highs[factor.name] = high
                if factor.group not in (Group.BLOCK, Group.REPLICATE):
                    earlier[factor.name] = replace(factor, column=replace(factor.column, planned=True))
            else:
                earlier[column.name] = column
        return cls(list(earlier.values()), columns, notation, named, highs)

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {each.name: each.column for each in self.profiles}

    @property
    def rows(self) -> list[int]:
        return self.profiles[0].column.rows

    def without(self, rows: Collection[int]) -> "Table":
        return self.holding([each.without(rows) for each in self.columns.values()]) if rows else self

    def holding(self, columns: list[Column]) -> "Table":
        return replace(self, profiles=[Profile.of(each, self.notation) for each in columns])

    def is_free(self, column: Profile) -> bool:
        """Whether it could be a factor or a response."""
        return column.name not in self.named.groups and (column.name in self.named.names or not is_bookkeeping(column))


def _one_by_one(given: Sequence[str], columns: list[Column]) -> Iterator[str]:
    """`A,B` names two columns, unless one has that very name."""
    known = {each.name.casefold() for each in columns}
    for text in given:
        parts = [part.strip() for part in text.split(",")]
        is_list = tidy_text(text).casefold() not in known and any(tidy_text(part).casefold() in known for part in parts)
        yield from filter(None, parts) if is_list else [text]


def _planned_high(factor: Profile, codes: Profile, dropped: Collection[int], messages: Messages) -> Level | None:
    """A run sheet shows the high level of Gas by a later column of −1 and 1, `Gas (coded)`."""
    signs = np.array([(level == 1) - (level == -1) for level in (*codes.levels, 0)])[codes.codes]
    if not {-1, 1} <= set(signs.tolist()):
        return None
    low, high = (Counter(factor.codes[signs == sign].tolist()).most_common(1)[0][0] for sign in (-1, 1))
    agree = np.where(signs > 0, high, low) == factor.codes
    if low == high or min(low, high) < 0 or agree[signs != 0].mean() < 0.7:
        return None
    opposed = np.where(signs > 0, low, high) == factor.codes
    if rows := [row for row in compress(factor.column.rows, opposed & (signs != 0)) if row not in dropped]:
        messages.warn(
            f"{shown(factor.name)} and {shown(codes.name)} disagree in {in_rows(rows)}, and {shown(factor.name)} "
            "was believed; make both say what was run"
        )
    return factor.levels[int(high)]


def _check_formulas(columns: list[Column], named: NamedColumns, options: ReadOptions, messages: Messages) -> None:
    """Formulas without saved values can be passed over only where they are neither a factor nor the response."""
    filled = [at for at, each in enumerate(columns) if not each.unsaved]
    responses = [at for at, each in enumerate(columns) if each.name in named.responses]
    for position, column in enumerate(columns):
        if column.unsaved:
            fault = f"column {shown(column.name)} has formulas with no saved values"
            no_response = bool(named.responses) or options.responses is None
            no_factor = bool(named.factors) or position > max(responses or filled, default=position)
            if column.name in named.names or not (no_response and no_factor):
                raise InputError(f"row {min(column.unsaved)}: {fault}; {SAVE_FORMULAS}")
            messages.warn(f"{fault}, so it was ignored; to use it, {SAVE_FORMULAS}")
