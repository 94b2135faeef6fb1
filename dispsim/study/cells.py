"""Scenarios become cells: one for each Δ and each size of the location effects."""

from collections.abc import Iterator
from typing import Literal

from dispsim.designs.design import Design
from dispsim.model import Model, Term
from dispsim.study.document import Document, Steps
from dispsim.study.schema import Effects, Scenario, ScenarioFile
from dispsim.study.study import Cell
from dispsim.support import limits
from dispsim.support.errors import InputError, shown
from dispsim.support.notices import log

Terms = tuple[Term, ...]


def expand(file: ScenarioFile, design: Design, document: Document) -> list[Cell]:
    """The cells in the file's order. One that several scenarios ask for is simulated once."""
    _check_count(file, document)
    keep: dict[Model, int] = {}
    for position, scenario in enumerate(file.scenarios or [Scenario()]):
        for model in _models(file, scenario, design, document, ("scenarios", position)):
            keep[model] = max(keep.get(model, 0), scenario.keep)
    return [Cell(model, count) for model, count in keep.items()]


def _check_count(file: ScenarioFile, document: Document) -> None:
    count = 0
    for position, scenario in enumerate(file.scenarios):
        deltas = len(scenario.delta or file.delta) if _on_grid(scenario.dispersion) else 1
        count += deltas * (len(_location_sizes(file, scenario)[1]) if _on_grid(scenario.location) else 1)
        if count > limits.MAX_CELLS:
            raise InputError(
                f"{document.place('scenarios', position)}: this takes the study past the limit of "
                f"{limits.MAX_CELLS:,} cells; thin the grid or split the study"
            )


def _on_grid(effects: Effects) -> bool:
    return bool(effects) and isinstance(effects, list)


def _location_sizes(file: ScenarioFile, scenario: Scenario) -> tuple[Literal["epower", "beta"], list[float]]:
    sizes = scenario if scenario.epower or scenario.beta else file
    return ("beta", sizes.beta) if sizes.beta and _on_grid(scenario.location) else ("epower", sizes.epower)


def _models(
    file: ScenarioFile, scenario: Scenario, design: Design, document: Document, steps: Steps
) -> Iterator[Model]:
    sized_by, sizes = _location_sizes(file, scenario)
    for key, kind in (("delta", "dispersion"), ("epower", "location"), ("beta", "location")):
        effects, own_sizes = getattr(scenario, kind), getattr(scenario, key)
        if own_sizes and isinstance(effects, dict):
            raise InputError(
                f"{document.place(*steps, key)}: {key} clashes with the sizes written beside the {kind} effects; "
                "remove it, or list the effects without sizes"
            )
        if own_sizes and not effects and (key, own_sizes) != ("delta", [1]):
            log.warning(f"{document.place(*steps, key)}: {key} is ignored, as this scenario has no {kind} effect")
    dispersions = _sets("dispersion", scenario.dispersion, scenario.delta or file.delta, design, document, steps)
    locations = _sets("location", scenario.location, sizes, design, document, steps)
    for dispersion in dispersions:
        with document.at(*steps, "dispersion"):
            Model(design, dispersion, variance=file.variance).variances()
    for location in locations:
        for dispersion in dispersions:
            yield Model(design, dispersion, location, sized_by, file.variance, file.errors)


def _sets(
    kind: str, effects: Effects, grid: list[float], design: Design, document: Document, steps: Steps
) -> list[Terms]:
    """The scenario's effects of one kind, in the design's order, at each of their sizes."""
    named: dict[int, tuple[int, str]] = {}
    for position, name in enumerate(effects):
        place = document.place(*steps, kind, name if isinstance(effects, dict) else position)
        try:
            column, sign = design.find(name)
        except InputError as error:
            raise InputError(f"{place}: {kind} {error}") from None
        if column in named:
            same = "aliases of each other, so one effect" if design.generators else "one effect,"
            raise InputError(
                f"{place}: {kind} effects {shown(named[column][1])} and {shown(name)} are {same} listed twice; keep one"
            )
        named[column] = sign, name
    ordered = sorted(named.items())
    if isinstance(effects, dict):
        return [tuple(Term(column, sign, effects[name]) for column, (sign, name) in ordered)]
    if effects and not grid:
        keys = "`delta`" if kind == "dispersion" else "`epower` or `beta`"
        raise InputError(
            f"{document.place(*steps, kind)}: {kind} effect {shown(effects[0])} has no size; "
            f"give {keys} in this scenario or at the top of the file"
        )
    return [tuple(Term(column, sign, size) for column, (sign, _) in ordered) for size in grid] if effects else [()]
