"""Statistics of values that come one by one."""

import math
from collections import deque


class Moments:
    """A running mean and SD (Welford)."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = self._squares = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self._squares += step * (value - self.mean)

    @property
    def sd(self) -> float:
        return math.sqrt(self._squares / max(self.count - 1, 1))


class MovingMean:
    """The mean over the last `steps` steps, of which some may have had no value."""

    def __init__(self, steps: int) -> None:
        self._latest: deque[float | None] = deque(maxlen=steps)

    def skip(self) -> None:
        """Let one step pass without a value."""
        self._latest.append(None)

    def after(self, value: float) -> float:
        """Add a value, and give the mean that includes it."""
        self._latest.append(value)
        known = [each for each in self._latest if each is not None]
        # Around the newest, so that equal values have exactly their own mean.
        return value + math.fsum(each - value for each in known) / len(known)
