"""The sheet that an engineer takes to the bench, and that dispsim reads once it is filled in."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dispsim.datafile.load import load_experiment
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.roles.named import CODED
from dispsim.designs.regular import standard_order
from dispsim.planning.blocking import Blocking
from dispsim.planning.candidates import Candidate
from dispsim.planning.levels import Levels
from dispsim.planning.sheet_files import Sheet, rehearse
from dispsim.planning.whole_plots import WholePlots
from dispsim.support.arrays import Floats, Integers
from dispsim.support.errors import InputError, listed, shown

OWN_COLUMNS = RUN_ORDER, STANDARD_ORDER, RESPONSE = "RunOrder", "StdOrder", "Response"
BLOCK, WHOLE_PLOT, POINT_TYPE = "Block", "WholePlot", "CenterPt"


@dataclass(frozen=True, kw_only=True)
class Arrangement:
    candidate: Candidate
    levels: dict[str, Levels]  # of every factor, in order
    blocking: Blocking
    centre: int  # points, in all
    plots: WholePlots | None = None

    @property
    def replicates(self) -> int:
        return len(self.blocking.blocks) // self.candidate.design.runs

    @property
    def words(self) -> list[str]:
        """The factors that have no midpoint."""
        return [name for name, each in self.levels.items() if each.middle is None]

    @property
    def even_centre(self) -> int:
        """Only a multiple of this many centre points is even over the blocks and the factors in words."""
        return self.blocking.count * (2 if self.words else 1)

    def runs(self) -> tuple[Floats, Integers]:
        """In standard order: each one's coded settings, and its block."""
        corners = np.tile(self.candidate.design.levels[:, : len(self.levels)], (self.replicates, 1))
        words, count = len(self.words), self.blocking.count
        # Centre points measure error only where they repeat, so a few take just two opposite settings of the words.
        enough = self.centre and self.centre % (2 * count * 2**words) == 0
        patterns = standard_order(words) if enough else np.outer([-1, 1], np.ones(words))
        centre = np.zeros((self.centre, len(self.levels)))
        centre[:, [name in self.words for name in self.levels]] = patterns[np.arange(self.centre) % len(patterns)]
        blocks = np.concatenate([self.blocking.blocks, np.sort(np.arange(self.centre) % count)])
        return np.concatenate([corners, centre]), blocks


class _Fault(NamedTuple):
    text: str
    is_warning: bool = False


def random_order(blocks: Integers, plots: Integers | None, rng: np.random.Generator) -> Integers:
    """The runs in the order to make them: block by block, with any plots at random, and each one's runs at random."""
    order = rng.permutation(len(blocks))
    if plots is not None:
        turns = rng.permutation(plots.max() + 1)
        order = order[np.argsort(turns[plots[order]], kind="stable")]
    return order[np.argsort(blocks[order], kind="stable")]


def in_turn(plots: Integers) -> Integers:
    """The plots of runs that are in order, numbered from 0 as they come."""
    return np.cumsum(np.diff(plots, prepend=plots[0]) != 0)


def run_sheet(arrangement: Arrangement, seed: int, path: Path) -> tuple[Sheet, ReadOptions]:
    """With the options under which `analyze` reads it with no warning. Nearly always there are none.

    A column `NAME (coded)` tells the reader that NAME is a factor, and which of its levels is high.
    """
    settings, blocks = arrangement.runs()
    plots = arrangement.plots.plots if arrangement.plots else None
    order = random_order(blocks, plots, np.random.default_rng(seed))
    numbers = {RUN_ORDER: np.arange(len(order)) + 1, STANDARD_ORDER: order + 1}
    if blocks.any():
        numbers[BLOCK] = blocks[order] + 1
    if plots is not None:
        numbers[WHOLE_PLOT] = in_turn(plots[order]) + 1
    if arrangement.centre:
        numbers[POINT_TYPE] = (order < len(order) - arrangement.centre).astype(np.int64)
    names, settings = list(arrangement.levels), settings[order]
    if taken := [name for name in names if name in numbers or name.removesuffix(CODED) in set(names) - {name}]:
        raise InputError(f"--factors: this sheet needs the name {shown(taken[0])} for itself; rename that factor")

    def sheet(twins: list[str]) -> Sheet:
        coded = dict(zip(names, settings.T, strict=True))
        return Sheet(
            {name: list(map(str, values)) for name, values in numbers.items()}
            | {name: list(map(each.cell, coded[name])) for name, each in arrangement.levels.items()}
            | {name + CODED: list(map(Levels().cell, coded[name])) for name in twins}
            | {RESPONSE: [""] * len(order)}
        )

    # A plain sheet keeps its columns, which users' scripts rely on.
    plain = len(numbers) == 2 and arrangement.replicates == 1 and set(arrangement.levels.values()) == {Levels()}
    twins = arrangement.words
    while fault := _misreading(sheet(twins), ReadOptions(), names, settings, path):
        if plain or twins == (twins := [name for name in names if name in twins or shown(name) in fault.text]):
            break
    else:
        return sheet(twins), ReadOptions()
    if fault.is_warning and not _misreading(sheet(twins), named := ReadOptions(factors=names), names, settings, path):
        return sheet(twins), named
    raise InputError(f"--factors: `dispsim analyze` {fault.text}; choose other names{'' if plain else ' or levels'}")


def _misreading(sheet: Sheet, options: ReadOptions, names: list[str], settings: Floats, path: Path) -> _Fault | None:
    """A name like Block or AB means something else to `analyze`. That should show now, not after the experiment."""
    try:
        read = rehearse(sheet, path, [RESPONSE], lambda copy: load_experiment(copy, options))
    except InputError as error:
        return _Fault(f"would refuse this sheet ({error})")
    if lost := listed(shown(name) for name in names if name not in read.design.factors):
        return _Fault(f"would not take {lost} for a factor, but for bookkeeping or for a product of other factors")
    if read.settings.shape != settings.shape or not np.allclose(read.settings, settings):
        return _Fault("would not find the planned settings in this sheet")
    if WHOLE_PLOT in sheet.columns and read.plot_columns != [WHOLE_PLOT]:
        return _Fault("would not find the whole plots in this sheet")
    if read.warnings:
        return _Fault(f"would warn of this sheet ({read.warnings[0].partition(': ')[2]})", is_warning=True)
    return None
