"""Measures a long recording in several processes, two minutes at a time.

The caller cleans the signal in one unbroken pass, which is a third of the work. Each worker gets a
piece of it with the seconds before, and returns the very sums that one process would have found.

A worker is a plain child with two pipes. So it never imports the user's script, as those of
`multiprocessing` do, and it ends as soon as its parent has gone.
"""

import multiprocessing
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from itertools import chain, islice
from queue import SimpleQueue
from threading import Event

import numpy as np

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.common.updates import UPDATE_HZ
from rtphi.engine.keeper import SumsRow, second_of
from rtphi.engine.measurer import Measurer
from rtphi.errors import InputError, SettingsError
from rtphi.results.setup import Setup
from rtphi.runtime.blas import one_blas_thread

LEAST_SECONDS = 600
"""A shorter signal is measured before workers would have earned back their start."""

_PIECE_UPDATES = 120 * UPDATE_HZ
_WATCH_S = 0.05
_MOST_BY_DEFAULT = 4
"""More workers than this would only wait for the cleaning."""
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN);"  # on Ctrl-C the parent leads
    "from rtphi.runtime.workers import serve; serve()"
)

_Piece = tuple[list[CleanUpdate], int]
"""Some updates, and the number of the last of them that only warms a measurer up."""


def process_count(seconds: float, jobs: int | None, has_own_measures: bool) -> int:
    """Choose how many processes measure so long a signal. `jobs` is the user's wish, if any."""
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise SettingsError(f"jobs must be a whole number of 1 or more, not {jobs!r}.")
    can_start = sys.executable and not getattr(sys, "frozen", False)
    # A user's measure may keep a state from window to window.
    if seconds < LEAST_SECONDS or has_own_measures or not can_start:
        return 1
    if not jobs:
        from joblib import cpu_count  # it knows the limits of a container

        jobs = 1 if multiprocessing.parent_process() else min(cpu_count(), _MOST_BY_DEFAULT)
    return min(jobs, int(seconds * UPDATE_HZ / _PIECE_UPDATES))


def measured_rows(
    setup: Setup,
    start_s: float,
    updates: Iterable[CleanUpdate],
    processes: int,
    skipped: int = 0,
    stop: Event | None = None,
) -> Generator[SumsRow]:
    """Yield what `Measurer.rows` does. Closing the generator, or `stop`, ends the workers."""
    measurer = Measurer(setup, start_s)
    updates = iter(updates)
    # A file that is long only for its pauses needs no worker.
    first = list(islice(updates, _PIECE_UPDATES if processes > 1 else 0))
    is_short = len(first) < _PIECE_UPDATES
    updates = chain(iter(first), updates)
    del first
    if is_short:
        yield from measurer.rows(updates, skipped)
        return
    idle: SimpleQueue[_Worker] = SimpleQueue()

    def measure(piece: _Piece) -> list[SumsRow]:
        worker = idle.get()
        try:
            return worker.measure((setup, start_s, *piece))
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(processes, "rtphi-worker") as threads, ExitStack() as workers:
        for _ in range(processes):
            idle.put(worker := _Worker())
            workers.callback(worker.end)
        waiting: deque[Future[list[SumsRow]]] = deque()
        for piece in chain(_pieces(updates, skipped, measurer.warm_up_updates), [None]):
            if piece:
                waiting.append(threads.submit(measure, piece))
            most_waiting = processes + 1 if piece else 0  # so that memory stays flat
            while waiting and (waiting[0].done() or len(waiting) > most_waiting):
                if stop and stop.is_set():
                    return
                if wait([waiting[0]], _WATCH_S).done:
                    yield from waiting.popleft().result()


def serve() -> None:
    """Be a worker: measure each piece that comes on standard input, until that is closed."""
    with one_blas_thread, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            setup, start_s, updates, skipped = pickle.load(sys.stdin.buffer)
            rows = list(Measurer(setup, start_s).rows(updates, skipped))
            pickle.dump(rows, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
            sys.stdout.buffer.flush()
    os._exit(0)  # or Python would complain of what it can no longer flush


class _Worker:
    """A child process that runs `serve`."""

    def __init__(self) -> None:
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise _failed(f"could not start ({error.strerror})") from None

    def measure(self, task: object) -> list[SumsRow]:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        try:
            requests.write(pickle.dumps(task, pickle.HIGHEST_PROTOCOL))
            requests.flush()
            rows: list[SumsRow] = pickle.load(answers)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise _failed("has ended, perhaps for lack of memory") from None
        return rows

    def end(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()


def _pieces(updates: Iterable[CleanUpdate], skipped: int, warm_up: int) -> Iterator[_Piece]:
    """Cut the updates between two seconds, and put the end of each piece before the next too."""
    no_samples = np.zeros((0, 0))
    held: list[CleanUpdate] = []
    for update in updates:
        is_full = update.number > skipped + _PIECE_UPDATES
        if is_full and second_of(update.time_s) != second_of(held[-1].time_s):
            yield held, skipped
            held = held[-warm_up:]
            skipped = update.number - 1
        held.append(update._replace(unfiltered_uv=no_samples))
    yield held, skipped


def _failed(how: str) -> InputError:
    return InputError(
        f"A process that measures a part of the file {how}. Try again, or analyse the file in one "
        "process, with --jobs 1."
    )
