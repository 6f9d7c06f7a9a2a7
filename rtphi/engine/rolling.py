"""Decides when each measure's windows are due, and keeps their rolling sums."""

from collections import deque
from typing import Any

from rtphi.cleaning.signal import CleanSignal, StepResult
from rtphi.measures.base import Measure, reading_of
from rtphi.stats.sums import Parts, Sums

# Subtracting a window this much larger than what remains leaves mostly its rounding behind.
_SWAMPED = 1e6


class RollingSums(Sums):
    """The sums of a measure's windows over the last `span_s` seconds."""

    def __init__(self, step: int, span_s: float) -> None:
        super().__init__(step)
        self._span_s = span_s
        self._held: deque[tuple[float, Parts]] = deque()
        self._largest: dict[int, float] = {}

    def move_to(self, time_s: float, parts: Parts | None) -> int:
        """Move the span's end to `time_s`, add any `parts`, and return how many windows left it."""
        held = self._held
        dropped = 0
        while held and held[0][0] < time_s - self._span_s + 1e-6:
            self._drop(held.popleft()[1])
            dropped += 1
        if parts is not None:
            held.append((time_s, parts))
            self.add(parts)
        return dropped

    def _drop(self, parts: Parts) -> None:
        self.count -= 1
        if not self.count:
            self._largest.clear()
            return
        for index, (total, part) in enumerate(zip(self.totals, parts, strict=True)):
            if total.dtype.kind != "f":
                total -= part
                continue
            largest = self._largest[index] = max(self._largest.get(index, 0), abs(total).max())
            total -= part
            if largest > _SWAMPED * abs(total).max():
                total[:] = sum(held[index] for _, held in self._held)
                del self._largest[index]


class MeasureState:
    """Runs one measure within an engine. It is the `RollingState` that `Measure.current` gets."""

    def __init__(self, measure: Measure[Any], earlier_updates: int = 0) -> None:
        """Place windows as if `earlier_updates` had come, so a file's part matches its whole."""
        self.measure = measure
        self._timing = timing = measure.timing
        self._earlier_updates = earlier_updates
        self.recent = RollingSums(timing.rolling_step_updates, timing.rolling_s)
        self.latest: StepResult | None = None
        self.time_s = 0.0
        self._is_measured = False
        self._reading: Any = None
        self._is_stale = False

    def step(self, signal: CleanSignal) -> Parts | None:
        """Measure the window that ends at this update, if one is due for the summary."""
        since = signal.updates - self._timing.window_updates
        self.latest = None
        self._is_measured = False
        if since >= 0 and not (since + self._earlier_updates) % self._timing.step_updates:
            self._measure(signal)
        return self.latest.parts if self.latest else None

    def roll(self, signal: CleanSignal, time_s: float) -> None:
        """Move the rolling span to this update, which may need a window that `step` did not."""
        since = signal.updates - self._timing.window_updates
        is_due = since >= 0 and not since % self.recent.step
        if is_due and not self._is_measured:
            self._measure(signal)
        self.time_s = time_s
        dropped = self.recent.move_to(time_s, self.latest.parts if self.latest and is_due else None)
        self._is_stale = is_due or dropped > 1  # the latter after a gap

    def reading(self) -> Any:
        """Give the measure's `read` of the rolling span, computed anew only if that has moved."""
        if self._is_stale:
            self._reading = reading_of(self.measure, self.recent)
            self._is_stale = False
        return self._reading

    def _measure(self, signal: CleanSignal) -> None:
        self.latest = None if self.measure.unavailable else self.measure.step(signal)
        self._is_measured = True
        signal.keep_result(self.measure.name, self.latest)
