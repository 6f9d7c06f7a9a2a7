"""One connection to a stream."""

import ctypes
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtphi.sources.base import Chunk
from rtphi.sources.lsl.clock import SenderClock
from rtphi.sources.lsl.discovery import ANSWER_S, UNREACHABLE, StreamFound, stream_xml
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.stamps import stamp_unit_s
from rtphi.sources.stream_xml import parse_header

MOST_BUFFERED_VALUES = 64_000_000
LONGEST_HOLD_S = 1.2
REOPEN_S = 15.0
"""The silence after which a connection is made anew: one can break with neither end told."""
_TIMEOUT = -1


class Inlet:
    """A connection to one stream. Opening it raises one of `UNREACHABLE` with no answer.

    liblsl's own recovery is off: it would join a sender with another rate to the old samples.
    The samples of a stream of text are arrays of `bytes`.
    """

    def __init__(self, stream: StreamFound, info: pylsl.StreamInfo) -> None:
        self.stream = stream
        self.lost = False
        values_a_second = max(stream.channel_count * stream.rate_hz, 1)
        buffer_s = int(np.clip(MOST_BUFFERED_VALUES / values_a_second, 10, 360))
        self._inlet = pylsl.StreamInlet(info, max_buflen=buffer_s, recover=False, as_numpy=True)
        self.xml = stream_xml(self._inlet.info(ANSWER_S))
        self.header = parse_header(self.xml)
        self.clock = SenderClock(self._inlet, stream.host)
        self.dtype = np.dtype(object if stream.is_text else self._inlet.np_dtype)
        self.room = room = max(round(min(stream.rate_hz, 20_000)), 2048)
        self._samples: NDArray[Any] = np.empty((room, stream.channel_count), self.dtype)
        self._stamps = np.zeros(room)
        self.stamp_unit_s: float | None = None
        self._held: list[Chunk] = []
        self._held_since = 0.0
        self._inlet.open_stream(ANSWER_S)

    def pull(self, wanted: int, wait_s: float) -> Chunk | None:
        """Wait up to `wait_s` for `wanted` samples, and return all that have come, or None.

        Stamps on no known clock may be in any unit, so their first second is held, unless the
        caller does not wait.
        """
        chunk = self._pulled(wanted, wait_s)
        if self.stamp_unit_s is None:
            chunk = self._once_judged(chunk, now=self.lost or not wait_s)
        if not chunk:
            return None
        chunk.stamps[:] *= self.stamp_unit_s or 1.0
        self.clock.arrived(float(chunk.stamps[-1]))
        return chunk

    def drop_waiting(self) -> None:
        """Throw away the samples that have come and are not pulled yet."""
        self._inlet.flush()

    def _once_judged(self, chunk: Chunk | None, now: bool) -> Chunk | None:
        """Hold chunks until the unit of their stamps can be judged, then return them as one."""
        if chunk:
            self._held.append(chunk)
            self._held_since = self._held_since or time.monotonic()
        if not self._held:
            return None
        stamps = np.concatenate([held.stamps for held in self._held])
        now |= self.clock.known_offset_s(pylsl.local_clock() - stamps[0]) is not None
        now |= time.monotonic() > self._held_since + LONGEST_HOLD_S
        if not now and len(stamps) < self.stream.rate_hz:
            return None
        self.stamp_unit_s = stamp_unit_s(stamps, self.stream.rate_hz)
        return Chunk(np.concatenate([held.samples for held in self._held]), stamps)

    def _pulled(self, wanted: int, wait_s: float) -> Chunk | None:
        room = self.room
        count = self._fill(0, min(wanted, room), wait_s)
        if count < room and not self.lost and self._inlet.samples_available():
            count += self._fill(count, room, 0.0)
        if not count:
            return None
        chunk = Chunk(self._samples[:count].copy(), self._stamps[:count].copy())
        self._stamps[:count] = 0
        return chunk

    def _fill(self, start: int, stop: int, wait_s: float) -> int:
        if self.stream.is_text:
            return self._fill_texts(start, stop, wait_s)
        # pylsl's pull_chunk throws away the samples that it has gathered if the sender then
        # closes. In our own buffers they remain, and are counted by their stamps.
        samples, stamps = self._samples[start:stop], self._stamps[start:stop]
        error = ctypes.c_int()
        values: int = self._inlet.do_pull_chunk(
            self._inlet.obj,
            ctypes.c_void_p(samples.ctypes.data),
            ctypes.c_void_p(stamps.ctypes.data),
            ctypes.c_size_t(samples.size),
            ctypes.c_size_t(len(stamps)),
            ctypes.c_double(wait_s),
            ctypes.byref(error),
        )
        if error.value in (0, _TIMEOUT):
            return values // self.stream.channel_count
        self.lost = True
        return int(np.count_nonzero(stamps))

    def _fill_texts(self, start: int, stop: int, wait_s: float) -> int:
        """Take texts one by one, so that none is lost when the sender closes."""
        deadline = time.monotonic() + wait_s
        for at in range(start, stop):
            try:
                texts, stamp = self._inlet.pull_sample(max(deadline - time.monotonic(), 0.0))
            except UNREACHABLE:
                self.lost = True
                return at - start
            if texts is None:
                return at - start
            self._samples[at], self._stamps[at] = texts, stamp
        return stop - start
