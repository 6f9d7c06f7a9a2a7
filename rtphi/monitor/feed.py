"""Bounded queues that take frames from the engine's thread to another."""

import threading
from collections import deque
from dataclasses import dataclass

from rtphi.engine.frame import Frame

MOST_FRAMES = 700
"""Room for the refill after a seek, and for a reader that stalls for a minute."""
FIRST_READ_S = 5.0


@dataclass(frozen=True, slots=True)
class Reset:
    """Forget the history: there was a seek, the settings are new, or the sender has changed."""


class Feed:
    """Never holds up the engine: when it is full, the oldest frames go."""

    def __init__(self) -> None:
        self._items: deque[Frame | Reset] = deque(maxlen=MOST_FRAMES)
        self._lock = threading.Lock()
        self._reset_dropped = False

    def put(self, item: Frame | Reset) -> None:
        with self._lock:
            if len(self._items) == MOST_FRAMES and isinstance(self._items[0], Reset):
                self._reset_dropped = True
            self._items.append(item)

    def drain(self) -> list[Frame | Reset]:
        """All that has come since the last call."""
        with self._lock:
            items = [Reset(), *self._items] if self._reset_dropped else list(self._items)
            self._items.clear()
            self._reset_dropped = False
        return items


class Backlog:
    """The frames for a `for` loop. A file waits for a slow loop; a live stream cannot."""

    def __init__(self, may_wait: bool) -> None:
        self._frames: deque[Frame] = deque(maxlen=MOST_FRAMES)
        self._changed = threading.Condition()
        self._may_wait = may_wait
        self._reading = self._unwanted = self._closed = False

    def write(self, frame: Frame) -> None:
        with self._changed:
            while self._must_wait():
                # A loop may be about to begin; if none does, the file plays on without one.
                if not self._changed.wait(None if self._reading else FIRST_READ_S):
                    self._unwanted = True
            self._frames.append(frame)
            self._changed.notify_all()

    def take(self, wait_s: float) -> Frame | None:
        """The oldest frame; None if there is none in that time, or none will come."""
        with self._changed:
            self._reading, self._unwanted = True, False
            self._changed.wait_for(lambda: self._frames or self._closed, wait_s)
            self._changed.notify_all()
            return self._frames.popleft() if self._frames else None

    def expect_no_loop(self) -> None:
        """Do not wait for a loop that has not begun."""
        with self._changed:
            self._unwanted = not self._reading
            self._changed.notify_all()

    def leave(self) -> None:
        """No loop is reading any longer, so nothing need wait for one."""
        with self._changed:
            self._reading, self._unwanted = False, True
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _must_wait(self) -> bool:
        full = len(self._frames) == MOST_FRAMES
        return full and self._may_wait and not (self._unwanted or self._closed)
