"""What a worker does: apply methods to a span of one cell's replicates."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispsim.methods.base import Method
from dispsim.methods.dispersion.sequential import selecting_at, uncalibrated_selector
from dispsim.methods.probe import confirm
from dispsim.simulation.blocks import BLOCK, Source
from dispsim.simulation.spans import Span, nested_pieces
from dispsim.simulation.tallies import Outcomes
from dispsim.support.arrays import Floats, Integers

_LONGEST_JOB_SECONDS = 0.6
_SHORTEST_TASK_SECONDS = 0.05  # sending a task to a worker costs about a millisecond
_MOST_DECISIONS = 4_000_000  # held at once
_ANY_THRESHOLD, _ANY_RATIO = 0.2, 2.0  # for timing a probability, and any other statistic


class Rule(NamedTuple):
    """A method at a threshold, and the key to save its results under."""

    key: str
    method: Method
    threshold: float


class Pair(NamedTuple):
    """Two rules, and the key to save the first one's differences from the second under."""

    key: str
    rule: Rule
    against: Rule


class Piece(NamedTuple):
    """A tally of replicates `start` to `stop` or, if they are kept, each decision and estimate."""

    key: str
    start: int
    stop: int
    counts: Integers
    estimates: Floats


@dataclass(frozen=True)
class Job:
    source: Source
    rules: tuple[Rule, ...]
    span: Span
    end: int  # of the cell's replicates
    kept: bool = False
    pairs: tuple[Pair, ...] = ()

    @property
    def applied(self) -> dict[str, Rule]:
        return {rule.key: rule for rule in (*self.rules, *(rule for _, *both in self.pairs for rule in both))}

    def run(self) -> Iterator[Piece]:
        start, stop = self.span
        rules = self.applied
        flags = np.empty((len(rules), stop - start, len(self.source.coefficients)), np.bool_)
        declared = dict(zip(rules, flags, strict=True))
        estimates = np.empty(flags.shape[1:] if self.kept else 0)
        done = 0
        for batch in self.source.batches(start, stop):
            rows = slice(done, done := done + len(batch.estimates))
            for key, rule in rules.items():
                declared[key][rows] = batch.apply(rule.method, "decide", rule.threshold)
            if self.kept:
                estimates[rows] = batch.estimates
        active = {finds: self.source.active(finds) for finds in {rule.method.finds for rule in rules.values()}}
        for first, last in nested_pieces(self.span, self.end):
            rows = slice(first - start, last - start)
            if self.kept:
                counts = {key: declared[key][rows].ravel().astype(np.int64) for key in rules}
            else:
                seen = {key: Outcomes(declared[key][rows], active[rule.method.finds]) for key, rule in rules.items()}
                counts = {rule.key: seen[rule.key].tally() for rule in self.rules}
                counts |= {key: seen[one.key].paired_tally(seen[other.key]) for key, one, other in self.pairs}
            yield from (Piece(key, first, last, each, estimates[rows].ravel()) for key, each in counts.items())


def run_jobs(jobs: list[Job]) -> list[Piece]:
    pieces = [piece for job in jobs for piece in job.run()]
    # Afterwards, so that an edit to a file while the jobs ran is caught too.
    for method in {id(rule.method): rule.method for job in jobs for rule in job.applied.values()}.values():
        confirm(method)
    return pieces


def seconds_per_data_set(source: Source, method: Method, action: str, *arguments: float, most: int = BLOCK) -> float:
    """A quick measurement, which also shows up a faulty plugin before any real work."""
    count, timed = 8, False
    while True:
        began, worked = time.perf_counter(), time.process_time()
        next(source.batches(0, count)).apply(method, action, *arguments)
        seconds = time.perf_counter() - began
        # On a busy machine a short call is mostly a wait for the core, so only the work done can end this early.
        if timed and (time.process_time() - worked > 0.02 or seconds > 0.1 or 4 * count > min(most, BLOCK)):
            return seconds / count
        # The first call fills caches, so it says nothing.
        count, timed = count * (4 if timed else 1), True


def seconds_to_decide(source: Source, method: Method, threshold: float | None, most: int) -> float:
    """Per data set, before any threshold has been calibrated."""
    inner = uncalibrated_selector(method)
    ready = selecting_at(method, _ANY_THRESHOLD if inner and inner.is_probability else _ANY_RATIO)
    return seconds_per_data_set(source, ready, "decide", threshold or _ANY_THRESHOLD, most=most)


def job_size(seconds: float, decisions: int, replicates: int, workers: int) -> int:
    """Replicates in one job: a power of two that is soon done, and leaves several jobs for every worker."""
    shared_out = max(replicates / (4 * workers), _SHORTEST_TASK_SECONDS / seconds)
    most = min(_LONGEST_JOB_SECONDS / seconds, _MOST_DECISIONS / decisions, shared_out)
    return 1 << max(int(most), 1).bit_length() - 1


def bundled(jobs: Iterable[Job], seconds: float) -> Iterator[list[Job]]:
    """Jobs in lists that are worth sending to a worker."""
    bundle, replicates = [], 0
    for job in jobs:
        bundle.append(job)
        replicates += max(job.span[1] - job.span[0], 256)
        if replicates * seconds >= _SHORTEST_TASK_SECONDS or len(bundle) == 100:
            yield bundle
            bundle, replicates = [], 0
    if bundle:
        yield bundle
