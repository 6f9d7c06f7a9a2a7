"""Running sums, from which every rolling figure and every summary is read."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

Parts = Sequence[NDArray[Any]]


class Sums:
    """The sums of a few arrays over a whole run."""

    def __init__(self, zeros: Parts) -> None:
        self.totals = [part.copy() for part in zeros]
        self.count = 0

    def add(self, parts: Parts) -> None:
        for total, part in zip(self.totals, parts, strict=True):
            total += part
        self.count += 1

    def clear(self) -> None:
        for total in self.totals:
            total.fill(0)
        self.count = 0


class RollingSums(Sums):
    """The same over the last `span_s`: it adds the new and drops the old."""

    def __init__(self, zeros: Parts, span_s: float) -> None:
        super().__init__(zeros)
        self._span_s = span_s
        self._held: deque[tuple[float, Parts]] = deque()

    def step(self, time_s: float, parts: Parts | None) -> None:
        """Move on to a time, adding its parts if it has any."""
        while self._held and self._held[0][0] < time_s - self._span_s + 1e-6:
            for total, part in zip(self.totals, self._held.popleft()[1], strict=True):
                total -= part
            self.count -= 1
            if not self.count:
                self.clear()  # of what rounding has left
        if parts is not None:
            self._held.append((time_s, parts))
            self.add(parts)
