"""From a source's chunks to frames and a summary: the one path for streams and files alike."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import TypeVar

from rtphi.common.markers import Marker
from rtphi.common.words import plain
from rtphi.engine.conditions import RunningConditions
from rtphi.engine.engine import Step
from rtphi.engine.keeper import by_second
from rtphi.engine.measurer import Measurer
from rtphi.errors import InputError, SettingsError
from rtphi.measures.user import UserMeasure
from rtphi.results.frame import Frame, PendingSamples
from rtphi.results.summary import Summary
from rtphi.runtime.intake import Intake, UpdateClock
from rtphi.runtime.workers import Piece, measured
from rtphi.settings import Names, Settings
from rtphi.sources.base import Chunk, Event, Header, Recording
from rtphi.sources.remembered import remembered_settings

_MOST_WAITING_EVENTS = 10_000

_Update = TypeVar("_Update")


class Pipeline(Intake):
    """An intake that also puts markers on the engine's time axis, and keeps the conditions."""

    def __init__(
        self,
        header: Header,
        settings: Settings,
        start_s: float = 0.0,
        *,
        measures: Sequence[UserMeasure] = (),
        units: str | None = None,
        source_warnings: tuple[str, ...] = (),
    ) -> None:
        super().__init__(header, settings, start_s, measures=measures, units=units)
        self.markers = 0
        self.has_own_blocks = False
        """Whether a training or a guide is running, so a replayed file's blocks do not count."""
        self._source_warnings = source_warnings
        self._conditions = RunningConditions(self.settings.conditions)
        self._events: list[Event] = []
        self._last_clock: UpdateClock | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was guessed or found wrong with the source and the settings so far."""
        return (*self._input_warnings, *self.engine.setup.warnings)

    @property
    def _input_warnings(self) -> tuple[str, ...]:
        return (
            *self.rate_check.warnings,
            *self._source_warnings,
            *self.layout.warnings,
            *self.marked.warnings,
            *self.unit_warnings,
        )

    def set_focus(self, name: str) -> None:
        """Show another channel's peaks from the next frame on."""
        self.engine.focus = name
        self.settings = self.settings.changed({"focus": name})

    def push(self, chunk: Chunk | None) -> list[Frame]:
        """Give the frames that this chunk completes, each with `stamp` on the source's clock."""
        self._conditions.settle()  # by now, the hooks have marked the frames of the last chunk
        frames = []
        for step, markers, clock in self._with_markers(self.steps(chunk), chunk):
            self._conditions.add(step.row)
            frames.append(self._frame(step, markers, float(clock.stamps[-1])))
        return frames

    def count(self, chunks: Iterable[Chunk], processes: int = 1) -> None:
        """Count a whole signal for the summary and the conditions, without the cost of frames."""
        updates = (
            update.without_raw()
            for chunk in chain(chunks, [None])
            for update, _, _ in self._with_markers(self.clean(chunk), chunk)
        )
        whole = Piece(self.engine.setup, self.start_s, (), by_second(updates))
        with closing(measured(whole, Measurer.row, processes)) as rows:
            for row in rows:
                self.engine.count(row)
                self._conditions.add(row)
                self._conditions.settle()

    def pending(self) -> PendingSamples:
        """Give what has come since the last frame, with `stamp` on the source's clock."""
        return replace(self.engine.pending(), stamp=self.pending_stamp)

    def mark(self, markers: Iterable[Marker]) -> None:
        """Let markers begin and end conditions. The source's own are passed in automatically."""
        for marker in markers:
            self._conditions.spans.mark(marker)

    def recall(self, recording: Recording) -> None:
        """Take up the conditions that began in a recording before this pipeline's first sample."""
        self._mark_source(m for m in markers_of(recording) if m.time_s < self.start_s)

    def condition_at(self, time_s: float) -> str:
        return " + ".join(span.name for span in reversed(self._conditions.spans.at(time_s)))

    @property
    def conditions(self) -> Names:
        """The names of the conditions that are in the settings or have begun."""
        return tuple(dict.fromkeys([*self.settings.conditions, *self._conditions.spans.names]))

    @property
    def suggested_conditions(self) -> Names:
        return self._conditions.spans.suggested

    def restart_summary(self) -> None:
        """Let the summary count from here on, while the rolling figures keep their past."""
        self.engine.restart_summary()
        self._conditions.restart()
        self.markers = self.gaps = 0

    def summary(self) -> Summary:
        """Give the figures of all that was measured."""
        summary = replace(
            self.engine.summary(),
            condition_sums=self._conditions.sums(),
            simulated=self.header.simulated,
        )
        summary = summary.with_warnings(*self._conditions.spans.warnings)
        source = replace(
            summary.source,
            name=self.header.name,
            ignored=self.layout.ignored,
            markers=self.markers,
            participant=self.header.participant or None,
            other_streams=self.header.other_streams,
        )
        if self.doubt:
            return replace(summary.without_measures(), source=source, warnings=self.warnings)
        return replace(summary, source=source, warnings=(*self._input_warnings, *summary.warnings))

    def _with_markers(
        self, updates: Iterable[tuple[_Update, UpdateClock]], chunk: Chunk | None
    ) -> Iterator[tuple[_Update, tuple[Marker, ...], UpdateClock]]:
        """Yield each update of a chunk with the markers that fall into it, and with its clock."""
        if chunk and chunk.events:
            self.markers += len(chunk.events)
            self._events = [*self._events, *chunk.events][-_MOST_WAITING_EVENTS:]
        for update, clock in updates:
            self._last_clock = clock
            yield update, self._take_markers(clock) if self._events else (), clock
        if not chunk and self._last_clock:
            self._take_markers(self._last_clock)  # one may have come after its signal

    def _frame(self, step: Step, markers: tuple[Marker, ...], stamp: float) -> Frame:
        condition = self.condition_at(step.update.time_s)
        frame = replace(self.engine.frame(step), markers=markers, stamp=stamp, condition=condition)
        doubt = self.rate_check.doubt
        return frame.without_measures(doubt) if doubt else frame

    def _take_markers(self, clock: UpdateClock) -> tuple[Marker, ...]:
        """Turn the waiting events up to this update into markers."""
        newest = clock.newest_stamp(self.layout.rate_hz)
        due = [event for event in self._events if event.stamp <= newest]
        self._events = [event for event in self._events if event.stamp > newest]
        markers = tuple(as_marker(event, clock.time_of(event.stamp)) for event in due)
        self._mark_source(markers)
        return markers

    def _mark_source(self, markers: Iterable[Marker]) -> None:
        self.mark(m for m in markers if m.typed or not (self.has_own_blocks and m.is_of_blocks))


def as_marker(event: Event, time_s: float) -> Marker:
    """Make the marker of an event that lies at this time."""
    return Marker(time_s, event.text, event.duration_s, event.typed)


def markers_of(recording: Recording) -> tuple[Marker, ...]:
    """Give all of a recording's events as markers, timed by its stamps."""
    return tuple(as_marker(e, e.stamp - recording.first_stamp) for e in recording.events)


def source_settings(header: Header, settings: Settings) -> Settings:
    """Fill in the unstated settings from those stored in a recording or remembered of a device."""
    try:
        settings = settings.defaulting_to(header.stored_settings)
    except SettingsError as error:
        raise SettingsError(f"With the settings stored in {plain(header.name)}: {error}") from None
    return remembered_settings(header, settings)


def check_length(name: str, seconds: float, settings: Settings) -> None:
    """Raise `InputError` if not even one window fits into a recording."""
    if round(seconds, 2) < settings.peak_window_s:
        raise InputError(
            f"{plain(name)} is too short to measure: it holds {seconds:.2g} s of signal. "
            f"The peaks need {settings.peak_window_s:g} s and PCI {settings.pci_segment_s:g} s; "
            "record half a minute or more."
        )
