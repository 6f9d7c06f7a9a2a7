"""Slow work, kept off the thread that draws."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

from rtphi.errors import InputError

_Result = TypeVar("_Result")


class BackgroundJobs:
    """A pool of worker threads whose results are handed over on the thread that calls `deliver`."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(3, thread_name_prefix="rtphi-window")
        self._jobs: list[tuple[Future[Any], Callable[[Any], None], Callable[[InputError], None]]]
        self._jobs = []
        self.closed = False

    def run(
        self,
        work: Callable[[], _Result],
        done: Callable[[_Result], None],
        failed: Callable[[InputError], None],
    ) -> None:
        if not self.closed:
            self._jobs.append((self._threads.submit(work), done, failed))

    def deliver(self) -> None:
        """Call the `done` or `failed` callback of each job that has finished."""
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

    def settle(self, *jobs: "LatestJob") -> None:
        """Deliver results until none of these jobs is still running."""
        while not self.closed and any(job.is_out for job in jobs):
            wait([future for future, _, _ in self._jobs], 0.02, FIRST_COMPLETED)
            self.deliver()

    def end_if_closed(self, _share: float = 0.0) -> None:
        """Raise `InputError` once closed. Give it as `progress`, so that a long job ends too."""
        if self.closed:
            raise InputError("The window was closed.")

    def close(self) -> None:
        """Refuse new jobs and wait for the pending ones, since one may be saving a report."""
        self.closed = True
        self._threads.shutdown()
        self._jobs.clear()


class LatestJob:
    """A repeated background job: one request runs at a time, and only the newest is queued."""

    def __init__(
        self, background: BackgroundJobs, failed: Callable[[str], object] = lambda _: None
    ) -> None:
        self._background = background
        self._failed = failed
        self._question: object = None
        self._waiting: Callable[[], None] | None = None
        self.is_out = False

    def run(self, work: Callable[[], _Result], done: Callable[[_Result], None]) -> None:
        def back(result: _Result) -> None:
            self._next()
            done(result)

        if self.is_out:
            self._waiting = partial(self.run, work, done)
        else:
            self.is_out = True
            self._background.run(work, back, self._fail)

    def ask(
        self, question: object, work: Callable[[], _Result], done: Callable[[_Result], None]
    ) -> bool:
        """Run `work` unless `question` equals the previous one. Return whether it was new."""
        if is_new := question != self._question:
            self._question = question
            self.run(work, done)
        return is_new

    def wants(self, question: object) -> bool:
        """Tell whether `question` is still the latest one asked."""
        return question == self._question

    def forget(self) -> None:
        """Drop the queued request and the last question, so that it can be asked again."""
        self._question = self._waiting = None

    def _fail(self, error: InputError) -> None:
        self._next()
        self._failed(str(error))

    def _next(self) -> None:
        waiting = self._waiting
        self._waiting = None
        self.is_out = False
        if waiting:
            waiting()
