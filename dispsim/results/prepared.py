"""A run whose input has passed every check, and what came of it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pyarrow as pa

from dispsim.calibration.store import ThresholdStore
from dispsim.results.editions import StudyEditions
from dispsim.results.folder import thresholds_folder
from dispsim.results.manifest import Manifest
from dispsim.results.reading import Results
from dispsim.results.tables import SUMMARY_SCHEMA, cell_table, schema_for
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
    editions: StudyEditions

    @property
    def store(self) -> ThresholdStore:
        return ThresholdStore(thresholds_folder(self.folder), editions=self.editions.numbers)

    @cached_property
    def seconds(self) -> list[float]:
        """What each method takes on one data set, with numpy."""
        source = Source.of(self.study.cells[0].model, self.study.seed, "timing")
        with open_workers(1):
            return [
                seconds_to_decide(source, each.method, each.threshold, self.study.replicates)
                for each in self.study.methods
            ]


@dataclass(frozen=True)
class RunOutcome:
    prepared: PreparedRun
    results: Results | None = None  # None for a dry run, and for one shard of several
    path: str | None = None  # numpy or numba. None for a dry run and for a merge

    @property
    def dry(self) -> bool:
        return self.results is None and self.path is None

    def table(self) -> pa.Table:
        study = self.prepared.manifest.study
        if self.results:
            return self.results.summary
        return cell_table(study.cells) if self.dry else schema_for(study, SUMMARY_SCHEMA).empty_table()
