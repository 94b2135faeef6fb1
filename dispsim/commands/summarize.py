"""`summarize`: merge a results folder and return its error rates and power."""

import math
from collections.abc import Iterable
from dataclasses import replace

import pyarrow as pa

from dispsim.commands.options import as_names, option
from dispsim.methods.registry import BUILT_IN, names_of
from dispsim.results.manifest import Manifest
from dispsim.results.reading import Results, open_results
from dispsim.support.errors import InputError, listed, shown, suggestion
from dispsim.support.files import PathLike
from dispsim.support.names import folded
from dispsim.support.numerals import number_text, parse_number


def summarize(
    folder: PathLike | None = None,
    *,
    methods: Iterable[str] = (),
    epower: float | None = None,
    delta: float | None = None,
    partial: bool = False,
) -> pa.Table:
    """Return summary.csv's table for a results folder (default: the newest under results/).

    Shards are merged, and the folder's tables written. Unless `partial`, missing work raises IncompleteError.
    """
    return selected(open_results(folder, partial=partial), methods, epower, delta).summary


def selected(results: Results, methods: Iterable[str], epower: object, delta: object) -> Results:
    names = as_names(methods)
    allowed: dict[str, set[object]] = {}
    if names:
        allowed["method"] = {label for name in names for label in _labels(name, results.manifest)}
    for column, text in (("epower", epower), ("delta", delta)):
        if (value := option(f"--{column}", text, parse_number)) is not None:
            present = sorted({getattr(cell, column) for cell in results.manifest.study.cells} - {None})
            allowed[column] = {each for each in present if math.isclose(each, value)}
            if not allowed[column]:
                choices = listed(map(number_text, present)) or "none"
                raise InputError(f"--{column}: no cell has {number_text(value)}; this study has {choices}")
    summary = results.summary
    for column, values in allowed.items():
        summary = summary.filter(pa.array([each in values for each in summary[column].to_pylist()], pa.bool_()))
    return replace(results, summary=summary)


def _labels(name: str, manifest: Manifest) -> list[str]:
    """The method with this label, or else all those of the kind that it names."""
    if exact := [label for label in manifest.labels if label.casefold() == name.casefold()]:
        return exact
    kinds = {folded(name), *(folded(kind.name) for kind in BUILT_IN if folded(name) in map(folded, names_of(kind)))}
    if labels := [each.label for each in manifest.study.methods if folded(str(each.identity["name"])) in kinds]:
        return labels
    raise InputError(f"--method: this study has no method {shown(name)}; {suggestion(name, manifest.labels)}")
