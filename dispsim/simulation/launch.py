"""Choosing where tasks run: in this process, in a process pool, or on a Dask cluster."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from dispsim.simulation.cores import available_cores
from dispsim.simulation.dask_cluster import open_cluster
from dispsim.simulation.pool import open_pool
from dispsim.simulation.workers import Workers


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    size = count or available_cores()
    with threadpool_limits(limits=1, user_api="blas"):
        if scheduler is not None:
            with open_cluster(scheduler) as workers:
                yield workers
        elif size == 1:
            yield Workers(None, lambda: 1)
        else:
            with open_pool(min(size, 61) if sys.platform == "win32" else size) as workers:
                yield workers
