"""Finding one threshold: a quantile of the null statistics, then a check on fresh data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dispsim.calibration.null_sample import EVERYTHING, NullSample, Rate, SampleJob
from dispsim.calibration.records import Calibration, ThresholdRequest
from dispsim.methods.base import Method
from dispsim.simulation.blocks import Source
from dispsim.simulation.jobs import Job, Piece, Rule, job_size, run_jobs, seconds_per_data_set
from dispsim.simulation.spans import Span, windows
from dispsim.simulation.tallies import declared_counts, measures
from dispsim.simulation.workers import Workers
from dispsim.support.arrays import Integers
from dispsim.support.notices import Advance

_DIGITS = 6
_PILOT_GROWTH = 8
_SMALLEST_PILOT = 100


def work_of(request: ThresholdRequest) -> int:
    """The data sets that `find_threshold` simulates."""
    return sum(_stages(request.size)) + request.size


def find_threshold(request: ThresholdRequest, workers: Workers, advance: Advance) -> Calibration:
    method, level, model = request.method, request.level, request.model
    sampler = Sampler(Source.of(model, request.seed, "calibration"), method, workers, advance)
    # Each pilot narrows the range in which the next, larger sample needs exact statistics.
    bracket = EVERYTHING
    for size in _stages(request.size):
        (sample,) = sampler.sample(size, (request.rate,), bracket, _DIGITS)
        if not sample.holds(level):
            bracket = EVERYTHING
            (sample,) = sampler.sample(size, (request.rate,), bracket, _DIGITS)
        margin = 3.5 * math.sqrt(level * (1 - level) / size) + 5 / size
        bracket = sample.bracket(level, margin, bracket)
    threshold = sample.threshold(level)

    effects = len(model.design.effects)
    fresh = Sampler(Source.of(model, request.seed, "check"), method, workers, advance)
    tally = fresh.tally(request.size, threshold)[None]
    rates = {name: float(values[0]) for name, values in measures(tally, effects, 0).items()}
    # The threshold's error is the rate's, carried through the null distribution.
    error = rates[f"{request.rate}_se"]
    spread = abs(sample.threshold(level + 2 * error) - sample.threshold(level - 2 * error))
    return Calibration(
        subject=request.subject,
        method=method.name,
        identity=method.identity(),
        runs=model.design.runs,
        dispersion=model.set_text(model.dispersion),
        delta=model.delta,
        rate=request.rate,
        level=level,
        threshold=threshold,
        threshold_se=float(f"{spread / 4:.3g}"),
        replicates=request.size,
        seed=request.seed,
        ier=rates["ier"],
        ier_se=rates["ier_se"],
        eer=rates["eer"],
        eer_se=rates["eer_se"],
        declared=(declared_counts(tally, effects, 0)[0] / request.size).tolist(),
    )


def _stages(replicates: int) -> list[int]:
    sizes = [replicates]
    while sizes[0] >= _SMALLEST_PILOT * _PILOT_GROWTH:
        sizes.insert(0, sizes[0] // _PILOT_GROWTH)
    return sizes


@dataclass(frozen=True)
class Sampler:
    """Runs one method over the first replicates of one source, on the workers."""

    source: Source
    method: Method
    workers: Workers
    advance: Advance

    def sample(self, size: int, rates: tuple[Rate, ...], bracket: tuple[float, float], digits: int) -> list[NullSample]:
        totals: list[NullSample] = []

        def take(samples: list[NullSample]) -> None:
            totals[:] = [a + b for a, b in zip(totals, samples, strict=True)] if totals else samples
            self.advance(samples[0].total // (len(self.source.coefficients) if rates[0] == "ier" else 1))

        spans = self._spans(size, "statistic_near", *bracket)
        jobs = (SampleJob(self.source, self.method, span, rates, bracket, digits) for span in spans)
        self.workers.each(SampleJob.run, jobs, take)
        return totals

    def tally(self, size: int, threshold: float) -> Integers:
        total = np.zeros(2 * len(self.source.coefficients) + 1, np.int64)

        def take(pieces: list[Piece]) -> None:
            for piece in pieces:
                total[:] += piece.counts
                self.advance(piece.stop - piece.start)

        rules = (Rule("", self.method, threshold),)
        jobs = ([Job(self.source, rules, span, size)] for span in self._spans(size, "decide", threshold))
        self.workers.each(run_jobs, jobs, take)
        return total

    def _spans(self, size: int, action: str, *arguments: float) -> Iterator[Span]:
        seconds = seconds_per_data_set(self.source, self.method, action, *arguments, most=size // 16)
        # A statistic takes eight times the room of a decision.
        return windows((0, size), job_size(seconds, 8 * len(self.source.coefficients), size, self.workers.count()))
