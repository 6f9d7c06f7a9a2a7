"""Sends a recording as an LSL stream, at its own pace, as a headset would."""

import math
import threading
import uuid
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.base import Chunk, Event, Recording
from rtphi.sources.layout import settle
from rtphi.sources.lsl.discovery import StreamFound, announced
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.lsl.outlets import let_drain, open_marker_outlet, open_outlet
from rtphi.sources.stream_xml import channel_format

CHUNK_S = 0.025
LONGEST_GAP_S = 1.0
"""A longer gap in the recording is sent as this long, so that nobody waits hours for it."""


class Sender:
    """Sends a recording over LSL. The stream can be found at once, and flows during `run`."""

    def __init__(self, recording: Recording, name: str, settings: Settings) -> None:
        header = recording.header
        layout = settle(header, settings)
        self._recording = recording
        self._rate_hz = layout.rate_hz
        self._columns = list(layout.picks if settings.channels else range(len(header.channels)))
        channels = [header.channels[column] for column in self._columns]
        if settings.channels:
            named = zip(channels, layout.names, strict=True)
            channels = [replace(channel, label=label, kind="EEG") for channel, label in named]
        self._scales = np.ones(len(channels))
        if settings.scale_uv:
            self._scales[np.isin(self._columns, layout.picks)] = settings.scale_uv
            channels = [replace(channel, unit="uV", rails=None) for channel in channels]
        elif settings.units:
            channels = [replace(channel, unit=settings.units) for channel in channels]
        sent = replace(
            header,
            name=name,
            kind="EEG",
            rate_hz=layout.rate_hz,
            channels=tuple(channels),
            source_id=f"rtphi-{uuid.uuid4().hex[:8]}",
        )
        self._outlet = open_outlet(sent, channel_format(header))
        self._marker_outlet = open_marker_outlet(f"{name}-markers", sent.source_id)
        self.stream: StreamFound = announced(self._outlet.get_info())
        self.sent_s = 0.0

    def run(
        self,
        stop: threading.Event,
        *,
        loop: bool = False,
        seconds: float | None = None,
        await_listener: bool = False,
    ) -> None:
        """Send until the recording ends, so many seconds are sent, or `stop` is set.

        With `await_listener`, neither samples nor markers go out before someone listens to them.
        """
        while await_listener and not self._outlet.have_consumers():
            if stop.wait(CHUNK_S):
                return
        events: deque[Event] = deque()
        left = round(seconds * self._rate_hz) if seconds else math.inf
        for chunk in self._chunks(loop):
            count = int(min(len(chunk.stamps), left))
            stamps = chunk.stamps[:count]
            if not count or stop.wait(max(stamps[-1] - pylsl.local_clock(), 0)):
                return
            events += chunk.events
            while events and (not await_listener or self._marker_outlet.have_consumers()):
                event = events.popleft()
                self._marker_outlet.push_sample([event.text], event.stamp)
            samples = chunk.samples[:count, self._columns] * self._scales
            self._outlet.push_chunk(samples, stamps.tolist())
            self.sent_s += count / self._rate_hz
            left -= count

    def close(self) -> None:
        """End the EEG stream and its marker stream."""
        let_drain(self._outlet)
        del self._outlet, self._marker_outlet

    def _chunks(self, loop: bool) -> Iterator[Chunk]:
        """Yield the recording in small chunks, stamped with the times at which they are due."""
        size = max(round(CHUNK_S * self._rate_hz), 1)
        period_s = 1 / self._rate_hz
        due = pylsl.local_clock()
        while True:
            last = math.nan
            events: list[Event] = []
            for chunk in self._recording.chunks():
                events += chunk.events
                for start in range(0, len(chunk.stamps), size):
                    stamps = chunk.stamps[start : start + size]
                    steps = np.nan_to_num(np.diff(stamps, prepend=last), nan=period_s)
                    steps[np.abs(steps) > LONGEST_GAP_S] = LONGEST_GAP_S
                    dues = due + np.cumsum(steps)
                    due = float(dues[-1])
                    last = float(stamps[-1])
                    now = (e for e in events if e.stamp <= last)
                    moved = tuple(Event(e.stamp - last + due, e.text) for e in now)
                    events = [event for event in events if event.stamp > last]
                    yield Chunk(chunk.samples[start : start + size], dues, moved)
            if math.isnan(last):
                raise InputError(f"{plain(self._recording.header.name)} holds no samples to send.")
            if not loop:
                return
