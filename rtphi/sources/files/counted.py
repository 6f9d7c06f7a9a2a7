"""Recordings whose samples are evenly spaced, but for gaps at known places."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtphi.common.arrays import Floats
from rtphi.errors import InputError
from rtphi.settings import Names
from rtphi.sources.base import Chunk, Event, Header, Recording
from rtphi.sources.files.events import with_events

CHUNK_VALUES = 2**18
"""The values in a chunk, about 2 MB: large enough to be fast, small enough to start at once."""


def chunk_length(channel_count: int) -> int:
    """Return how many samples to read in one chunk, for this many channels."""
    return min(8192, max(64, CHUNK_VALUES // max(1, channel_count)))


class SampleTimes:
    """The time of each sample, from 0. `gaps` maps a sample to the seconds lost before it."""

    def __init__(self, count: int, rate_hz: float, gaps: Mapping[int, float]) -> None:
        self.count = count
        self.rate_hz = rate_hz
        inside = sorted((sample, lost) for sample, lost in gaps.items() if 0 < sample < count)
        self._starts = np.array([0, *(sample for sample, _ in inside)])
        self._lost_s = np.cumsum([0.0, *(lost for _, lost in inside)])
        self.has_gaps = bool(inside)

    def stamps(self, samples: NDArray[Any] | float) -> Floats:
        """Return the times in seconds of these sample numbers, which may be fractions."""
        part = np.searchsorted(self._starts[1:], np.add(samples, 0.5), side="right")
        stamps: Floats = np.divide(samples, self.rate_hz) + self._lost_s[part]
        return stamps

    def sample_at(self, time_s: float) -> int:
        """Find the first sample at or after this time. Return `count` if there is none."""
        part = int(np.searchsorted(self.stamps(self._starts)[1:], time_s, side="right"))
        end = self._starts[part + 1] if part + 1 < len(self._starts) else self.count
        return max(0, math.ceil(min((time_s - self._lost_s[part]) * self.rate_hz - 1e-6, end)))

    def events(self, marks: Iterable[tuple[float, str]]) -> list[Event]:
        """Turn markers given as (sample number, text) into stamped events."""
        return [Event(float(self.stamps(sample)), text) for sample, text in marks]

    def lasting(self, sample: float, length: float, text: str, channels: Names) -> Event:
        """Make an event of `length` samples from `sample`. Its duration includes any gaps."""
        first, last = self.stamps(np.array([sample, sample + max(length - 1, 0)])).tolist()
        return Event(first, text, last - first + min(length, 1) / self.rate_hz, False, channels)


class CountedRecording(Recording):
    """A recording stamped by sample count, whose samples are fetched by `read(start, stop)`."""

    def __init__(
        self,
        header: Header,
        timeline: SampleTimes,
        read: Callable[[int, int], Floats],
        events: Iterable[Event],
        warnings: Iterable[str],
    ) -> None:
        if not timeline.count:
            raise InputError(f"{header.name} holds no samples. Check that the recording was saved.")
        self.header = header
        self.first_stamp = 0.0
        self.duration_s = float(timeline.stamps(timeline.count))
        self.events = tuple(sorted(events, key=lambda event: event.stamp))
        self.warnings = tuple(warnings)
        self.timeline = timeline
        self.read = read

    def chunks(self, start_s: float = 0.0) -> Iterator[Chunk]:
        """Yield the samples from `start_s` after the first, in chunks of bounded size."""
        return with_events(self._bare_chunks(start_s), self.events, start_s or -math.inf)

    def _bare_chunks(self, start_s: float) -> Iterator[Chunk]:
        length = chunk_length(len(self.header.channels))
        count = self.timeline.count
        for start in range(self.timeline.sample_at(start_s), count, length):
            stop = min(start + length, count)
            yield Chunk(self.read(start, stop), self.timeline.stamps(np.arange(start, stop)))
