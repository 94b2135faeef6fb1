"""The options with which `summarize` and `report` pick some of a study's methods, cells and measures."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import pyarrow as pa

from dispsim.commands.options import as_names
from dispsim.methods.registry import BUILT_IN, names_of
from dispsim.results.manifest import Manifest
from dispsim.results.reading import Results
from dispsim.simulation.tallies import MEASURES
from dispsim.support.errors import InputError, at, listed, shown, suggestion
from dispsim.support.names import folded
from dispsim.support.numerals import number_text, parse_number

Sizes = float | str | Iterable[float | str] | None

_SIZE_NAMES = {"epower": "EPower", "delta": "Δ", "faulty": "a faulty run of"}


@dataclass(frozen=True, kw_only=True)
class FilterOptions:
    """As the user gave them; the methods check them."""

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
