"""From a source's chunks to frames and a summary: the one path for streams and files alike."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.common.words import plain
from rtphi.engine.condition_sums import ConditionTracker
from rtphi.engine.engine import Engine, Step
from rtphi.errors import InputError, SettingsError
from rtphi.measures.user import UserMeasure
from rtphi.results.ahead import PendingSamples
from rtphi.results.frame import Frame
from rtphi.results.markers import Marker
from rtphi.results.summary import Summary
from rtphi.settings import Names, Settings
from rtphi.sources.base import Chunk, Event, Header, Recording
from rtphi.sources.counters import GapFinder
from rtphi.sources.layout import settle
from rtphi.sources.marked import MarkedBad
from rtphi.sources.rate_check import RateCheck
from rtphi.sources.remembered import remembered_settings
from rtphi.sources.timing import Segment
from rtphi.sources.units import Scaler

_MOST_WAITING_EVENTS = 10_000


class Pipeline:
    """Settles channels, units and timing, runs the engine, and puts markers on its time axis.

    It takes over what an `earlier` pipeline on the same source has decided of the units. With
    `on_step` it makes no frames, which is faster, and gives that each step and its last stamp.
    `on_engine` sees each new engine before any sample does.
    """

    def __init__(
        self,
        header: Header,
        settings: Settings,
        start_s: float = 0.0,
        *,
        measures: Sequence[UserMeasure] = (),
        on_step: Callable[[Step, float], object] | None = None,
        on_engine: Callable[[Engine], object] | None = None,
        earlier: "Pipeline | None" = None,
        source_warnings: tuple[str, ...] = (),
    ) -> None:
        self.header = header
        self.layout = settle(header, settings)
        self._marked = MarkedBad(header, self.layout, settings)
        bad = dict.fromkeys(settings.bad + self._marked.channels)
        self.settings = settings.changed({"bad": bad}) if self._marked.channels else settings
        """With the channels that the source marks as bad."""
        self.units: str | None = (earlier and earlier.units) or header.stored_settings.get(
            "decided_units"
        )
        self.gaps = self.markers = 0
        self.lost_s = 0.0
        rate_hz = self.layout.rate_hz
        self._start_s, self._measures, self._on_step = start_s, measures, on_step
        self._source_warnings, self._on_engine = source_warnings, on_engine
        self._scaler = Scaler(header, self.layout, settings, self.units)
        self._unit_warnings: tuple[str, ...] | None = None
        self._gap_finder = GapFinder(header, rate_hz)
        self._rate_check = RateCheck(rate_hz, vouched=settings.rate_hz is not None)
        self._rails_uv = self._scaler.rails_uv
        self._engine = self._new_engine()
        self._conditions = ConditionTracker(self._engine.setup)
        self.has_own_blocks = False
        """A training or a guide is running, so those of a replayed file do not count."""
        self._count = 0
        self._events: list[Event] = []
        # Of the samples that are in the engine and in no frame yet.
        self._stamps: Floats = np.zeros(0)
        self._times_s: Floats = np.zeros(0)
        self._last_update: tuple[Floats, Floats] | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was guessed or found wrong with the source and the settings so far."""
        return (*self._of_source, *self._engine.setup.warnings)

    @property
    def _of_source(self) -> tuple[str, ...]:
        return (
            *self._rate_check.warnings,
            *self._source_warnings,
            *self.layout.warnings,
            *self._marked.warnings,
            *(self._unit_warnings or ()),
        )

    @property
    def doubt(self) -> str:
        """Why the figures of all that was measured are withheld; empty if they are not."""
        return self._rate_check.warnings[0] if self._rate_check.mostly_doubted else ""

    def set_focus(self, name: str) -> None:
        """Show another channel's peaks from the next frame on."""
        self._engine.focus = name
        self.settings = self.settings.changed({"focus": name})

    def push(self, chunk: Chunk, *, past: bool = False) -> list[Frame]:
        """The frames that this chunk completes, with `stamp` on the source's clock.

        `past` signal comes before the present; see `Engine.refill`.
        """
        self._conditions.settle()  # by now, the stages have marked the frames of the last chunk
        self.markers += len(chunk.events)
        if chunk.events:
            self._events = [*self._events, *chunk.events][-_MOST_WAITING_EVENTS:]
        return self._measure(self._scaler.push(chunk), past) if len(chunk.stamps) else []

    def ahead(self) -> PendingSamples:
        """What has come since the last frame, with `stamp` on the source's clock."""
        stamp = float(self._stamps[-1]) if len(self._stamps) else None
        return replace(self._engine.ahead(), stamp=stamp)

    def mark(self, markers: Iterable[Marker]) -> None:
        """Let these begin and end conditions. The source's own markers come here by themselves."""
        for marker in markers:
            self._conditions.spans.mark(marker)

    def recall(self, recording: Recording) -> None:
        """Take up the conditions that began in a recording before this pipeline's first sample."""
        earlier = (as_marker(event, recording.first_stamp) for event in recording.events)
        self._mark_source(marker for marker in earlier if marker.time_s < self._start_s)

    def condition_at(self, time_s: float) -> str:
        return " + ".join(span.name for span in reversed(self._conditions.spans.at(time_s)))

    @property
    def conditions(self) -> Names:
        """Those that are named or have begun."""
        return tuple(dict.fromkeys([*self.settings.conditions, *self._conditions.spans.names]))

    @property
    def suggested_conditions(self) -> Names:
        return self._conditions.spans.suggested

    def finish(self) -> list[Frame]:
        """The frames of what was held back, at the end of the signal."""
        frames = self._measure(self._scaler.flush()) + self._run(self._gap_finder.flush())
        self._rate_check.finish()
        if self._last_update:  # a marker may have come after the last signal, and lie before it
            self._take_markers(*self._last_update)
        return frames

    def restart_summary(self) -> None:
        """Let the summary count from here on, while the rolling figures keep their past."""
        self._engine.restart_summary()
        self._conditions.restart()
        self.markers = self.gaps = 0

    def summary(self) -> Summary:
        """The figures of all that was measured."""
        summary = replace(self._engine.summary(), condition_sums=self._conditions.sums())
        summary = summary.with_warnings(*self._conditions.spans.warnings)
        source = replace(
            summary.source,
            name=self.header.name,
            ignored=self.layout.ignored,
            markers=self.markers,
            participant=self.header.participant or None,
        )
        if self.doubt:
            return replace(summary.without_measures(), source=source, warnings=self.warnings)
        return replace(summary, source=source, warnings=(*self._of_source, *summary.warnings))

    def _new_engine(self) -> Engine:
        engine = Engine(
            self.layout.names,
            self.layout.rate_hz,
            self.layout.fitted(self.settings),
            measures=self._measures,
            located=self.layout.located,
            rails_uv=self._rails_uv,
            start_s=self._start_s,
        )
        if self._on_engine:
            self._on_engine(engine)
        return engine

    def _measure(self, chunks: list[Chunk], past: bool = False) -> list[Frame]:
        if chunks and self._unit_warnings is None:
            self.units, self._unit_warnings = self._scaler.units, self._scaler.warnings
            if not np.array_equal(self._rails_uv, self._scaler.rails_uv, equal_nan=True):
                self._rails_uv = self._scaler.rails_uv
                self._engine = self._new_engine()
        found = (s for b in chunks for s in self._gap_finder.push(b))
        return self._run(found, past)

    def _run(self, stretches: Iterable[Segment], past: bool = False) -> list[Frame]:
        frames: list[Frame] = []
        for stretch in stretches:
            if stretch.lost_s is not None:
                self._engine.gap(stretch.lost_s)
                self.gaps += 1
                self.lost_s += stretch.lost_s
            for piece in (
                (stretch,) if self.header.exact_stamps else self._rate_check.split(stretch)
            ):
                self._note_times(piece.stamps)
                for marked in self._marked.among(piece.stamps):
                    self._engine.leave_out(*marked)
                if self._on_step:
                    for step in self._engine.steps(piece.samples):
                        self._on_step(step, self._placed(step)[1])
                        self._conditions.settle(UPDATE_HZ // 2)
                else:
                    run = self._engine.refill if past else self._engine.push
                    frames += map(self._completed, run(piece.samples))
        return frames

    def _note_times(self, stamps: Floats) -> None:
        numbers = np.arange(self._count, self._count + len(stamps))
        times_s = numbers / self.layout.rate_hz + (self._start_s + self.lost_s)
        self._count += len(stamps)
        self._stamps = np.concatenate([self._stamps, stamps])
        self._times_s = np.concatenate([self._times_s, times_s])

    def _placed(self, step: Step) -> tuple[tuple[Marker, ...], float]:
        """An update's markers, and the stamp of its last sample."""
        count = len(step.unfiltered_uv)
        stamps, self._stamps = self._stamps[:count], self._stamps[count:]
        times_s, self._times_s = self._times_s[:count], self._times_s[count:]
        self._last_update = stamps, times_s
        markers = self._take_markers(stamps, times_s) if self._events else ()
        self._conditions.add(step.time_s, step.parts)
        return markers, float(stamps[-1])

    def _completed(self, frame: Frame) -> Frame:
        step = Step(frame.time_s, frame.parts, frame.unfiltered_uv, frame.clean_uv)
        markers, stamp = self._placed(step)
        frame = replace(
            frame, markers=markers, stamp=stamp, condition=self.condition_at(frame.time_s)
        )
        doubt = self._rate_check.doubt
        return frame.without_measures(doubt) if doubt else frame

    def _take_markers(self, stamps: Floats, times_s: Floats) -> tuple[Marker, ...]:
        """The waiting events up to these samples, each placed by the sample nearest to it."""
        newest = float(stamps.max()) + 0.5 / self.layout.rate_hz
        due = [event for event in self._events if event.stamp <= newest]
        self._events = [event for event in self._events if event.stamp > newest]
        nearest = [int(np.abs(stamps - event.stamp).argmin()) for event in due]
        markers = tuple(
            Marker(
                max(float(times_s[at] + (event.stamp - stamps[at])), 0.0),
                event.text,
                event.duration_s,
                event.typed,
            )
            for event, at in zip(due, nearest, strict=True)
        )
        self._mark_source(markers)
        return markers

    def _mark_source(self, markers: Iterable[Marker]) -> None:
        self.mark(m for m in markers if m.typed or not (self.has_own_blocks and m.is_of_blocks))


def as_marker(event: Event, first_stamp: float) -> Marker:
    """On the time axis of a recording's stamps."""
    return Marker(event.stamp - first_stamp, event.text, event.duration_s, event.typed)


def source_settings(header: Header, settings: Settings) -> Settings:
    """`settings`, with what a recording stored or a user had remembered where none is stated."""
    try:
        settings = settings.defaulting_to(header.stored_settings)
    except SettingsError as error:
        raise SettingsError(f"With the settings stored in {plain(header.name)}: {error}") from None
    return remembered_settings(header, settings)


def check_length(name: str, seconds: float, settings: Settings) -> None:
    """Raises `InputError` if not even one window fits into a recording."""
    if round(seconds, 2) < settings.peak_window_s:
        raise InputError(
            f"{plain(name)} is too short to measure: it holds {seconds:.2g} s of signal. "
            f"The peaks need {settings.peak_window_s:g} s and PCI {settings.pci_segment_s:g} s; "
            "record half a minute or more."
        )
