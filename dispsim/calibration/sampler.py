"""One method on null data sets, on the workers."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dispsim.calibration.null_sample import NullSample, Rate
from dispsim.calibration.parts import Arrays, Part, SavedParts, run_part
from dispsim.methods.base import Method
from dispsim.simulation.blocks import Source
from dispsim.simulation.jobs import job_size, seconds_per_data_set
from dispsim.simulation.spans import Span, windows
from dispsim.simulation.tallies import tally
from dispsim.simulation.workers import Workers
from dispsim.support.arrays import Integers
from dispsim.support.hashes import content_key
from dispsim.support.notices import Advance

_WORTH_SAVING_SECONDS = 1.0


@dataclass(frozen=True)
class Workplace:
    """Where a calibration runs, and where it saves its progress."""

    workers: Workers
    advance: Advance
    folder: Path | None = None
    found_elsewhere: Callable[[], bool] = lambda: False
    compiled: bool = False


@dataclass(frozen=True)
class SampleJob:
    source: Source
    method: Method
    span: Span
    rates: tuple[Rate, ...]
    bracket: tuple[float, float]
    digits: int

    def run(self) -> Arrays:
        """Values and counts for each rate. The IER takes every statistic, and the EER each data set's most extreme."""
        batches = self.source.batches(*self.span)
        every = np.concatenate([batch.apply(self.method, "statistic_near", *self.bracket) for batch in batches])
        small = self.method.small_is_active
        extreme = np.minimum if small else np.maximum
        samples = (
            NullSample.of(every if rate == "ier" else extreme.reduce(every.T.copy()), self.bracket, self.digits, small)
            for rate in self.rates
        )
        return [np.array([sample.values, sample.counts]) for sample in samples]


@dataclass(frozen=True)
class TallyJob:
    source: Source
    method: Method
    span: Span
    threshold: float

    def run(self) -> Arrays:
        none_active = np.zeros(len(self.source.coefficients), np.bool_)
        batches = self.source.batches(*self.span)
        return [tally(batch.apply(self.method, "decide", self.threshold), none_active) for batch in batches]


@dataclass(frozen=True)
class Sampler:
    """Runs one method over the first replicates of one source."""

    source: Source
    method: Method
    workplace: Workplace

    def sample(self, size: int, rates: tuple[Rate, ...], bracket: tuple[float, float], digits: int) -> list[NullSample]:
        totals: list[NullSample] = []

        def take(count: int, arrays: Arrays) -> None:
            sizes = (count * (len(self.source.coefficients) if rate == "ier" else 1) for rate in rates)
            samples = [
                NullSample(values, counts.astype(np.int64), total, self.method.small_is_active)
                for (values, counts), total in zip(arrays, sizes, strict=True)
            ]
            totals[:] = [a + b for a, b in zip(totals, samples, strict=True)] if totals else samples

        def job(span: Span) -> SampleJob:
            return SampleJob(self.source, self.method, span, rates, bracket, digits)

        self._each(size, job, take, self._seconds(size, "statistic_near", *bracket), (rates, bracket, digits))
        return totals

    def tally(self, size: int, threshold: float) -> Integers:
        total = np.zeros(2 * len(self.source.coefficients) + 1, np.int64)

        def take(count: int, arrays: Arrays) -> None:
            total[:] += sum(arrays)

        def job(span: Span) -> TallyJob:
            return TallyJob(self.source, self.method, span, threshold)

        self._each(size, job, take, self._seconds(size, "decide", threshold), threshold)
        return total

    def _seconds(self, size: int, action: str, *arguments: float) -> float:
        return seconds_per_data_set(self.source, self.method, action, *arguments, most=size // 16)

    def _each(
        self, size: int, job: Callable[[Span], Part], take: Callable[[int, Arrays], None], seconds: float, asked: object
    ) -> None:
        workplace = self.workplace

        def count(span: Span, arrays: Arrays) -> None:
            take(span[1] - span[0], arrays)
            workplace.advance(span[1] - span[0])

        # A statistic takes eight times the room of a decision.
        step = job_size(seconds, 8 * len(self.source.coefficients), size, workplace.workers.count())
        name = content_key(self.source.stream, self.method.identity(), size, repr(asked))
        if workplace.folder and (seconds * size > _WORTH_SAVING_SECONDS or os.path.isdir(workplace.folder / name)):  # noqa: PTH112 (never raises)
            SavedParts(workplace.folder / name, workplace.found_elsewhere).compute(
                size, step, job, workplace.workers, count
            )
        else:
            workplace.workers.each(run_part, map(job, windows((0, size), step)), lambda result: count(*result))
