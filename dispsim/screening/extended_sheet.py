"""A user's table with new runs below it, in blocks of their own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress, count, product
from pathlib import Path

import numpy as np

from dispsim.datafile.formats.rows import Stored
from dispsim.datafile.load import load_runs
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.roles.named import CODED
from dispsim.datafile.run_table import RunTable
from dispsim.datafile.vocabulary.column_names import says_point_type
from dispsim.designs.design import parse_word
from dispsim.planning.run_sheet import BLOCK
from dispsim.planning.sheet_files import Sheet, rehearse
from dispsim.support.arrays import Floats
from dispsim.support.errors import InputError
from dispsim.support.numerals import number_text

_PERCENTAGE = re.compile(r"(-?\d+)(?:[.,](\d+))? ?%")


@dataclass(frozen=True)
class NewRuns:
    """In the order in which to make them."""

    settings: Floats  # coded
    blocks: list[int]  # from 0
    mirrored: Sequence[int | None]  # for a centre point, the place of the old one that it repeats
    plots: list[int] | None = None  # from 0, in a split plot


def extended_sheet(table: RunTable, new: NewRuns, reading: ReadOptions, path: Path) -> tuple[Sheet, ReadOptions]:
    """With the fewest options that read it as the old table was read."""
    names, responses = [factor.name for factor in table.factors], list(table.responses)
    if {"block", "blocks"} & {name.casefold() for name in (*names, *responses, *table.plot_columns)}:
        raise InputError(f"{table.path}: the new sheet needs the name {BLOCK} for its blocks; rename that column")
    plain = ReadOptions(repeats=reading.repeats, responses=reading.responses if responses else None)
    explicit = replace(plain, factors=names, responses=plain.responses if reading.repeats else responses or None)
    if len(table.plot_columns) == 1:
        explicit = replace(explicit, plots=table.plot_columns[0])
    readable = table.is_readable
    expected = np.concatenate([table.settings[readable], new.settings])
    kept = np.append(readable, [True] * len(new.settings))
    passable, fault = list[tuple[int, Sheet, ReadOptions]](), "its settings would change"
    for options, twins in product((plain, explicit), (False, True)):
        columns = _columns(table, new, reading.drop, twins)
        sheet = Sheet({name: list(compress(cells, kept)) for name, cells in columns}, table.decimal, _stored(table))
        try:
            read = rehearse(sheet, path, responses, partial(load_runs, options=options))
        except InputError as error:
            fault = str(error)
            continue
        same = [each.name for each in read.factors] == names and list(read.responses) == responses and read.blocks
        keeps_plots = set(table.plot_columns) <= set(read.plot_columns)
        if same and keeps_plots and read.settings.shape == expected.shape and np.allclose(read.settings, expected):
            # A named run order may be a column of times, which is filled in only as the runs are made.
            rereading = replace(options, run_order=reading.run_order)
            if not read.warnings:
                return sheet, rereading
            passable.append((len(read.warnings), sheet, rereading))
    if not passable:
        raise InputError(
            f"--write {path}: this sheet would not read back as {table.path} does ({fault}); "
            "keep only the factors, blocks and responses in a copy of that file, and augment the copy"
        )
    return min(passable, key=lambda each: each[0])[1:]


def _columns(table: RunTable, new: NewRuns, dropped: frozenset[int], twins: bool) -> Iterator[tuple[str, list[str]]]:
    """A dropped row stays lost: it keeps its settings, and loses its responses."""
    for name, cells in table.cells.items():
        if name in table.responses:
            old = ["" if row in dropped else cell for row, cell in zip(table.rows, cells, strict=True)]
            yield name, old + [""] * len(new.settings)
        elif name == BLOCK:
            yield name, _blocks(table, new)
        elif name in table.plot_columns and new.plots:
            yield name, cells + _fresh(cells, new.plots)
        elif name not in table.block_columns and name.casefold() not in ("block", "blocks"):
            yield name, cells + _continued(table, name, new)
    for place, factor in enumerate(table.factors):
        if twins and factor.values != (-1, 1) and (name := factor.name + CODED) not in table.cells:
            coded = np.nan_to_num([*table.settings[:, place], *new.settings[:, place]]).round(6) + 0.0
            yield name, [number_text(each).replace(".", table.decimal) for each in coded]
    if BLOCK not in table.cells:
        yield BLOCK, _blocks(table, new)


def _blocks(table: RunTable, new: NewRuns) -> list[str]:
    old = table.blocks or ["1"] * len(table.rows)
    return old + _fresh(old, new.blocks)


def _fresh(old: list[str], groups: list[int]) -> list[str]:
    """A label for each new run's group, numbered on from the old ones."""
    unused = (label for label in map(str, count(len(set(old)) + 1)) if label not in old)
    labels = [next(unused) for _ in set(groups)]
    return [labels[group] for group in groups]


def _stored(table: RunTable) -> dict[str, dict[str, Stored]]:
    """What a workbook should hold in place of each text: what the old one held, so that 10% stays the number 0.1.

    A factor's 10% from a text file becomes that number too. A response's does not, since it is read as 10.
    """
    stored = table.stored | {BLOCK: table.stored[table.block_columns[0]] if len(table.block_columns) == 1 else {}}
    for name in (factor.name for factor in table.factors):
        texts = set(table.cells[name]) - {""}
        matches = {text: match for text in texts if (match := _PERCENTAGE.fullmatch(text))}
        if len(matches) == len(texts) and not any(table.stored.values()):
            stored[name] = {text: _as_fraction(*match.groups("")) for text, match in matches.items()}
    return stored


def _as_fraction(whole: str, decimals: str) -> Stored:
    return Stored(float(f"{whole}.{decimals}e-2"), f"0.{'0' * len(decimals)}%" if decimals else "0%")


def _continued(table: RunTable, name: str, new: NewRuns) -> list[str]:
    """Factors, their duplicates and products, and counters. What is only known afterwards stays empty."""
    cells, names = table.cells[name], [factor.name for factor in table.factors]
    family = [place for place, each in enumerate(names) if name in (each, *table.duplicates.get(each, ()))]
    corners = np.abs(table.settings).min(axis=1) > 0.999
    if says_point_type(name):
        return [cells[int(corners.argmax()) if old is None else old] for old in new.mirrored]
    if word := family or parse_word(name, names):
        before, after = (each[:, word].prod(axis=1) for each in (table.settings, new.settings))
        spelled = {sign: [cells[row] for row in np.flatnonzero(np.isclose(before, sign))] for sign in (-1, 1)}
        if all(spelled.values()) and (family or all(len(set(each)) == 1 for each in spelled.values())):
            usual = {sign: max(each, key=each.count) for sign, each in spelled.items()}
            pairs = zip(after, new.mirrored, strict=True)
            return [
                usual[round(value)] if old is None or np.isclose(abs(value), 1) else cells[old] for value, old in pairs
            ]
    if name in table.ignored and all(map(str.isdecimal, cells)):
        numbers = sorted(map(int, cells))
        if numbers == list(range(numbers[0], numbers[0] + len(numbers))):
            return [str(numbers[-1] + step + 1) for step in range(len(new.settings))]
    return [""] * len(new.settings)
