"""Knowing a user's method by what it does: its statistic on a few fixed data sets.

Reading its code cannot show all that it depends on, such as a module that it imports or a file that it reads. So saved
work is reused only if the method's probe is what it was, and a worker's results count only if its probe is ours.
"""

import base64
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dispsim.designs.design import Design
from dispsim.methods.base import DataSets, Method
from dispsim.methods.dispersion.sequential import SequentialTest
from dispsim.support.arrays import Flags, Floats
from dispsim.support.errors import InputError
from dispsim.support.notices import log

# A change to the data sets changes every probe, and so retires all the work that users' methods have saved.
_FEWEST_DATA_SETS = 32
_RUNS_IN_ALL = 2048  # a smaller design gets more data sets, so that a small change shows as often
_TOLERANCE = 1e-4  # relative. Processors differ by up to a tenth of this in single precision
_TIPPED_DATA_SETS = 1  # in which rounding may tip a comparison, and so move a discrete statistic by a whole step
_QUICK_SECONDS = 0.005  # a tenth of the shortest task
_REST_PER_SECOND = 50  # a slower probe is repeated so seldom that it takes 2% of the time

_NEXT_CHECK: dict[str, float] = {}  # in this process, by a witness's token


@dataclass(frozen=True, eq=False)
class Probe:
    """What a method made of the fixed data sets."""

    values: Floats  # a row for each, with NaN where the method failed. Empty if the method does not repeat itself

    @property
    def repeatable(self) -> bool:
        return bool(self.values.size)

    @property
    def text(self) -> str:
        with np.errstate(over="ignore"):
            return base64.b64encode(self.values.astype("<f4").tobytes()).decode()

    def matches_text(self, text: str) -> bool:
        try:
            values = np.frombuffer(base64.b64decode(text, validate=True), "<f4").reshape(self.values.shape)
        except ValueError:  # another shape, or no probe at all
            return False
        return self.matches(Probe(values.astype(np.float64)))

    def matches(self, other: "Probe", tolerance: float = _TOLERANCE, tipped: int = _TIPPED_DATA_SETS) -> bool:
        """Whether the two differ by no more than rounding."""
        if other.values.shape != self.values.shape:
            return False
        # The text holds single precision, so what overflows or vanishes there must do so on both sides.
        with np.errstate(over="ignore"):
            own, theirs = (each.values.astype(np.float32) for each in (self, other))
        sizes = np.abs(own[np.isfinite(own)])
        near_zero = 0.1 * tolerance * float(np.median(sizes)) if sizes.size else 0.0
        close = np.isclose(own, theirs, tolerance, near_zero, equal_nan=True)
        return int(np.count_nonzero(~close.all(axis=1))) <= tipped


_UNREPEATABLE = Probe(np.empty((0, 0)))


@dataclass
class Witness:
    """The probes that a user's method gave in the user's own process. It travels to the workers with the method."""

    who: str
    short_cuts: tuple[str, ...]  # of `decide` and `statistic_near`, those that the user wrote
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    seen: dict[str, tuple[Floats, Probe]] = field(default_factory=dict)  # by design: its contrasts, and the probe
    on_worker: bool = False

    def complaint(self) -> str:
        if self.on_worker:
            return (
                f"{self.who} gives other values on a worker than it gave here on the same data, so the run stopped "
                "without saving them. Most likely a module or a file that it uses has been edited, or is another "
                "version there, or one of its attributes does not survive pickling. Mend that and run again (in a new "
                "Python session, if you edited a module), or use one worker (-j 1)"
            )
        return (
            f"{self.who} now gives other values than it gave on the same data at the start, so the run stopped without "
            "saving them. Most likely a file that it reads has been edited, or it keeps something from one call to the "
            "next. Mend that and run again"
        )


def probe_of(method: Method, design: Design) -> Probe | None:
    """Of a user's method, and of one inside a two-step test. None if all is built in. It is taken only once."""
    parts = [_first_probe(each, witness, design).values for each, witness in _watched(method)]
    if not parts:
        return None
    return Probe(np.hstack(parts)) if all(part.size for part in parts) else _UNREPEATABLE


def confirm(method: Method) -> None:
    """Raise InputError unless a user's method still does, in this process, what it did in the user's at the start."""
    for each, witness in _watched(method):
        if (began := time.monotonic()) < _NEXT_CHECK.get(witness.token, 0):
            continue
        worked = time.thread_time()
        for contrasts, expected in witness.seen.values():
            if expected.repeatable and not expected.matches(_taken(each, witness, contrasts)):
                raise InputError(witness.complaint())
        if (seconds := time.thread_time() - worked) > _QUICK_SECONDS:
            _NEXT_CHECK[witness.token] = began + _REST_PER_SECOND * seconds


def _watched(method: Method) -> Iterator[tuple[Method, Witness]]:
    if witness := getattr(type(method), "_witness_of", None):
        yield method, witness(method)
    if isinstance(method, SequentialTest) and method.location.method:
        yield from _watched(method.location.method)


def _first_probe(method: Method, witness: Witness, design: Design) -> Probe:
    if design.key not in witness.seen:
        probe, again = (_taken(method, witness, design.contrasts) for _ in range(2))
        if not probe.matches(again, _TOLERANCE / 10, tipped=0):
            if all(earlier.repeatable for _, earlier in witness.seen.values()):
                log.warning(
                    f"{witness.who} gives other values each time on the same data, so its tables cannot be "
                    "reproduced, and a change to a module or a file that it uses goes unseen; draw its random numbers "
                    "from data.rng, with `randomised = True`"
                )
            probe = _UNREPEATABLE
        witness.seen[design.key] = design.contrasts, probe
    return witness.seen[design.key][1]


def _taken(method: Method, witness: Witness, contrasts: Floats) -> Probe:
    estimates, active = _fixed_data(contrasts)

    def applied(function: Callable[[DataSets], Any], rows: slice = slice(None)) -> Floats:
        """A failure is no error here, since the study's own data sets may never meet it."""
        location = active[rows] if isinstance(method, SequentialTest) else None
        with suppress(InputError):
            data = DataSets(estimates[rows], contrasts, randomised=method.randomised, location=location)
            return np.asarray(function(data), np.float64)
        if rows != slice(None):
            return np.full(estimates[rows].shape, np.nan)
        return np.vstack([applied(function, slice(row, row + 1)) for row in range(len(estimates))])

    parts = [statistic := applied(method.statistic)]
    if witness.short_cuts and (found := statistic[np.isfinite(statistic)]).size:
        # A little off the quantile, which may be a value that a discrete statistic takes.
        threshold = 0.9973 * float(np.quantile(found, 0.15 if method.small_is_active else 0.85))
        routes: dict[str, Callable[[DataSets], Flags]] = {
            "decide": lambda data: method.decide(data, threshold),
            "statistic_near": lambda data: method.passes(method.statistic_near(data, threshold, threshold), threshold),
        }
        parts += [applied(routes[name]) for name in witness.short_cuts]
    return Probe(np.hstack(parts))


def _fixed_data(contrasts: Floats) -> tuple[Floats, Flags]:
    """Estimates, and which are active: from none to a third. Some have unequal variances, a fault or a huge effect."""
    runs, effects = contrasts.shape
    count = max(_RUNS_IN_ALL // runs, _FEWEST_DATA_SETS)
    rng = np.random.RandomState(1)  # the one generator whose streams numpy promises never to change
    errors = rng.standard_normal((count, runs))
    deltas, columns = 400 ** rng.random_sample((count, 1)), rng.randint(effects, size=count)
    errors[1::3] *= (deltas ** (contrasts.T[columns] / 4))[1::3]
    errors[2::5, 0] += 5
    active = rng.random_sample((count, effects)) < np.linspace(-0.1, 1 / 3, count)[:, None]
    sizes = rng.uniform(2, 8, active.shape) * rng.choice([-1, 1], active.shape) / runs**0.5
    sizes[3::7] *= 8
    return errors @ contrasts / runs + active * sizes, active
