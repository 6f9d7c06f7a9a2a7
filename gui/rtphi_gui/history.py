"""The last minute of frames, on a time grid with one slot for each update."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import filterfalse, takewhile
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike

from rtphi.common.arrays import Floats
from rtphi.common.markers import Marker, is_for_programs
from rtphi.common.updates import UPDATE_HZ
from rtphi.results.frame import Frame

SPAN_S = 60
SLOTS = SPAN_S * UPDATE_HZ
TIMES_S: Floats = (np.arange(SLOTS) + 1 - SLOTS) / UPDATE_HZ
"""The end of each slot, in seconds from now."""
CLEAN_S = 5.0

_LEAST_SPAN_S = 2.0
_UNFILTERED_BUDGET_BYTES = 64 * 2**20


class History:
    """The last minute of frames and markers, for the panels. A slot with no frame is a gap."""

    def __init__(self) -> None:
        self._entries: deque[tuple[int, Frame]] = deque()
        self.markers: deque[Marker] = deque(maxlen=1000)
        self.slot = 0
        """The slot of the newest frame."""
        self.epoch = 0
        """A counter that rises whenever all that was drawn so far must be drawn anew."""
        self.focus = 0
        self.started_s = 0.0
        """The time of the first frame since the last `clear`."""

    def __bool__(self) -> bool:
        return bool(self._entries)

    @property
    def latest(self) -> Frame:
        return self._entries[-1][1]

    @property
    def focus_name(self) -> str:
        return self.latest.setup.channels[self.focus]

    @property
    def span_s(self) -> float:
        """How far back the plots reach. It grows to a minute, so that they are full at once."""
        measured_s = self.latest.time_s - self.started_s - self.latest.setup.settings.peak_window_s
        return min(max(measured_s, _LEAST_SPAN_S), SPAN_S)

    def clean_share(self) -> float | None:
        """Give the share of the last `CLEAN_S` that was clean, or None before the first window."""
        frames = [frame for frame in self.last(CLEAN_S) if not self.is_filling(frame)]
        return fmean(frame.quality.clean_fraction_in_use for frame in frames) if frames else None

    def clear(self) -> None:
        self._entries.clear()
        self.markers.clear()
        self.epoch += 1

    def set_focus(self, index: int) -> None:
        """Change the focus channel, so that the panels redraw its past as well."""
        if index != self.focus:
            self.focus = index
            self.epoch += 1

    def add(self, frame: Frame) -> None:
        if self and (frame.setup is not self.latest.setup or frame.time_s < self.latest.time_s):
            self.clear()
        if not self:
            self.started_s = frame.time_s
        if not self or frame.focus != self.latest.focus:
            self.set_focus(frame.focus)
        elapsed_s = frame.time_s - self.latest.time_s if self else 0.0
        self.slot += max(1, round(elapsed_s * UPDATE_HZ))
        self._entries.append((self.slot, frame))
        self.markers.extend(filterfalse(is_for_programs, frame.markers))
        while self._entries[0][0] <= self.slot - SLOTS:
            self._entries.popleft()
        while self.markers and self.markers[0].time_s < frame.time_s - SPAN_S:
            self.markers.popleft()
        self._shed_unfiltered(_UNFILTERED_BUDGET_BYTES // max(frame.unfiltered_uv.nbytes, 1))

    def since(self, slot: int) -> list[tuple[int, Frame]]:
        """Return the (slot, frame) pairs after this slot, oldest first."""
        return list(takewhile(lambda entry: entry[0] > slot, reversed(self._entries)))[::-1]

    def last(self, seconds: float) -> Iterator[Frame]:
        return (frame for _, frame in self.since(self.slot - round(seconds * UPDATE_HZ)))

    def is_filling(self, frame: Frame) -> bool:
        """Tell whether a frame has no clean channel only because its first window is filling."""
        held_s = frame.time_s - self.started_s + 1 / UPDATE_HZ
        return held_s < frame.setup.settings.peak_window_s + 1e-6 and not frame.quality.clean.any()

    def _shed_unfiltered(self, kept: int) -> None:
        """Drop an old frame's unfiltered samples: a minute of a large, fast cap takes gigabytes."""
        if len(self._entries) > kept + 1:
            slot, old = self._entries[-kept - 2]
            self._entries[-kept - 2] = (
                slot,
                replace(old, unfiltered_uv=old.unfiltered_uv[:0].copy()),
            )


class SlotSeries:
    """A value or row for each slot of the history, read once from each frame and only on demand."""

    def __init__(self, read: Callable[[Frame], ArrayLike | None]) -> None:
        self._read = read
        self._values = np.empty((0, 0), np.float32)
        self._epoch = -1
        self._slot = 0

    def forget(self) -> None:
        self._epoch = -1

    def of(self, history: History, width: int = 1) -> Floats:
        """Return the series as (`SLOTS`, width), oldest first. NaN marks a missing value."""
        step = history.slot - self._slot
        if history.epoch != self._epoch or step >= SLOTS:
            self._values = np.full((SLOTS, width), np.nan, np.float32)
            step = SLOTS
        elif step:
            self._values[:-step] = self._values[step:]
            self._values[-step:] = np.nan
        for slot, frame in history.since(history.slot - step):
            if (value := self._read(frame)) is not None:
                self._values[slot - history.slot - 1] = value
        self._epoch = history.epoch
        self._slot = history.slot
        return self._values
