"""Random streams. A replicate depends on the seed, the cell's content and its own number, and on nothing else."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dispsim.methods.base import DataSets, Finds, Method
from dispsim.methods.dispersion.sequential import LocationModel, SequentialTest
from dispsim.model import Errors, Model
from dispsim.simulation.paths import give_up_loops, loops_work
from dispsim.support.arrays import Flags, Floats
from dispsim.support.hashes import content_key

STREAM_VERSION = 1  # raise it with any change here that alters a data set
BLOCK = 4096  # replicates that share one stream
GROUP = 64  # replicates that a randomised method always sees together
# Ratios of runs' standard deviations from which float32 was seen to change LN97's decisions.
_LOPSIDED_STEP = 60  # between neighbours in size
_LOPSIDED_RANGE = 1e6


@dataclass(frozen=True)
class Source:
    """A cell, reduced to what a worker needs to draw its data sets."""

    stream: str
    contrasts: Floats
    deviations: Floats
    coefficients: Floats
    errors: Errors
    dispersed: tuple[int, ...]  # the columns that are dispersion effects
    compiled: bool = False  # whether methods use their compiled loops
    faulty: float = 0

    @classmethod
    def of(cls, model: Model, seed: int, purpose: str = "study", *, compiled: bool = False) -> "Source":
        stream, deviations = stream_key(model, seed, purpose), np.sqrt(model.variances())
        contrasts, coefficients = model.design.contrasts, model.coefficients()
        return cls(stream, contrasts, deviations, coefficients, model.errors, model.dispersed, compiled, model.faulty)

    def active(self, finds: Finds) -> Flags:
        """The effects that a method of this kind should declare."""
        if finds == "location":
            return np.asarray(self.coefficients != 0)
        return np.isin(np.arange(len(self.coefficients)), self.dispersed)

    def batches(self, start: int, stop: int) -> Iterator["Batch"]:
        """Replicates `start` to `stop`, block by block."""
        _keep_freed_memory()
        runs = len(self.contrasts)
        loadings = self.contrasts * (self.deviations / runs)[:, None]
        ordered = np.sort(self.deviations)
        lopsided = bool(
            (ordered[1:] > _LOPSIDED_STEP * ordered[:-1]).any()
            or self.faulty > _LOPSIDED_STEP
            or ordered[-1] * max(self.faulty, 1) > _LOPSIDED_RANGE * ordered[0]
        )
        for block in range(start // BLOCK, -(-stop // BLOCK)):
            first, last = max(start - block * BLOCK, 0), min(stop - block * BLOCK, BLOCK)
            seed = (int(self.stream, 16), block)
            noise = self.errors.draw(np.random.Generator(np.random.SFC64(seed)), (last + -last % GROUP, runs))
            if self.faulty:
                faults = np.random.Generator(np.random.SFC64(seed).spawn(1)[0]).integers(2 * runs, size=BLOCK)
                run, negative = np.divmod(faults[: len(noise)], 2)
                noise[np.arange(len(noise)), run] += self.faulty * (1 - 2 * negative)
            estimates = noise[first - first % GROUP :] @ loadings
            for column in np.flatnonzero(self.coefficients):
                estimates[:, column] += self.coefficients[column]
            yield Batch(estimates, self, seed, first, last, lopsided)


@dataclass(frozen=True)
class Batch:
    """Replicates `first` to `last` of one block."""

    groups: Floats  # their estimates, widened to whole groups
    source: Source
    seed: tuple[int, ...]
    first: int
    last: int
    lopsided: bool
    shared: dict[object, Any] = field(default_factory=dict)  # among the methods

    @property
    def estimates(self) -> Floats:
        return self._trimmed(self.groups)

    def apply(self, method: Method, action: str, *arguments: float) -> NDArray[Any]:
        """Call the method's `action`, so that no replicate's result depends on how the block was cut."""
        seed = (*self.seed, _method_stream(method.name))
        function, contrasts = getattr(method, action), self.source.contrasts
        if not method.randomised:
            whole = DataSets(
                self.estimates,
                contrasts,
                seed,
                self.first,
                lopsided=self.lopsided,
                location=self._located(method.location) if isinstance(method, SequentialTest) else None,
                compiled=self.source.compiled and loops_work(),
                shared=self.shared,
            )
            try:
                return np.asarray(function(whole, *arguments))
            except Exception as error:
                if not whole.compiled:
                    raise
                with_numpy = np.asarray(function(replace(whole, compiled=False), *arguments))
                give_up_loops(error)
                return with_numpy
        groups = enumerate(np.split(self.groups, len(self.groups) // GROUP), start=self.first // GROUP)
        data = (DataSets(rows, contrasts, (*seed, group), randomised=True) for group, rows in groups)
        return self._trimmed(np.concatenate([function(each, *arguments) for each in data]))

    def _located(self, model: LocationModel) -> Flags:
        """What the model's method declares is what it would declare if the study listed it."""
        if model.method is None:
            columns = np.arange(self.groups.shape[1])
            flags = self.source.active("location") if model.stated is None else np.isin(columns, model.stated)
            return np.broadcast_to(flags, self.estimates.shape)
        if (key := content_key(model.method.identity(), model.threshold)) not in self.shared:
            self.shared[key] = self.apply(model.method, "decide", model.threshold)
        return np.asarray(self.shared[key])

    def _trimmed(self, rows: NDArray[Any]) -> NDArray[Any]:
        return rows[self.first % GROUP :][: self.last - self.first]


def stream_key(model: Model, seed: int, purpose: str = "study") -> str:
    return content_key(STREAM_VERSION, purpose, seed, model.content())


@cache
def _method_stream(name: str) -> int:
    return int(content_key(name), 16)


@cache
def _keep_freed_memory() -> None:
    # Once glibc has freed one large array it stops returning smaller ones to the system, which otherwise
    # slows every block with page faults. The array is never touched, so it takes no memory.
    np.empty(30_000_000, np.uint8)
