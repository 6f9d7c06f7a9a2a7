"""Plays a recording into the hub, with pause, seek and speed."""

import math
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from rtphi.engine.frame import Marker
from rtphi.errors import InputError, SettingsError
from rtphi.monitor.hub import TYPED_MARKERS, Hub, events_alone
from rtphi.pipeline import Pipeline, check_length
from rtphi.settings import Settings
from rtphi.sources.base import Block, Event, Recording
from rtphi.sources.stream_xml import DTYPES, channel_format, header_xml
from rtphi.words import plain

REFILL_S = 60.0
MOST_BEHIND_S = 1.0


def check_playable(recording: Recording, settings: Settings, start_s: float = 0.0) -> None:
    """Raises `InputError` if the recording cannot be played so."""
    header = recording.header
    period_s = 1 / Pipeline(header, settings).layout.rate_hz
    check_length(header, recording.duration_s + period_s, settings)
    if not 0 <= start_s < recording.duration_s:
        raise SettingsError(
            f"Cannot start at {start_s:g} s: {plain(header.name)} is "
            f"{recording.duration_s:.1f} s long. Give a time within it."
        )


class Player:
    """`run` is the engine's thread. The other methods only leave word for it."""

    def __init__(
        self, hub: Hub, recording: Recording, start_s: float, seconds: float | None, hold: bool
    ) -> None:
        self._hub = hub
        self._recording = recording
        self.holds = hold
        self._left_s = math.inf if seconds is None else seconds
        self._changed = threading.Condition()
        self._target_s: float | None = start_s
        self._new_settings: Settings | None = None
        self._sought = True
        self._paused = self._stopping = False
        self._due = 0.0
        self._typed: list[Event] = []
        markers = (Marker(e.stamp - recording.first_stamp, e.text) for e in recording.events)
        hub.update(
            header=recording.header,
            position_s=start_s,
            duration_s=recording.duration_s if math.isfinite(recording.duration_s) else None,
            markers=tuple(markers),
        )

    def run(self) -> None:
        with self._recording:
            while (target_s := self._next_target()) is not None:
                try:
                    self._play_from(target_s)
                except InputError as error:
                    self._hub.fail(error)

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify()

    def set_paused(self, paused: bool) -> None:
        with self._changed:
            self._paused = paused
            if self._hub.status.state in ("running", "paused"):
                self._show_playing()
            elif self._hub.status.state == "ended" and not paused:
                left_s = self._recording.duration_s - self._hub.status.position_s
                self.seek(self._hub.status.position_s if left_s > 1 else 0.0)
            self._changed.notify()

    def set_speed(self, speed: float) -> None:
        with self._changed:
            self._hub.update(speed=speed)
            self._due = time.monotonic()
            self._changed.notify()

    def seek(self, time_s: float) -> None:
        with self._changed:
            self._target_s, self._sought = min(max(time_s, 0.0), self._recording.duration_s), True
            self._hub.update(position_s=self._target_s)
            if self._hub.status.state == "ended" and self.holds and not self._stopping:
                self._show_playing()
            self._changed.notify()

    def apply(self, settings: Settings) -> None:
        with self._changed:
            self._new_settings = settings
            if self._target_s is None:
                self._target_s = self._hub.status.position_s
            self._changed.notify()

    def mark(self, text: str) -> None:
        first = self._recording.first_stamp
        stamp = first if self._hub.latest_stamp is None else self._hub.latest_stamp
        self._hub.tape.marker(TYPED_MARKERS, stamp, text)
        with self._changed:
            self._typed.append(Event(stamp, text))

    def _next_target(self) -> float | None:
        with self._changed:
            if self.holds:
                self._changed.wait_for(lambda: self._stopping or self._target_s is not None)
            target_s, self._target_s = self._target_s, None
            self._hub.settings = self._new_settings or self._hub.settings
            self._new_settings = None
            return None if self._stopping else target_s

    def _play_from(self, target_s: float) -> None:
        hub, recording = self._hub, self._recording
        earlier = hub.pipeline
        if not earlier:
            check_playable(recording, hub.settings)
        blocks = recording.blocks(max(target_s - REFILL_S, 0.0))
        first = next(blocks, events_alone())
        refills = target_s > REFILL_S and len(first.stamps)
        start_s = max(float(first.stamps[0]) - recording.first_stamp, 0.0) if refills else 0.0
        pipeline = Pipeline(
            recording.header,
            hub.settings,
            start_s,
            decided_units=earlier.units if earlier else None,
            source_warnings=recording.warnings,
        )
        sought, self._sought = self._sought, False
        if sought:
            hub.tape.begin(header_xml(recording.header, channel_format(recording.header)))
            hub.tape.clock_offset(recording.first_stamp + target_s, 0.0)
        hub.begin(pipeline)
        if earlier:
            hub.summary_from_s = target_s if sought else start_s
        pieces = _Pieces(chain([first], blocks))
        target_stamp = recording.first_stamp + target_s - 0.5 / pipeline.layout.rate_hz
        while target_s and (piece := pieces.take(round(pipeline.layout.rate_hz), target_stamp)):
            if self._interrupted():
                return
            hub.refill(piece)
        if target_s and sought:
            hub.restart_summary()
        with self._changed:
            self._show_playing()
        self._play(pipeline, pieces)

    def _play(self, pipeline: Pipeline, pieces: "_Pieces") -> None:
        hub, rate_hz = self._hub, pipeline.layout.rate_hz
        dtype = DTYPES[channel_format(pipeline.header)]
        self._due = time.monotonic()
        while self._left_s * rate_hz >= 0.5 and self._wait_until_due():
            # A stage may mark or stop at any frame, which must not find the file further on.
            hurry = not hub.status.speed and not hub.stages
            count = round(rate_hz) if hurry else pipeline.samples_to_frame(pieces.count)
            if not (piece := pieces.take(round(min(count, self._left_s * rate_hz)))):
                break
            for event in piece.events:
                hub.tape.marker("markers", event.stamp, event.text)
            if len(piece.stamps):
                hub.tape.samples(replace(piece, samples=np.asarray(piece.samples, dtype)))
            hub.push(piece)
            self._push_typed()
            self._left_s -= len(piece.stamps) / rate_hz
            if speed := hub.status.speed:
                self._due += len(piece.stamps) / rate_hz / speed
        if self._target_s is None or self._stopping:
            hub.finish()
            self._push_typed()
            self._left_s = math.inf
        with self._changed:
            if self.holds and not self._interrupted():
                hub.update(state="ended")

    def _push_typed(self) -> None:
        with self._changed:
            typed, self._typed = tuple(self._typed), []
        if typed:
            self._hub.push(events_alone(*typed))

    def _interrupted(self) -> bool:
        return self._stopping or self._target_s is not None

    def _wait_until_due(self) -> bool:
        with self._changed:
            while not self._interrupted():
                wait_s = self._due - time.monotonic() if self._hub.status.speed else 0.0
                if self._paused:
                    self._changed.wait()
                    self._due = time.monotonic()
                elif wait_s > 0:
                    self._changed.wait(min(wait_s, threading.TIMEOUT_MAX))
                else:
                    self._due = max(self._due, time.monotonic() - MOST_BEHIND_S)
                    return True
        return False

    def _show_playing(self) -> None:
        self._hub.update(state="paused" if self._paused else "running", message="")


class _Pieces:
    """A recording's blocks in pieces of any length, each with the events up to its end."""

    def __init__(self, blocks: Iterator[Block]) -> None:
        self.count = 0
        self._blocks = blocks
        self._rest = events_alone()

    def take(self, most: int, before: float = math.inf) -> Block | None:
        """None at the end of the recording, or at the first sample that is not `before`."""
        while not len(self._rest.stamps):
            if not (block := next(self._blocks, None)):
                last, self._rest = self._rest, replace(self._rest, events=())
                return last if last.events else None
            self._rest = replace(block, events=self._rest.events + block.events)
        samples, stamps, events = self._rest.samples, self._rest.stamps, self._rest.events
        reached = stamps[:most] >= before
        count = int(reached.argmax()) if reached.any() else len(reached)
        if not count:
            return None
        later = tuple(event for event in events if event.stamp > stamps[count - 1])
        now = tuple(event for event in events if not event.stamp > stamps[count - 1])
        self._rest = Block(samples[count:], stamps[count:], later)
        self.count += count
        return Block(samples[:count], stamps[:count], now)
