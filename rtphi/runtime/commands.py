"""The one queue by which other threads reach a run."""

import itertools
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import Empty, PriorityQueue
from typing import TypeVar

_Result = TypeVar("_Result")
Command = Callable[[], object]

_URGENT, _IN_TURN = range(2)


class CommandQueue:
    """Has functions called by the thread that owns a run.

    Before that thread begins and after it ends, they are called at once by whoever sends them,
    one at a time.
    """

    def __init__(self) -> None:
        self._queue: PriorityQueue[tuple[int, int, Command]] = PriorityQueue()
        self._numbers = itertools.count()
        self._lock = threading.RLock()
        self._owner: threading.Thread | None = None

    def send(self, command: Command) -> None:
        """Have the owner call a command ahead of any queued signal, without waiting for it."""
        with self._lock:
            if self._owner and self._owner is not threading.current_thread():
                self._queue.put((_URGENT, next(self._numbers), command))
                return
            if not self._owner:
                command()
                return
        command()

    def send_in_turn(self, command: Command) -> None:
        """Queue a command behind all others: for signal, and what must keep its place in it."""
        self._queue.put((_IN_TURN, next(self._numbers), command))

    def ask(self, question: Callable[[], _Result]) -> _Result:
        """Have the owner call a function, and wait for its result. Errors reach only the caller."""
        answer: Future[_Result] = Future()

        def command() -> None:
            try:
                answer.set_result(question())
            except Exception as error:  # noqa: BLE001 (the caller gets it)
                answer.set_exception(error)

        self.send(command)
        return answer.result()

    def hand_to(self, owner: threading.Thread) -> None:
        """Make a thread the queue's owner, and start it."""
        with self._lock:
            self._owner = owner
            owner.start()

    def take(self, wait_s: float | None) -> Command | None:
        """Give the owner the next command, or None if none comes within `wait_s`."""
        try:
            return self._queue.get(timeout=wait_s and min(wait_s, threading.TIMEOUT_MAX))[2]
        except Empty:
            return None

    def give_up(self) -> None:
        """End the ownership, and call the urgent commands that remain, so that nobody waits on."""
        with self._lock:
            self._owner = None
            while not self._queue.empty():
                place, _, command = self._queue.get()
                if place == _URGENT:
                    command()
