"""Where tasks run: in this process, in a process pool, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from multiprocessing.connection import wait as wait_until_closed
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from dispsim import interrupts
from dispsim.errors import DispsimError

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    executor: Executor | None  # None: this process
    count: Callable[[], int]  # a cluster's can change during a run
    check: Callable[[], None] = lambda: None  # raises if a worker is lost for good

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
                room = max(2 * self.count() + 1 - len(running), 0)
                running |= {self.executor.submit(function, task) for task in islice(waiting, room)}
                if not running:
                    return
                done, running = wait(running, timeout=0.1, return_when=FIRST_COMPLETED)
                for future in sorted(done, key=lambda each: each.cancelled() or each.exception() is not None):
                    take(future.result())
                interrupts.check()
                self.check()
                meanwhile()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    size = count or available_cores()
    with threadpool_limits(limits=1, user_api="blas"):
        if scheduler is not None:
            from dispsim.simulation.cluster import open_cluster

            with open_cluster(scheduler) as workers:
                yield workers
        elif size == 1:
            yield Workers(None, lambda: 1)
        else:
            with _open_pool(min(size, 61) if sys.platform == "win32" else size) as workers:
                yield workers


class _Pool(ProcessPoolExecutor):
    def submit(self, function: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        # A submission may start a worker, which must not hear Ctrl-C before it is ready to ignore it.
        _block_signals(True)
        try:
            return super().submit(function, *args, **kwargs)
        finally:
            _block_signals(False)

    def check(self) -> None:
        # The pool's own thread misses a death if the worker died halfway through a reply.
        if wait_until_closed([process.sentinel for process in self._workers()], timeout=0):
            raise BrokenExecutor

    def kill(self) -> None:
        for process in self._workers():
            process.kill()
        # With no writer left, that thread stops waiting for the rest of such a reply.
        self._result_queue._writer.close()  # type: ignore[attr-defined]

    def _workers(self) -> list[BaseProcess]:
        return list((self._processes or {}).values())


@contextmanager
def _open_pool(size: int) -> Iterator[Workers]:
    with interrupts.deferred():
        pool = _Pool(size, initializer=_start_worker)
    try:
        yield Workers(pool, lambda: size, pool.check)
    except BaseException as error:
        pool.kill()
        if not isinstance(error, BrokenExecutor):
            raise
        # A scheduler signals every process of a job, and the workers may hear it first.
        time.sleep(0.3)
        interrupts.check()
        raise DispsimError(
            "a worker process died, perhaps killed for lack of memory. Finished work is saved; "
            "run the same command again to resume, with fewer workers (-j) if it recurs. "
            "(A Python script must call dispsim under `if __name__ == '__main__':`.)"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _block_signals(blocked: bool) -> None:
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if blocked else signal.SIG_UNBLOCK, interrupts.SIGNALS)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _block_signals(False)
    one_blas_thread()
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def one_blas_thread() -> None:
    import numpy  # noqa: F401  (threadpoolctl sees only libraries that are loaded)

    threadpool_limits(limits=1, user_api="blas")


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait_until_closed([parent.sentinel])
        os._exit(1)
