"""Slow work, kept off the thread that draws."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from rtphi.errors import InputError

Result = TypeVar("Result")


class Background:
    """Runs work on other threads. `deliver` hands its results over on the caller's."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(3, thread_name_prefix="rtphi-window")
        self._jobs: list[tuple[Future[Any], Callable[[Any], None], Callable[[InputError], None]]]
        self._jobs = []
        self.closed = False

    def run(
        self,
        work: Callable[[], Result],
        done: Callable[[Result], None],
        failed: Callable[[InputError], None],
    ) -> None:
        if not self.closed:
            self._jobs.append((self._threads.submit(work), done, failed))

    def deliver(self) -> None:
        for job in [job for job in self._jobs if job[0].done()]:
            # A callback may open a dialog, under which this method is entered again.
            if job in self._jobs:
                self._jobs.remove(job)
                future, done, failed = job
                error = future.exception()
                if error is None:
                    done(future.result())
                elif isinstance(error, InputError):
                    failed(error)
                else:  # whoever waits is let go, and the fault still reaches the window's hook
                    failed(InputError(f"That failed through a fault in rtphi: {error!r}."))
                    raise error

    def close(self) -> None:
        """Wait for what was asked for: it may be a report that the user is saving."""
        self.closed = True
        self._threads.shutdown()
        self._jobs.clear()
