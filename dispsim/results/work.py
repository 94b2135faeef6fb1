"""Computing what a results folder lacks, and saving it as it comes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import TypeVar

from dispsim.methods.dispersion.sequential import selecting_at
from dispsim.results.checkpoints import Writer
from dispsim.results.manifest import Compared, Entry, Manifest
from dispsim.results.saved import Saved
from dispsim.simulation.blocks import BLOCK, Source
from dispsim.simulation.jobs import Job, Pair, Piece, Rule, bundled, job_size, run_jobs, seconds_to_decide
from dispsim.simulation.paths import compiled_loop, loops_work, worth_compiling
from dispsim.simulation.spans import Shard, Span, windows
from dispsim.simulation.workers import Workers
from dispsim.study.study import Study
from dispsim.support import interrupts
from dispsim.support.notices import progress

Tallied = TypeVar("Tallied", int, Compared)  # a method, or a pair of them


@dataclass(frozen=True, slots=True)
class Gap:
    """Replicates of one cell that the same tallies lack. Methods go by their positions in the study."""

    cell: int
    methods: tuple[int, ...]
    compared: tuple[Compared, ...]  # those whose paired tallies are lacking
    span: Span
    end: int
    kept: bool

    @property
    def applied(self) -> set[int]:
        return {*self.methods, *chain.from_iterable(self.compared)}


@dataclass(frozen=True)
class Work:
    """Amounts count one method on one replicate."""

    gaps: list[Gap]
    missing: int
    total: int

    @classmethod
    def plan(cls, manifest: Manifest, saved: Saved, shard: Shard) -> "Work":
        gaps, missing, total = [], 0, 0
        for cell, (start, stop) in shard.spans(len(manifest.study.cells), manifest.study.replicates):
            for kept, entries, end in manifest.wanted(cell):
                span = start, min(stop, end)
                own = _lacking(dict(enumerate(entries)), saved, span)
                paired = _lacking({} if kept else manifest.pairs(cell), saved, span)
                total += len(own) * max(span[1] - span[0], 0)
                edges = {edge for spans in (*own.values(), *paired.values()) for each in spans for edge in each}
                for part in pairwise(sorted(edges)):
                    gap = Gap(cell, _covering(own, part), _covering(paired, part), part, end, kept)
                    if keys := {entries[method].key for method in gap.applied}:
                        gaps.append(gap)
                        missing += len(keys) * (part[1] - part[0])
        return cls(gaps, missing, total)

    def do(self, study: Study, manifest: Manifest, folder: Path, workers: Workers, numpy_seconds: list[float]) -> bool:
        """`numpy_seconds` is what each method takes on one data set. Returns whether compiled loops were used."""
        compiled, seconds = self._path(study, manifest, workers, numpy_seconds)
        writer = Writer(folder)
        methods = len(study.methods)
        size = job_size(seconds, methods * len(study.design.effects), self.missing // methods, workers.count())
        tallies = sum((len(gap.methods) + len(gap.compared)) * (gap.span[1] - gap.span[0]) for gap in self.gaps)
        with progress("Simulating", tallies) as advance:

            def take(pieces: list[Piece]) -> None:
                writer.add(pieces)
                advance(sum(piece.stop - piece.start for piece in pieces))

            try:
                workers.each(
                    run_jobs, bundled(self._jobs(study, manifest, size, compiled), seconds), take, writer.save_if_due
                )
            finally:
                with interrupts.deferred():
                    writer.save()
        return compiled and loops_work()

    def _path(
        self, study: Study, manifest: Manifest, workers: Workers, numpy_seconds: list[float]
    ) -> tuple[bool, float]:
        """Whether to use the compiled loops, and what all the methods then take on one data set."""
        amounts = Counter[int]()
        for gap in self.gaps:
            for method in gap.applied:
                amounts[method] += gap.span[1] - gap.span[0]
        waits = [
            (study.methods[i].method, numpy_seconds[i] * amount / workers.count()) for i, amount in amounts.items()
        ]
        if not worth_compiling(waits, study.design):
            return False, sum(numpy_seconds)
        # This also compiles them, once, before any worker needs them.
        source = Source.of(study.cells[0].model, study.seed, "timing", compiled=True)
        with_loops = sum(
            seconds_to_decide(source, each.method, each.threshold, study.replicates)
            if compiled_loop(each.method, study.design)
            else seconds
            for each, seconds in zip(study.methods, numpy_seconds, strict=True)
        )
        return (True, with_loops) if loops_work() else (False, sum(numpy_seconds))

    def _jobs(self, study: Study, manifest: Manifest, size: int, compiled: bool) -> Iterator[Job]:
        def rule(entry: Entry) -> Rule:
            record, method = manifest.thresholds[entry.rule], study.methods[entry.rule % len(study.methods)].method
            return Rule(entry.key, selecting_at(method, record.location_threshold), record.threshold)

        for gap in self.gaps:
            source = Source.of(study.cells[gap.cell].model, study.seed, compiled=compiled)
            entries = manifest.entries(gap.cell, kept=gap.kept)
            applied = {method: rule(entries[method]) for method in gap.applied}
            rules = tuple(applied[method] for method in gap.methods)
            paired = manifest.pairs(gap.cell)
            pairs = tuple(Pair(paired[each].key, applied[each.method], applied[each.baseline]) for each in gap.compared)
            for span in windows(gap.span, min(size, BLOCK) if gap.kept else size):
                yield Job(source, rules, span, gap.end, gap.kept, pairs)


def _lacking(entries: dict[Tallied, Entry], saved: Saved, span: Span) -> dict[Tallied, tuple[Span, ...]]:
    """By method or pair. Of those that differ only in their labels, one stands for all."""
    return {method: saved.gaps(key, span) for key, method in {each.key: i for i, each in entries.items()}.items()}


def _covering(lacking: dict[Tallied, tuple[Span, ...]], part: Span) -> tuple[Tallied, ...]:
    return tuple(method for method, spans in lacking.items() if any(start <= part[0] < stop for start, stop in spans))
