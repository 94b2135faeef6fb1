"""An existing Dask cluster as the workers. They need dispsim installed, but none of our files."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

from dispsim.simulation.workers import Workers, one_blas_thread
from dispsim.support.errors import DispsimError, InputError, require_extra, shown
from dispsim.support.notices import log
from dispsim.support.version import VERSION

Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2
_RESUME = "Finished work is saved; run the same command again to resume"


@contextmanager
def open_cluster(address: str) -> Iterator[Workers]:
    require_extra("dask", "--scheduler", "distributed")
    from distributed import Client, KilledWorker
    from distributed.comm.addressing import get_address_host_port

    try:
        if not all(get_address_host_port(address)):
            raise ValueError("it needs a host and a port")
    except (ValueError, NotImplementedError) as error:
        raise InputError(f"--scheduler {shown(address)}: {error}; write it like tcp://host:8786") from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks for what is reported here
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except OSError:
        raise DispsimError(
            f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} s; check the address"
        ) from None
    cluster = _Cluster(client, address)
    try:
        yield Workers(cluster, cluster.threads)
    except KilledWorker:
        raise DispsimError(f"one task killed several Dask workers; see their logs. {_RESUME}") from None
    except CancelledError:
        raise cluster.lost() from None
    except ImportError as error:
        raise DispsimError(f"a Dask worker lacks a package ({error}); install dispsim on every worker") from None
    finally:
        with suppress(Exception):
            client.close(timeout=1)


class _Cluster(Executor):
    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._executor = client.get_executor(pure=False)
        self._threads = 1
        self._counted_at = -float("inf")

    def submit(self, function: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        if self._client.status != "running":
            raise self.lost()
        # Sent as bytes, so that the scheduler never unpickles a task and runs a plugin's code.
        future: Future[Result] = self._executor.submit(_on_worker, VERSION, pickle.dumps((function, args)))
        return future

    def threads(self) -> int:
        if self._client.status != "running":
            raise self.lost()
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except OSError:
                raise self.lost() from None
            if self._threads and not threads:
                log.warning(f"the Dask cluster at {self._address} has no workers; waiting for one")
            self._threads, self._counted_at = threads, time.monotonic()
        return max(self._threads, 1)

    def lost(self) -> DispsimError:
        return DispsimError(f"lost the Dask scheduler at {self._address}. {_RESUME}")


def _on_worker(version: str, call: bytes) -> Any:
    _prepare(version)
    function, arguments = pickle.loads(call)
    return function(*arguments)


@cache
def _prepare(version: str) -> None:
    if version != VERSION:
        raise DispsimError(
            f"a Dask worker has dispsim {VERSION} and this is {version}; install the same version on both"
        )
    one_blas_thread()
