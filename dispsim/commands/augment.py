"""`augment`: write the next runs of an experiment below its old ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from dispsim.commands.options import comma_separated, option, seed_of
from dispsim.commands.screen import ScreenOptions
from dispsim.datafile.formats.rows import tidy_text
from dispsim.datafile.load import load_runs
from dispsim.datafile.options import ReadOptions
from dispsim.datafile.run_table import RunTable
from dispsim.designs.design import factor_named
from dispsim.display.experiment.screening import augmentation_notes
from dispsim.planning.sheet_files import check_destination, write_sheet
from dispsim.screening.augmentation import Augmentation, Discrimination, by_discrimination, by_folding
from dispsim.screening.extended_sheet import extended_sheet
from dispsim.screening.fold_over import FoldOver
from dispsim.support import limits
from dispsim.support.errors import InputError, at, listed
from dispsim.support.files import PathLike
from dispsim.support.notices import log, silence
from dispsim.support.numerals import parse_count


@dataclass(frozen=True, kw_only=True)
class AugmentOptions(ScreenOptions):
    """As the user gave them; `execute` checks them."""

    runs: int | str | None = None
    fold: Iterable[str] | None = None
    write: PathLike | None = None
    seed: int | str | None = None


def augment(
    data: PathLike,
    *,
    runs: int | None = None,
    fold: Iterable[str] | None = None,
    write: PathLike | None = None,
    seed: int | None = None,
    gamma: float | Iterable[float] = (),
    order: int | Iterable[int] = (),
    most: int | None = None,
    prior: float | None = None,
    transform: str | None = None,
    responses: Iterable[str] = (),
    factors: Iterable[str] | None = None,
    high: Mapping[str, object] | Iterable[str] | None = None,
    blocks: str | None = None,
    repeats: Iterable[str] | None = None,
    drop: Iterable[int] = (),
    sheet: str | None = None,
    hidden: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    plots: str | None = None,
    run_order: str | None = None,
) -> pa.Table:
    """Return the run sheet of an experiment with new runs below its old ones.

    Parameters
    ----------
    data : path
        The experiment so far, as a CSV or xlsx file.
    runs : int, optional
        Add this many runs, chosen to tell the likely models apart.
    fold : str or list of str, optional
        Instead of `runs`, repeat every run with these factors reversed, or with "all" of them.
    write : path, optional
        A new CSV or xlsx file for the sheet.
    seed : int, optional
        For the search and the run order.
    gamma, order, most, prior, transform : optional
        The prior and the scale behind `runs`, as in `screen`.
    responses, factors, high, blocks, repeats, drop, sheet, hidden, encoding, decimal, plots, run_order : optional
        How to read the file, as in `analyze`.

    Returns
    -------
    pyarrow.Table
        The old rows with their responses, then the new ones without, and a column `Block`. In a split plot the new
        runs come in whole plots of their own.

    Examples
    --------
    >>> sheet = dispsim.augment("runs.csv", fold="all", write="folded.xlsx")
    """
    return execute(AugmentOptions(**locals())).table()


def execute(options: AugmentOptions) -> Augmentation:
    if (options.runs is None) == (options.fold is None):
        raise InputError("give either --runs N, for the runs that tell the most, or --fold all, for a fold-over")
    count = option("--runs", options.runs, lambda text: parse_count(text, 1, limits.MAX_ADDED_RUNS))
    reading, rng = options.reading(), np.random.default_rng(seed_of(options.seed))
    path = Path("runs.csv" if options.write is None else options.write)
    if options.write is not None:
        check_destination(path)
    reason: FoldOver | Discrimination
    if count:
        table = load_runs(Path(options.data), reading)
        if len(table.responses) > 1 and not reading.repeats:
            raise InputError(f"--runs serves one response, not {listed(table.responses)}; name one with --response")
        new, reason = by_discrimination(options.screening(table), count, rng)
    else:
        if any(each not in (None, ()) for each in (options.gamma, options.order, options.most, options.prior)):
            raise InputError("--gamma, --order, --most and --prior serve --runs; leave them out for a fold-over")
        table = load_runs(Path(options.data), _even_without_responses(Path(options.data), reading))
        with at("--fold"):
            new, reason = by_folding(table, _reversed(options.fold or (), table), rng)
    sheet, rereading = extended_sheet(table, new, reading, path)
    augmentation = Augmentation(table, new, reason, sheet)
    if options.logs_notes:
        for note in augmentation_notes(augmentation):
            log.info(note)
    if options.write is not None:
        write_sheet(path, sheet)
        command = rereading.command("fit", path, options.transform)
        log.info(f"Wrote {path}. Make the new runs in its order, fill in their responses, and then: {command}")
    return augmentation


def _even_without_responses(path: Path, reading: ReadOptions) -> ReadOptions:
    """A design can be folded before it is run, and whichever of its responses is of interest."""
    try:
        with silence():
            load_runs(path, reading)
    except InputError:
        if not (reading.responses or reading.repeats or reading.drop):
            return replace(reading, responses=None)
    return reading


def _reversed(given: Iterable[str], table: RunTable) -> list[int]:
    names, factors = comma_separated(given), [factor.name for factor in table.factors]
    if not names:
        raise InputError("name the factors to reverse, like --fold A,B, or reverse them all with --fold all")
    if len(names) == 1 and names[0].casefold() == "all":
        return list(range(len(factors)))
    return sorted({factor_named(tidy_text(name), factors) for name in names})
