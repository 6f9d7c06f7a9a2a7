"""The sums that the engine keeps of each measure: rolling, of the whole run, and by stretch."""

from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any

from rtphi.common.updates import updates_in
from rtphi.engine.clean_signal import CleanSignal
from rtphi.measures.base import Measure, StepResult
from rtphi.stats.sums import Parts, Sums

# Subtracting a window this much larger than what remains leaves mostly its rounding behind.
_SWAMPED = 1e6


class RollingSums(Sums):
    """The sums of the last `span_s`: it adds the new and drops the old."""

    def __init__(self, step: int, span_s: float) -> None:
        super().__init__(step)
        self._span_s = span_s
        self._held: deque[tuple[float, Parts]] = deque()
        self._largest: dict[int, float] = {}

    def move_to(self, time_s: float, parts: Parts | None) -> int:
        """Add that time's parts, if it has any. Gives the number of windows that were dropped."""
        held, dropped = self._held, 0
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
    """One measure in an engine: when its windows are due, and their sums."""

    def __init__(self, measure: Measure[Any], earlier: int = 0) -> None:
        """After so many `earlier` updates, so that a part of a file has the whole one's windows."""
        self.measure, self._earlier = measure, earlier
        self.updates = updates_in(measure.window_s)
        self.whole = Sums(measure.step_updates)
        self.recent = RollingSums(measure.rolling_step_updates, measure.rolling_s)
        self.window: StepResult | None = None
        self.counted: Parts | None = None
        """What the latest update added to the whole."""
        self.time_s = 0.0
        self._reading: Any = None
        self._is_stale = False

    def step(self, signal: CleanSignal, time_s: float | None) -> None:
        """Measure the window that ends here, if one is due. With no time, nothing rolls."""
        since, measure = signal.updates - self.updates, self.measure
        possible = since >= 0 and not measure.unavailable
        counts = possible and not (since + self._earlier) % self.whole.step
        rolls = possible and time_s is not None and not since % self.recent.step
        self.window = window = measure.step(signal) if counts or rolls else None
        signal.windows[0][measure.name] = window
        self.counted = window.parts if window and counts else None
        if self.counted:
            self.whole.add(self.counted)
        if time_s is not None:
            self.time_s = time_s
            dropped = self.recent.move_to(time_s, window.parts if window and rolls else None)
            self._is_stale = rolls or dropped > 1  # the latter after a gap

    def keep_reading(self) -> None:
        """Spare the work of reading a long span anew that has moved by one window."""
        if self.recent.step == 1 and self.measure.rolling_s:
            self._is_stale = False

    def rolling(self) -> Any:
        if self._is_stale:
            self._reading, self._is_stale = self.measure.reading(self.recent), False
        return self._reading


class StretchSums:
    """Each measure's sums by label, of the windows that lie wholly between two `begin`s."""

    def __init__(self, measures: Iterable[Measure[Any]]) -> None:
        self._measures = {measure.name: measure for measure in measures}
        self._by_label: dict[str, dict[str, Sums]] = {}
        self._label, self._updates = "", 0

    def begin(self, label: str) -> None:
        """The next update is the first of a stretch. Stretches with one label are pooled."""
        self._label, self._updates = label, 0

    def add(self, parts: Mapping[str, Parts]) -> None:
        """Take one update's `Frame.parts`."""
        self._updates += 1
        sums = self._by_label.setdefault(self._label, {})
        for name, window in parts.items():
            measure = self._measures[name]
            if self._updates >= updates_in(measure.window_s):
                sums.setdefault(name, Sums(measure.step_updates)).add(window)

    def forget(self, label: str) -> None:
        self._by_label.pop(label, None)

    def windows(self, label: str, name: str) -> int:
        """How many of one measure's windows count for a label."""
        return self._by_label.get(label, {}).get(name, Sums()).count

    def readings(self, label: str) -> dict[str, Any]:
        by_name = self._by_label.get(label, {}).items()
        found = {name: self._measures[name].reading(sums) for name, sums in by_name}
        return {name: reading for name, reading in found.items() if reading is not None}
