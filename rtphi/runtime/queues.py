"""Queues that take frames from a run's thread to another."""

import threading
from collections import deque
from dataclasses import dataclass

from rtphi.results.frame import Frame

MOST_FRAMES = 700
"""A queue's capacity: enough for the refill after a seek, or a reader that stalls a minute."""


@dataclass(frozen=True, slots=True)
class Reset:
    """Tells a view to forget its history, after a seek, new settings or a change of sender."""


class ViewQueue:
    """A queue of frames for a view. It never holds up the run: when full, it drops the oldest."""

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
        """Remove and return all that has come since the last call."""
        with self._lock:
            items = [Reset(), *self._items] if self._reset_dropped else list(self._items)
            self._items.clear()
            self._reset_dropped = False
        return items


class LoopQueue:
    """A queue of frames for a `for` loop. While it is `lossless` and full, a replay waits."""

    def __init__(self, lossless: bool) -> None:
        self.lossless = lossless
        self._frames: deque[Frame] = deque()
        self._changed = threading.Condition()
        self._closed = False

    @property
    def is_full(self) -> bool:
        return self.lossless and len(self._frames) >= MOST_FRAMES

    def write(self, frame: Frame) -> None:
        with self._changed:
            self._frames.append(frame)
            while not self.lossless and len(self._frames) > MOST_FRAMES:
                self._frames.popleft()
            self._changed.notify_all()

    def take(self, wait_s: float) -> tuple[Frame | None, bool]:
        """Give the oldest frame, or None after `wait_s`, and whether the queue had been full."""
        with self._changed:
            self._changed.wait_for(lambda: self._frames or self._closed, wait_s)
            made_room = len(self._frames) == MOST_FRAMES
            return self._frames.popleft() if self._frames else None, made_room

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
