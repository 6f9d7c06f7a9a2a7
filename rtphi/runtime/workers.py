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
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from itertools import chain
from queue import SimpleQueue
from threading import Event
from typing import NamedTuple, TypeVar

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.common.updates import UPDATE_HZ
from rtphi.engine.measurer import Measurer, warm_up_updates
from rtphi.errors import InputError, SettingsError
from rtphi.results.setup import Setup
from rtphi.runtime.blas import one_blas_thread

LEAST_SECONDS = 600
"""A shorter signal is measured before workers would have earned back their start."""

_PIECE_UPDATES = 120 * UPDATE_HZ
_WATCH_S = 0.05
_MOST_BY_DEFAULT = 4
"""More workers than this would only wait for the cleaning."""
_NICENESS = 5
"""Workers give way to the cleaning, for which they would else wait, and to the window."""
_WINDOWS_FLAGS = 0
if sys.platform == "win32":
    _WINDOWS_FLAGS = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN);"  # on Ctrl-C the parent leads
    "from rtphi.runtime.workers import serve; serve()"
)

_Found = TypeVar("_Found")
Work = Callable[[Measurer, list[CleanUpdate]], _Found]
"""A function that measures the next whole seconds. It and its result must be fit for pickling."""


class Piece(NamedTuple):
    """A stretch of cleaned signal in groups, such as seconds or pages, and the updates before."""

    setup: Setup
    start_s: float
    """The time in the recording at which the cleaning began."""
    earlier: Sequence[CleanUpdate]
    groups: Iterable[list[CleanUpdate]]

    def measured(self, work: Work[_Found]) -> Generator[_Found]:
        """Measure the piece in this process, and yield `work`'s result for each group."""
        measurer = Measurer(self.setup, self.start_s)
        measurer.warm_up(self.earlier)
        for group in self.groups:
            yield work(measurer, group)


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


def measured(
    whole: Piece, work: Work[_Found], processes: int, stop: Event | None = None
) -> Generator[_Found]:
    """Measure a cleaned signal in so many processes, and yield `work`'s result for each group.

    Closing the generator, or setting `stop`, ends any workers.
    """
    if processes == 1:
        return whole.measured(work)
    pieces = _cut(whole)
    first = next(pieces)
    if sum(map(len, first.groups)) < _PIECE_UPDATES:  # the file is long only for its pauses
        return first.measured(work)
    return _measured_by_workers(chain([first], pieces), work, processes, stop)


def _measured_by_workers(
    pieces: Iterable[Piece], work: Work[_Found], processes: int, stop: Event | None
) -> Generator[_Found]:
    """Hand each piece to the next idle worker, and yield what they find in the order of time."""
    idle: SimpleQueue[_Worker] = SimpleQueue()

    def measure(piece: Piece) -> list[_Found]:
        worker = idle.get()
        try:
            return worker.measure(piece, work)
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(processes, "rtphi-worker") as threads, ExitStack() as workers:
        for _ in range(processes):
            idle.put(worker := _Worker())
            workers.callback(worker.end)
        waiting: deque[Future[list[_Found]]] = deque()
        for piece in chain(pieces, [None]):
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
    if sys.platform != "win32":
        os.nice(_NICENESS)
    with one_blas_thread, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            piece, work = pickle.load(sys.stdin.buffer)
            pickle.dump(list(piece.measured(work)), sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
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
                creationflags=_WINDOWS_FLAGS,
            )
        except OSError as error:
            raise _failed(f"could not start ({error.strerror})") from None

    def measure(self, piece: Piece, work: Work[_Found]) -> list[_Found]:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        try:
            requests.write(pickle.dumps((piece, work), pickle.HIGHEST_PROTOCOL))
            requests.flush()
            found: list[_Found] = pickle.load(answers)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise _failed("has ended, perhaps for lack of memory") from None
        return found

    def end(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()


def _cut(whole: Piece) -> Iterator[Piece]:
    """Cut a long piece between its groups, and let each part warm up on the end of the last."""
    earlier = deque(whole.earlier, warm_up_updates(whole.setup))
    groups: list[list[CleanUpdate]] = []
    length = 0
    for group in whole.groups:
        if length >= _PIECE_UPDATES:
            yield whole._replace(earlier=list(earlier), groups=groups)
            earlier.extend(chain.from_iterable(groups))
            groups = []
            length = 0
        groups.append(group)
        length += len(group)
    yield whole._replace(earlier=list(earlier), groups=groups)


def _failed(how: str) -> InputError:
    return InputError(
        f"A process that measures a part of the file {how}. Try again, or analyse the file in one "
        "process, with --jobs 1."
    )
