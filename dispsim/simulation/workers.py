"""Handing tasks to workers, wherever those run."""

from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from threadpoolctl import threadpool_limits

from dispsim.support import interrupts

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_QUEUED = 4000  # beyond two for each worker


@dataclass(frozen=True)
class Workers:
    executor: Executor | None  # None: this process
    count: Callable[[], int]  # a cluster's can change during a run
    check: Callable[[], None] = lambda: None  # raises if a worker is lost for good
    tasks_ahead: int = 2  # queued for each worker

    def each(
        self,
        function: Callable[[Task], Result],
        tasks: Iterable[Task],
        take: Callable[[Result], object],
        meanwhile: Callable[[], object] = lambda: None,
    ) -> None:
        """Hand each task's result to `take`, in any order. Tasks are drawn only as workers need them."""
        if self.executor is None:
            for task in tasks:
                result = function(task)
                with interrupts.deferred():
                    take(result)
                    meanwhile()
            return
        waiting = iter(tasks)
        running: set[Future[Result]] = set()
        with interrupts.deferred():
            while True:
                count = self.count()
                queued = max(min(self.tasks_ahead * count, _MOST_QUEUED), 2 * count) + 1
                room = max(queued - len(running), 0)
                running |= {self.executor.submit(function, task) for task in islice(waiting, room)}
                if not running:
                    return
                done, running = wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
                for future in sorted(done, key=lambda each: each.cancelled() or each.exception() is not None):
                    take(future.result())
                interrupts.check()
                self.check()
                meanwhile()


def one_blas_thread() -> None:
    import numpy  # noqa: F401  (threadpoolctl sees only libraries that are loaded)

    threadpool_limits(limits=1, user_api="blas")
