"""Limits BLAS to one thread: the products are small, and idle threads spin and starve the rest."""

import threading

from threadpoolctl import threadpool_limits


def let_other_threads_set_limits() -> None:
    """Let any thread set limits: threadpoolctl heeds only the first, until it leaves a `with`."""
    with threadpool_limits(None):
        pass


class _OneThread:
    """A context that limits BLAS to one thread in the whole process, until the last run ends."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0

    def __enter__(self) -> None:
        with self._lock:
            limit = threadpool_limits(1, user_api="blas")
            let_other_threads_set_limits()
            if not self._runs:
                self._limit = limit
            self._runs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                self._limit.restore_original_limits()
                let_other_threads_set_limits()


one_blas_thread = _OneThread()
