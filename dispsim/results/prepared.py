"""A run whose input has passed every check, and that has not yet touched its folder."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from dispsim.calibration.store import ThresholdStore
from dispsim.results.folder import thresholds_folder
from dispsim.results.manifest import Manifest
from dispsim.simulation.blocks import Source
from dispsim.simulation.jobs import seconds_to_decide
from dispsim.simulation.launch import open_workers
from dispsim.simulation.spans import Shard
from dispsim.study.study import Study
from dispsim.study.thresholds import RequiredThreshold


@dataclass(frozen=True)
class PreparedRun:
    study: Study
    required: list[RequiredThreshold]
    manifest: Manifest
    folder: Path
    shard: Shard
    workers: int | None

    @property
    def store(self) -> ThresholdStore:
        return ThresholdStore(thresholds_folder(self.folder))

    @cached_property
    def seconds(self) -> list[float]:
        """What each method takes on one data set, with numpy."""
        source = Source.of(self.study.cells[0].model, self.study.seed, "timing")
        with open_workers(1):
            return [
                seconds_to_decide(source, each.method, each.threshold, self.study.replicates)
                for each in self.study.methods
            ]
