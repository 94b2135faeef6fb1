"""`summarize`: merge results folders and return their error rates and power."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa

from dispsim.commands.options import as_names
from dispsim.methods.registry import BUILT_IN, names_of
from dispsim.results.manifest import Manifest
from dispsim.results.reading import Results, open_results
from dispsim.results.summary import Summary
from dispsim.simulation.tallies import MEASURES, PAIRED_MEASURES
from dispsim.support.errors import InputError, at, listed, shown, suggestion
from dispsim.support.files import PathLike
from dispsim.support.names import folded
from dispsim.support.numerals import number_text, parse_number

Sizes = float | str | Iterable[float | str] | None

_SIZE_NAMES = {"epower": "EPower", "delta": "Δ", "faulty": "a faulty run of"}


@dataclass(frozen=True, kw_only=True)
class FilterOptions:
    """The methods, cells and measures that `summarize` or `report` is to show, as the user gave them."""

    methods: Iterable[str] = ()
    epower: Sizes = None
    delta: Sizes = None
    faulty: Sizes = None
    measures: Iterable[str] = ()

    def chosen_measures(self) -> tuple[str, ...]:
        names = as_names(self.measures)
        for name in names:
            if name.lower() not in MEASURES:
                raise InputError(f"--measure: unknown measure {shown(name)}; {suggestion(name, MEASURES)}")
        return tuple(dict.fromkeys(name.lower() for name in names))

    def filtered(self, studies: list[Results]) -> list[Results]:
        """The studies with only the rows that are wanted."""
        for column, values in self._allowed([results.manifest for results in studies]).items():
            studies = [
                replace(
                    each,
                    summary=_rows(each.summary, column, values),
                    differences=_rows(each.differences, column, values),
                )
                for each in studies
            ]
        return studies

    def cells_text(self) -> str:
        """The sizes that are wanted, in words. It is empty if all are."""
        sizes = {name: self._sizes(column) for column, name in _SIZE_NAMES.items()}
        return " and ".join(f"{name} {' or '.join(map(number_text, own))}" for name, own in sizes.items() if own)

    def _sizes(self, column: str) -> list[float]:
        given = getattr(self, column)
        several = isinstance(given, Iterable) and not isinstance(given, str)
        with at(f"--{column}"):
            return [parse_number(str(each)) for each in (given if several else [] if given is None else [given])]

    def _allowed(self, manifests: list[Manifest]) -> dict[str, set[object]]:
        """By column, the values that the filters leave."""
        allowed: dict[str, set[object]] = {}
        studies = "this study has" if len(manifests) == 1 else "these studies have"
        for name in as_names(self.methods):
            if not (labels := [label for manifest in manifests for label in _labels(name, manifest)]):
                choices = (label for manifest in manifests for label in manifest.labels)
                raise InputError(f"--method: {studies} no method {shown(name)}; {suggestion(name, choices)}")
            allowed.setdefault("method", set()).update(labels)
        for column in _SIZE_NAMES:
            for size in self._sizes(column):
                values = {getattr(cell, column) for manifest in manifests for cell in manifest.study.cells}
                present = sorted({each or 0.0 for each in values} if column == "faulty" else values - {None})
                if not (matches := [each for each in present if math.isclose(each, size)]):
                    choices_text = listed(map(number_text, present)) or "none"
                    raise InputError(f"--{column}: no cell has {number_text(size)}; {studies} {choices_text}")
                allowed.setdefault(column, set()).update(matches)
        return allowed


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


def check_defined(measures: Iterable[str], studies: list[Results]) -> None:
    for measure in measures:
        if all(results.summary[measure].null_count == len(results.summary) > 0 for results in studies):
            needs = {"ap": "an active effect", "jp": "two active effects"}.get(measure, "an inactive effect")
            raise InputError(f"--measure: {measure} needs {needs}, which none of these cells has; choose another")


def _rows(table: pa.Table, column: str, allowed: set[object]) -> pa.Table:
    values = table[column].to_pylist() if column in table.column_names else [0] * len(table)  # no faulty run
    return table.filter(pa.array([value in allowed for value in values], pa.bool_()))


def _labels(name: str, manifest: Manifest) -> list[str]:
    """The method with this label, or else all those of the kind that it names."""
    if exact := [label for label in manifest.labels if label.casefold() == name.casefold()]:
        return exact
    kinds = {folded(name), *(folded(kind.name) for kind in BUILT_IN if folded(name) in map(folded, names_of(kind)))}
    return [each.label for each in manifest.study.methods if folded(str(each.identity["name"])) in kinds]
