"""From a source's blocks to frames and a summary: the one path for streams and files alike."""

import os
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from rtphi.arrays import Floats
from rtphi.engine.engine import Engine
from rtphi.engine.frame import UPDATE_HZ, Frame, Marker
from rtphi.engine.summary import Summary
from rtphi.engine.withheld import withheld_frame, withheld_summary
from rtphi.errors import InputError, SettingsError
from rtphi.settings import Settings
from rtphi.sources.base import Block, Event, Header
from rtphi.sources.files import open_recording
from rtphi.sources.layout import settle
from rtphi.sources.rate_check import RateCheck
from rtphi.sources.remembered import remembered_settings
from rtphi.sources.timing import Stretch, gap_finder
from rtphi.sources.units import Scaler
from rtphi.words import plain

if TYPE_CHECKING:
    from mne.io import BaseRaw

_MOST_WAITING_EVENTS = 10_000


class Pipeline:
    """Settles channels, units and timing, runs the engine, and puts markers on its time axis.

    `decided_units` carries over the `units` of an earlier pipeline on the same source. Use either
    `push` or `feed` on one pipeline, not both.
    """

    def __init__(
        self,
        header: Header,
        settings: Settings,
        start_s: float = 0.0,
        *,
        decided_units: str | None = None,
        source_warnings: tuple[str, ...] = (),
    ) -> None:
        self.header = header
        self.settings = settings
        self.layout = settle(header, settings)
        self.units: str | None = decided_units or header.stored_settings.get("decided_units")
        self.gaps = self.markers = 0
        self.lost_s = 0.0
        rate_hz = self.layout.rate_hz
        self._start_s = start_s
        self._source_warnings = source_warnings
        self._scaler = Scaler(header, self.layout, settings, self.units)
        self._unit_warnings: tuple[str, ...] | None = None
        self._gap_finder = gap_finder(header, rate_hz)
        self._rate_check = RateCheck(rate_hz, vouched=settings.rate_hz is not None)
        self._rails_uv = self._scaler.rails_uv
        self._engine = self._new_engine()
        self._framing, self._refilling = True, False
        self._count = 0
        self._events: list[Event] = []
        # Of the samples that are in the engine and in no frame yet.
        self._stamps: Floats = np.zeros(0)
        self._times_s: Floats = np.zeros(0)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was guessed or found wrong with the source so far."""
        return (
            *self._rate_check.warnings,
            *self._source_warnings,
            *self.layout.warnings,
            *(self._unit_warnings or ()),
        )

    def set_focus(self, name: str) -> None:
        """Show another channel's peaks from the next frame on."""
        self._engine.focus = name
        self.settings = self.settings.changed({"focus": name})

    def samples_to_frame(self, count: int) -> int:
        """How many samples after the first `count` complete a frame. Any thread may ask."""
        number = int(count * UPDATE_HZ / self.layout.rate_hz)
        while (end := self._engine.samples_at(number)) <= count:
            number += 1
        return end - count

    def push(self, block: Block) -> list[Frame]:
        """The frames that this block completes, with `stamp` on the source's clock."""
        self.markers += len(block.events)
        if self._framing and block.events:
            self._events = [*self._events, *block.events][-_MOST_WAITING_EVENTS:]
        return self._measure(self._scaler.push(block)) if len(block.stamps) else []

    def refill(self, block: Block) -> list[Frame]:
        """`push` for signal from before the present; see `Engine.refill`."""
        self._refilling = True
        frames = self.push(block)
        self._refilling = False
        return frames

    def feed(self, block: Block) -> None:
        """Count the block into the summary without building frames, which is faster."""
        self._framing = False
        self.push(block)

    def finish(self) -> list[Frame]:
        """The frames of what was held back, at the end of the signal."""
        frames = self._measure(self._scaler.flush()) + self._run(self._gap_finder.flush())
        self._rate_check.finish()
        return frames

    def restart_summary(self) -> None:
        """Let the summary count from here on, while the rolling figures keep their past."""
        self._engine.restart_summary()
        self.markers = self.gaps = 0

    def summary(self) -> Summary:
        """The figures of all that was measured."""
        summary = self._engine.summary()
        source = replace(
            summary.source,
            name=self.header.name,
            ignored=self.layout.ignored,
            markers=self.markers,
        )
        if self._rate_check.mostly_doubted:
            return withheld_summary(replace(summary, source=source), self.warnings)
        return replace(summary, source=source, warnings=(*self.warnings, *summary.warnings))

    def _new_engine(self) -> Engine:
        return Engine(
            self.layout.names,
            self.layout.rate_hz,
            self.settings,
            located=self.layout.located,
            rails_uv=self._rails_uv,
            start_s=self._start_s,
        )

    def _measure(self, blocks: list[Block]) -> list[Frame]:
        if blocks and self._unit_warnings is None:
            self.units, self._unit_warnings = self._scaler.units, self._scaler.warnings
            if not np.array_equal(self._rails_uv, self._scaler.rails_uv, equal_nan=True):
                self._rails_uv = self._scaler.rails_uv
                self._engine = self._new_engine()
        return self._run(s for b in blocks for s in self._gap_finder.push(b.samples, b.stamps))

    def _run(self, stretches: Iterable[Stretch]) -> list[Frame]:
        frames: list[Frame] = []
        for stretch in stretches:
            if stretch.lost_s is not None:
                self._engine.gap(stretch.lost_s)
                self.gaps += 1
                self.lost_s += stretch.lost_s
            for piece in (
                (stretch,) if self.header.exact_stamps else self._rate_check.split(stretch)
            ):
                if self._framing:
                    self._note_times(piece.stamps)
                    run = self._engine.refill if self._refilling else self._engine.push
                    frames += map(self._completed, run(piece.samples))
                else:
                    self._engine.feed(piece.samples)
        return frames

    def _note_times(self, stamps: Floats) -> None:
        numbers = np.arange(self._count, self._count + len(stamps))
        times_s = numbers / self.layout.rate_hz + (self._start_s + self.lost_s)
        self._count += len(stamps)
        self._stamps = np.concatenate([self._stamps, stamps])
        self._times_s = np.concatenate([self._times_s, times_s])

    def _completed(self, frame: Frame) -> Frame:
        count = len(frame.unfiltered_uv)
        stamps, self._stamps = self._stamps[:count], self._stamps[count:]
        times_s, self._times_s = self._times_s[:count], self._times_s[count:]
        markers = self._due_markers(stamps, times_s) if self._events else ()
        frame = replace(frame, markers=markers, stamp=float(stamps[-1]))
        doubt = self._rate_check.doubt
        return withheld_frame(frame, doubt) if doubt else frame

    def _due_markers(self, stamps: Floats, times_s: Floats) -> tuple[Marker, ...]:
        """The waiting events up to these samples, each placed by the sample nearest to it."""
        newest = float(stamps.max()) + 0.5 / self.layout.rate_hz
        due = [event for event in self._events if event.stamp <= newest]
        self._events = [event for event in self._events if event.stamp > newest]
        nearest = [int(np.abs(stamps - event.stamp).argmin()) for event in due]
        return tuple(
            Marker(max(float(times_s[at] + (event.stamp - stamps[at])), 0.0), event.text)
            for event, at in zip(due, nearest, strict=True)
        )


def one_blas_thread() -> AbstractContextManager[object]:
    """The engine's products are small, and idle BLAS threads spin and starve everything else."""
    limit: AbstractContextManager[object] = threadpool_limits(1, user_api="blas")
    return limit


def source_settings(header: Header, settings: Settings) -> Settings:
    """`settings`, with what a recording stored or a user had remembered where none is stated."""
    try:
        settings = settings.defaulting_to(header.stored_settings)
    except SettingsError as error:
        raise SettingsError(f"With the settings stored in {plain(header.name)}: {error}") from None
    return remembered_settings(header, settings)


def check_length(header: Header, seconds: float, settings: Settings) -> None:
    """Raises `InputError` if not even one window fits into a recording."""
    if round(seconds, 2) < settings.peak_window_s:
        raise InputError(
            f"{plain(header.name)} is too short to measure: it holds {seconds:.2g} s of signal. "
            f"The peaks need {settings.peak_window_s:g} s and PCI {settings.pci_segment_s:g} s; "
            "record half a minute or more."
        )


def analyze(
    source: "str | os.PathLike[str] | BaseRaw",
    settings: Settings | None = None,
    *,
    on_frame: Callable[[Frame], object] | None = None,
    progress: Callable[[float], object] | None = None,
) -> Summary:
    """Run a whole file, or an `mne.io.Raw`, at full speed.

    `on_frame` is given every frame, and `progress` the share that is done. Raises `InputError`
    if the source cannot be used or is too short to measure.
    """
    settings = settings or Settings()
    with one_blas_thread(), open_recording(source, settings) as recording:
        header = recording.header
        settings = source_settings(header, settings)
        pipeline = Pipeline(header, settings, source_warnings=recording.warnings)
        for block in recording.blocks():
            if on_frame:
                _hand_over(pipeline.push(block), on_frame)
            else:
                pipeline.feed(block)
            if progress and len(block.stamps) and recording.duration_s > 0:
                share = (float(block.stamps[-1]) - recording.first_stamp) / recording.duration_s
                progress(min(share, 1.0) if share > 0 else 0.0)
        _hand_over(pipeline.finish(), on_frame)
    summary = pipeline.summary()
    check_length(header, summary.source.seconds, settings)
    if progress:
        progress(1.0)
    return summary


def _hand_over(frames: list[Frame], on_frame: Callable[[Frame], object] | None) -> None:
    for frame in frames:
        if on_frame:
            on_frame(replace(frame, stamp=None))
