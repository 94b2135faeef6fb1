"""A validated study: what to simulate, and with which methods."""

from dataclasses import dataclass
from pathlib import Path

from dispsim.designs.design import Design
from dispsim.methods.labelled import LabelledMethod
from dispsim.model import Model
from dispsim.study.schema import Target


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
    methods: list[LabelledMethod]
    target: Target
    cells: list[Cell]
    path: Path | None  # None for a dict
    text: str
    against: tuple[str, ...] = ()  # the labels of the baselines
    faulty: bool = False  # whether the file has that key
    every: bool = False

    @property
    def place(self) -> str:
        return str(self.path or "the study")
