"""`summarize`: merge results folders and return their error rates and power."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from dispsim.commands.filters import FilterOptions, check_defined
from dispsim.results.reading import open_results
from dispsim.results.summary import Summary
from dispsim.simulation.tallies import PAIRED_MEASURES
from dispsim.support.errors import InputError, listed
from dispsim.support.files import PathLike


@dataclass(frozen=True, kw_only=True)
class SummarizeOptions(FilterOptions):
    folder: PathLike | Iterable[PathLike] | None = None
    others: Iterable[PathLike] = ()
    differences: bool = False
    digest: bool = False
    partial: bool = False


def summarize(
    folder: PathLike | Iterable[PathLike] | None = None,
    *others: PathLike,
    methods: Iterable[str] = (),
    epower: float | Iterable[float] | None = None,
    delta: float | Iterable[float] | None = None,
    faulty: float | Iterable[float] | None = None,
    measures: Iterable[str] = (),
    differences: bool = False,
    digest: bool = False,
    partial: bool = False,
) -> pa.Table:
    """Return the error rates and power in a results folder, or in several.

    Shards are merged first, and the folder's tables are written if they are missing.

    Parameters
    ----------
    folder, *others : path or list of paths, optional
        The results folders; by default the newest one under `results/`.
    methods : list of str, optional
        Keep only these methods.
    epower, delta, faulty : float or list of float, optional
        Keep only the cells with these sizes.
    measures : list of str, optional
        Keep only these of "ier", "eer", "ap", "jp" and "fdr".
    differences : bool
        For a study with `against`, return each method minus each baseline, as in differences.csv.
    digest : bool
        Return instead one row for each method and baseline, which sums those differences up.
    partial : bool
        Return what there is of an unfinished study.

    Returns
    -------
    pyarrow.Table
        By default the table of summary.csv. Several folders add the columns `study` and `design`.

    Raises
    ------
    IncompleteError
        If work is missing, unless `partial` is set.

    Examples
    --------
    >>> lenth = dispsim.summarize("results/table1", methods=["LEN89"], delta=[9, 400], measures=["ap"])
    """
    return execute(SummarizeOptions(**locals())).table()


def execute(options: SummarizeOptions) -> Summary:
    paired = "--digest" if options.digest else "--differences" if options.differences else None
    measures = options.chosen_measures()
    for name in (name for name in measures if paired and name not in PAIRED_MEASURES):
        raise InputError(f"--measure: {name} has no paired difference; with {paired}, use {listed(PAIRED_MEASURES)}")
    studies = [open_results(folder, partial=options.partial) for folder in _folders(options)]
    for results in (each for each in studies if paired and not each.manifest.study.against):
        raise InputError(
            f"{paired}: the study in {results.folder} compares no methods; add a line like `against: "
            f"{results.manifest.labels[0]}` to it, and run it again"
        )
    studies = options.filtered(studies)
    if paired and options.methods and not any(len(results.differences) for results in studies):
        raise InputError("--method: no differences are left; name a method that is compared, not the one it is against")
    check_defined(measures, studies)
    return Summary(studies, measures, "digest" if options.digest else "differences" if paired else "rates")


def _folders(options: SummarizeOptions) -> list[Path | None]:
    first = options.folder
    given = [*([] if first is None else [first] if isinstance(first, str | os.PathLike) else first), *options.others]
    if first is not None and not given:
        raise InputError("the list of results folders is empty; name one")
    return list({Path(each).resolve(): Path(each) for each in given}.values()) or [None]
