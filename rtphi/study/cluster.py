"""An existing Dask cluster as the joblib backend on which a study runs."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager
from typing import Any

from joblib import Parallel
from joblib._dask import DaskDistributedBackend

from rtphi.common.quiet import unshown_warnings
from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.version import __version__

ANSWER_S = 10.0
"""How long the scheduler has to answer, and then its first worker to appear."""


class _Backend(DaskDistributedBackend):  # type: ignore[misc]
    """joblib's backend, which by itself waits for ever for a task that the cluster has given up."""

    def effective_n_jobs(self, n_jobs: int) -> int:
        """Count two jobs at least, since joblib would run a single one on this machine."""
        return max(int(super().effective_n_jobs(n_jobs)), 2)

    def submit(self, func: object, callback: Callable[[Future[Any]], None]) -> Future[Any]:
        future: Future[Any] = super().submit(func, lambda result: None)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, out: Future[Any]) -> Any:
        if isinstance(cause := out.exception() or out.result(), Exception | CancelledError):
            raise InputError(
                f"The Dask cluster gave up on the study: {plain(str(cause))[:200].rstrip('.')}. "
                "Check that it still runs, with enough memory and with rtphi installed."
            )
        return super().retrieve_result_callback(out.result())


@contextmanager
def on_cluster(address: str) -> Iterator[Parallel]:
    """Connect to a scheduler, and yield a `Parallel` that runs on its workers."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask. Install it: pip install 'rtphi[dask]'") from None
    with ExitStack() as stack:
        # Dask logs each failure with its traceback, beside raising it.
        log = logging.getLogger("distributed")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL + 1)
        try:
            with unshown_warnings:
                asyncio.run(asyncio.wait_for(_greet(address), ANSWER_S))
                client = Client(address, timeout=ANSWER_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError, MemoryError):
            raise InputError(
                f"No Dask scheduler answers at {plain(address)}. Check that it runs, and give "
                "its address as tcp://HOST:PORT."
            ) from None
        stack.callback(client.close)
        _check_workers(client, plain(address))
        backend = _Backend(client=client, wait_for_workers_timeout=0)
        yield Parallel(-1, backend, return_as="generator", batch_size=1, pre_dispatch="all")


async def _greet(address: str) -> None:
    """Shake hands with the scheduler. Dask's client would wait for ever on a silent port."""
    from distributed import Security, connect

    connection = await connect(address, ANSWER_S, **Security().get_connection_args("client"))
    await connection.close()


def _check_workers(client: Any, address: str) -> None:
    """Raise `InputError` unless there are workers, and all have this version of rtphi."""
    try:
        # An adaptive cluster starts a worker only once it has a task.
        client.submit(int, pure=False).result(ANSWER_S)
        same = set(client.run(_version).values()) == {__version__}
    except (OSError, CancelledError):
        raise InputError(f"The Dask cluster at {address} has no free worker. Start one.") from None
    except ImportError:
        same = False
    if not same:
        raise InputError(f"Not every worker at {address} has rtphi {__version__}. Install it.")


def _version() -> str:
    return __version__
