"""The options that shape `plan`'s run sheet."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dispsim.commands.options import as_names, comma_separated, option
from dispsim.datafile.formats.rows import tidy_text
from dispsim.designs.design import factor_named
from dispsim.planning.blocking import blocking
from dispsim.planning.candidates import Candidate, candidates
from dispsim.planning.levels import Levels, levels_of
from dispsim.planning.run_sheet import Arrangement
from dispsim.planning.sheet_files import check_destination
from dispsim.planning.whole_plots import WholePlots, whole_plots
from dispsim.support import limits
from dispsim.support.errors import InputError, at, listed, shown
from dispsim.support.files import PathLike
from dispsim.support.notices import log
from dispsim.support.numerals import parse_count


@dataclass(frozen=True, kw_only=True)
class SheetOptions:
    """As the user gave them; `arrangement` checks them."""

    write: PathLike | None = None
    levels: Mapping[str, Iterable[object]] | Iterable[str] | None = ()
    blocks: int | str | None = None
    centre: int | str | None = None
    replicates: int | str | None = None
    hard: Iterable[str] | None = ()
    plots: int | str | None = None

    def arrangement(self, candidate: Candidate, factors: tuple[str, ...]) -> Arrangement | None:
        """None where no sheet is wanted."""
        if self.write is None:
            given = {
                "hard": self.hard or None,
                "plots": self.plots,
                "levels": self.levels or None,
                "blocks": self.blocks,
                "centre": self.centre,
                "replicates": self.replicates,
            }
            if flags := [name for name, value in given.items() if value is not None]:
                raise InputError(f"--{flags[0]} shapes the run sheet, so it needs --write FILE and --runs")
            return None
        check_destination(Path(self.write))
        replicates, centre = _count("--replicates", self.replicates, 1), _count("--centre", self.centre, 0)
        if (rows := replicates * candidate.design.runs + centre) > limits.MAX_SHEET_ROWS:
            raise InputError(
                f"--replicates and --centre make {rows:,} runs, and the limit is {limits.MAX_SHEET_ROWS:,}; take fewer"
            )
        plots = self._whole_plots(candidate, factors, replicates, centre)
        if (
            replicates > 1
            and len(np.unique(candidate.design.levels[:, : len(factors)], axis=0)) < candidate.design.runs
        ):
            raise InputError(
                f"--replicates: {candidate.design.name} already repeats some settings of {len(factors)} factors, so "
                "its replicates could not be told apart; choose --runs of a power of two"
            )
        blocks = _count("--blocks", self.blocks, 1)
        with at("--blocks"):
            split = plots.blocking(blocks) if plots else blocking(candidate, blocks, replicates)
        with at("--levels"):
            levels = _levels(self.levels or (), factors)
        arrangement = Arrangement(
            candidate=plots.candidate if plots else candidate, levels=levels, blocking=split, centre=centre, plots=plots
        )
        if centre and len(arrangement.words) == len(factors):
            raise InputError("--centre: factors in words have no midpoint, and all of these are; use --replicates")
        if centre % arrangement.even_centre:
            over = " and ".join(["the blocks"] * (blocks > 1) + ["the levels in words"] * bool(arrangement.words))
            log.warning(
                f"--centre {centre} does not spread evenly over {over}, which could pass for curvature; "
                f"a multiple of {arrangement.even_centre} does"
            )
        return arrangement

    def _whole_plots(
        self, candidate: Candidate, factors: tuple[str, ...], replicates: int, centre: int
    ) -> WholePlots | None:
        with at("--hard"):
            hard = _hard_factors(self.hard or (), factors)
        if not hard:
            if self.plots is not None:
                raise InputError(
                    "--plots needs --hard, to name the factor that stays fixed within a plot; for days or batches "
                    "in which every factor changes, use --blocks"
                )
            return None
        if not candidate.design.regular:
            sizes = [each.design.runs for each in candidates(len(factors)) if each.design.regular]
            raise InputError(
                f"--hard: whole plots would partly confound the effects of a Plackett-Burman design such as "
                f"{candidate.design.name}; choose --runs from {listed(sizes)}"
            )
        if centre:
            raise InputError(
                "--centre does not go with --hard: centre points need plots of their own, where curvature could "
                "not be told from the noise between plots; leave it out, and measure the noise with --replicates"
            )
        count = None if self.plots is None else _count("--plots", self.plots, 2)
        with at("--plots"):
            return whole_plots(candidate, hard, count, replicates)


def _hard_factors(given: Iterable[str], factors: tuple[str, ...]) -> list[int]:
    """Their places. One text may name several, with commas between, unless a factor has that very name."""
    texts = map(tidy_text, as_names(given))
    names = [name for text in texts for name in ([text] if text in factors or not text else comma_separated(text))]
    hard = sorted({factor_named(name, factors) for name in names})
    if len(hard) == len(factors):
        raise InputError(
            "names every factor, which leaves none to change within a plot; if all are hard to change, "
            "leave out --hard and --plots, and take few runs"
        )
    return hard


def _count(flag: str, value: object, least: int) -> int:
    return option(flag, value, lambda text: parse_count(text, least, limits.MAX_SHEET_ROWS)) or least


def _levels(given: Mapping[str, Iterable[object]] | Iterable[str], factors: tuple[str, ...]) -> dict[str, Levels]:
    pairs = (
        given.items() if isinstance(given, Mapping) else [_split(tidy_text(text), factors) for text in as_names(given)]
    )
    found: dict[str, Levels] = {}
    for name, cells in pairs:
        if (factor := factors[factor_named(str(name), factors)]) in found:
            raise InputError(f"{shown(factor)} is given twice; keep one")
        is_list = isinstance(cells, Iterable) and not isinstance(cells, str)
        found[factor] = levels_of(factor, list(map(str, cells)) if is_list else comma_separated(str(cells)))
    return {factor: found.get(factor, Levels()) for factor in factors}


def _split(text: str, factors: tuple[str, ...]) -> tuple[str, Iterable[object]]:
    """A factor's name may itself hold an equals sign."""
    name = max((each for each in factors if text.startswith(f"{each}=")), key=len, default=text.partition("=")[0])
    if name == text:
        raise InputError(f"cannot read {shown(text)}; write it like --levels Temp=160,180")
    return name, text[len(name) + 1 :]
