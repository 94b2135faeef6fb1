"""A validated study: what to simulate, and with which methods."""

from dataclasses import dataclass
from pathlib import Path

from dispsim.designs.design import Design
from dispsim.methods.base import Method
from dispsim.model import Model
from dispsim.study.schema import Target


@dataclass(frozen=True)
class Entrant:
    """A method as one study uses it."""

    label: str
    method: Method
    threshold: float | None = None  # None: calibrate it


@dataclass(frozen=True, slots=True)
class Cell:
    model: Model
    keep: int


@dataclass(frozen=True)
class Study:
    name: str
    design: Design
    replicates: int
    seed: int
    entrants: list[Entrant]
    target: Target
    cells: list[Cell]
    path: Path
    text: str
