"""A recording as the source of a run, with pause, seek and speed."""

import math
import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rtphi.common.updates import samples_to_update
from rtphi.errors import InputError
from rtphi.runtime.blas import one_blas_thread
from rtphi.runtime.commands import Command
from rtphi.runtime.part import RecordingPart
from rtphi.runtime.pipeline import Pipeline, check_length, markers_of, source_settings
from rtphi.runtime.run import Run
from rtphi.runtime.source import events_alone
from rtphi.runtime.urgent import give_way
from rtphi.settings import Settings
from rtphi.sources.base import TYPED_MARKERS, Annotation, Chunk, Event, Recording
from rtphi.sources.files import open_recording
from rtphi.sources.files.annotated import Annotated
from rtphi.sources.files.xdf.reader import LENGTHS_STREAM, REPLAYED_MARKERS, length_text
from rtphi.sources.stream_xml import DTYPES, channel_format, header_xml

REFILL_S = 60.0
MOST_BEHIND_S = 1.0


if TYPE_CHECKING:
    from mne.io import BaseRaw


def open_playable(
    path: "str | os.PathLike[str] | BaseRaw", settings: Settings, start_s: float = 0.0
) -> Recording:
    """Open a recording, and raise `InputError` now for anything that would stop its replay."""
    recording = open_recording(path, settings)
    try:
        with one_blas_thread:
            check_playable(recording, source_settings(recording.header, settings), start_s)
    except InputError:
        recording.close()
        raise
    return recording


def check_playable(recording: Recording, settings: Settings, start_s: float = 0.0) -> None:
    """Raise `InputError` if the recording cannot be played with these settings from `start_s`."""
    header = recording.header
    period_s = 1 / Pipeline(header, settings).layout.rate_hz
    check_length(header.name, recording.duration_s + period_s, settings)
    RecordingPart(recording, start_s, None)


class ReplaySource:
    """Plays a recording as a run's `Source`.

    Each `advance` opens the file at a given time, refills one second, or plays a piece.
    """

    def __init__(
        self, run: Run, *, recording: Recording, start_s: float, seconds: float | None
    ) -> None:
        self._run = run
        self._recording = Annotated.of(recording)
        self._left_s = math.inf if seconds is None else seconds
        self._target_s: float | None = start_s
        self._sought = True
        self._pieces: _Pieces | None = None
        self._refill_until: float | None = None
        self._rate_hz = 0.0
        self._paused = self._stopping = False
        self._due = 0.0
        run.update(
            header=recording.header,
            position_s=start_s,
            duration_s=recording.duration_s if math.isfinite(recording.duration_s) else None,
        )
        self._show_marks()

    @property
    def recording(self) -> Annotated:
        """The recording being played, with every marker that was typed."""
        return self._recording

    def open(self) -> None:
        """Do nothing, since the recording is open already."""

    def close(self) -> None:
        self._recording.close()

    def due_in_s(self) -> float | None:
        if self._stopping or self._target_s is not None or self._refill_until is not None:
            return 0
        if self._paused or not self._pieces or (self._run.loop and self._run.loop.is_full):
            return None
        return max(self._due - time.monotonic(), 0) if self._run.status.speed else 0

    def advance(self) -> None:
        if self._stopping:
            self._run.is_over = True
            if self._refill_until is not None:  # what is held back lies before the present
                self._end_refill()
            elif self._pieces:
                self._run.flush()
        elif self._target_s is not None:
            target_s, self._target_s = self._target_s, None
            self._open_at(target_s)
        elif self._pieces and self._refill_until is not None:
            give_way()
            if piece := self._pieces.take(round(self._rate_hz), self._refill_until):
                self._run.refill(piece)
            else:
                self._end_refill()
        elif self._pieces:
            self._play(self._pieces)

    def restart(self) -> None:
        if self._target_s is None:
            self._target_s = self._run.status.position_s

    def divide(self, at_arrival: Command, once_measured: Command) -> None:
        def both() -> None:
            at_arrival()
            once_measured()

        self._run.commands.send_in_turn(both)

    def renew(self, keeps_time: bool) -> None:
        """Begin a new pipeline where the replay stands. The frames keep the file's times."""
        run, recording = self._run, self._recording
        if self._target_s is not None or self._refill_until is not None:
            self.seek(run.status.position_s)
            return
        run.begin(recording.header, 0.0, recording.warnings, shift_s=run.status.position_s)
        if self._pieces:
            self._pieces.count = 0

    def is_behind(self) -> bool:
        return False

    def halt(self) -> None:
        self._pieces = self._refill_until = None

    def stop(self) -> None:
        self._stopping = True

    def mark(self, text: str) -> None:
        self._run.commands.send(partial(self._mark, text))

    def set_paused(self, paused: bool) -> None:
        self._paused = paused
        self._due = time.monotonic()
        status = self._run.status
        if status.state in ("running", "paused"):
            self._show_playing()
        elif status.state == "ended" and not paused:
            left_s = self._recording.duration_s - status.position_s
            self.seek(status.position_s if left_s > 1 else 0.0)

    def set_speed(self, speed: float) -> None:
        self._run.update(speed=speed)
        self._due = time.monotonic()

    def seek(self, time_s: float) -> None:
        self._target_s = min(max(time_s, 0.0), self._recording.duration_s)
        self._sought = True
        self._run.result = None
        self._run.update(position_s=self._target_s)
        if self._run.status.state == "ended" and not self._stopping:
            self._show_playing()

    def annotate(self, annotations: Iterable[Annotation]) -> None:
        """Replace the user's marks with these annotations, and measure again if they differ."""
        changed = self._recording.with_annotations(annotations)
        if changed.annotations != self._recording.annotations:
            self._recording = changed
            self._show_marks()
            self.restart()

    def _show_marks(self) -> None:
        self._run.update(markers=markers_of(self._recording))

    def _mark(self, text: str) -> None:
        run, recording = self._run, self._recording
        if run.is_over:
            return
        is_seeking = self._target_s is not None or self._refill_until is not None
        stamp = recording.first_stamp + run.status.position_s
        if run.latest_stamp is not None and not is_seeking:
            stamp = run.latest_stamp
        typed = Annotation(round(stamp - recording.first_stamp, 4), 0.0, text)
        self._recording = recording.with_annotations((*recording.annotations, typed))
        self._show_marks()
        if is_seeking:
            self.restart()  # it then comes with the signal
        else:
            run.recorder.marker(TYPED_MARKERS, stamp, text)
            run.push(events_alone(Event(stamp, text, typed=True)))

    def _open_at(self, target_s: float) -> None:
        """Start a new pipeline a minute before `target_s`, so that the rolling figures refill."""
        run, recording = self._run, self._recording
        header = recording.header
        restarts = run.pipeline is not None
        part = RecordingPart(recording, max(target_s - REFILL_S, 0.0), None)
        if self._sought:
            run.recorder.begin(header, header_xml(header, channel_format(header)))
            run.recorder.clock_offset(recording.first_stamp + target_s, 0.0)
        pipeline = run.begin(header, part.first_s, recording.warnings)
        pipeline.has_own_blocks = run.is_hooked
        self._rate_hz = pipeline.layout.rate_hz
        pipeline.recall(recording)
        if not restarts:
            check_length(header.name, recording.duration_s + 1 / self._rate_hz, run.settings)
        else:
            run.summary_from_s = target_s if self._sought else part.first_s
        self._pieces = _Pieces(part.chunks)
        self._refill_until = recording.first_stamp + target_s - 0.5 / self._rate_hz
        if not target_s:
            self._sought = False
            self._end_refill()

    def _end_refill(self) -> None:
        if self._sought and self._run.pipeline:
            self._run.pipeline.restart_summary()
        self._refill_until = None
        self._sought = False
        self._due = time.monotonic()
        self._show_playing()

    def _play(self, pieces: "_Pieces") -> None:
        run = self._run
        rate_hz = self._rate_hz
        speed = run.status.speed
        # A hook may mark or stop at any frame, which must not find the file further on.
        hurry = not speed and not run.is_hooked
        by_tick = 0 < speed <= 1 and run.wants_ticks
        count = round(rate_hz) if hurry else samples_to_update(pieces.count, rate_hz, by_tick)
        left = self._left_s * rate_hz
        if left < 0.5 or not (piece := pieces.take(round(min(count, left)))):
            self._pieces = None
            self._left_s = math.inf
            run.flush()
            if run.holds:
                run.update(state="ended")
            else:
                self.stop()
            return
        for event in piece.events:
            stream = TYPED_MARKERS if event.typed else REPLAYED_MARKERS
            run.recorder.marker(stream, event.stamp, event.text)
            if event.duration_s:
                run.recorder.marker(LENGTHS_STREAM, event.stamp, length_text(event))
        if len(piece.stamps):
            dtype = DTYPES[channel_format(self._recording.header)]
            run.recorder.samples(replace(piece, samples=np.asarray(piece.samples, dtype)))
        self._left_s -= len(piece.stamps) / rate_hz
        if speed:
            self._due = max(self._due, time.monotonic() - MOST_BEHIND_S)
            self._due += len(piece.stamps) / rate_hz / speed
        run.push(piece)

    def _show_playing(self) -> None:
        self._run.update(state="paused" if self._paused else "running", message="")


class _Pieces:
    """A recording's chunks in pieces of any length, each with the events up to its end."""

    def __init__(self, chunks: Iterator[Chunk]) -> None:
        self.count = 0
        self._chunks = chunks
        self._rest = events_alone()

    def take(self, most: int, before: float = math.inf) -> Chunk | None:
        """Give up to `most` samples stamped earlier than `before`; None if there are no more."""
        while not len(self._rest.stamps):
            if not (chunk := next(self._chunks, None)):
                last, self._rest = self._rest, replace(self._rest, events=())
                return last if last.events else None
            self._rest = replace(chunk, events=self._rest.events + chunk.events)
        samples, stamps, events = self._rest.samples, self._rest.stamps, self._rest.events
        reached = stamps[:most] >= before
        count = int(reached.argmax()) if reached.any() else len(reached)
        if not count:
            return None
        later = tuple(event for event in events if event.stamp > stamps[count - 1])
        now = tuple(event for event in events if not event.stamp > stamps[count - 1])
        self._rest = Chunk(samples[count:], stamps[count:], later)
        self.count += count
        return Chunk(samples[:count], stamps[:count], now)
