"""Settles a source's channels, units and timing, and feeds its samples to an engine."""

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.common.arrays import Floats
from rtphi.engine.engine import Engine, Step
from rtphi.measures.user import UserMeasure
from rtphi.settings import Settings
from rtphi.sources.base import Chunk, Header
from rtphi.sources.counters import GapFinder
from rtphi.sources.layout import settle
from rtphi.sources.marked import MarkedBad
from rtphi.sources.rate_check import RateCheck
from rtphi.sources.timing import Segment
from rtphi.sources.units import Scaler


class UpdateClock(NamedTuple):
    """The samples of one update on both clocks: the source's stamps, and the engine's time."""

    stamps: Floats
    times_s: Floats

    def newest_stamp(self, rate_hz: float) -> float:
        """Give the latest stamp that an event may have to belong to this update."""
        return float(self.stamps.max()) + 0.5 / rate_hz

    def time_of(self, stamp: float) -> float:
        """Give the engine's time of a stamp, by way of the sample that is nearest to it."""
        nearest = int(np.abs(self.stamps - stamp).argmin())
        return max(float(self.times_s[nearest] + (stamp - self.stamps[nearest])), 0.0)


@dataclass
class _IntakeState:
    """All that an intake remembers of the samples, apart from the engine's cleaner."""

    scaler: Scaler
    gap_finder: GapFinder
    rate_check: RateCheck
    units: str | None
    unit_warnings: tuple[str, ...] | None = None
    """The warnings that came of deciding the unit; None until it is decided."""
    samples: int = 0
    lost_s: float = 0.0
    pending: UpdateClock = field(default_factory=lambda: UpdateClock(np.zeros(0), np.zeros(0)))
    """The clocks of the samples that are in the engine, and in no update yet."""


class Intake:
    """Turns a source's chunks into an engine's steps, the same for streams and for files.

    In place of a chunk, None says that the signal has ended, and releases what was held back.
    """

    def __init__(
        self,
        header: Header,
        settings: Settings,
        start_s: float = 0.0,
        *,
        measures: Sequence[UserMeasure] = (),
        units: str | None = None,
    ) -> None:
        """Settle the layout and make the engine. `units` is an earlier intake's choice, if any."""
        self.header = header
        self.layout = settle(header, settings)
        self.marked = MarkedBad(header, self.layout, settings)
        bad = dict.fromkeys(settings.bad + self.marked.channels)
        self.settings = settings.changed({"bad": bad}) if self.marked.channels else settings
        """The settings, with the channels that the source marks as bad."""
        self.start_s = start_s
        self.gaps = 0
        self._measures = measures
        units = units or header.stored_settings.get("decided_units")
        self._state = _IntakeState(
            Scaler(header, self.layout, settings, units),
            GapFinder(header, self.layout.rate_hz),
            RateCheck(self.layout.rate_hz, vouched=settings.rate_hz is not None),
            units,
        )
        self.engine = self._new_engine()

    @property
    def units(self) -> str | None:
        return self._state.units

    @property
    def lost_s(self) -> float:
        return self._state.lost_s

    @property
    def rate_check(self) -> RateCheck:
        return self._state.rate_check

    @property
    def unit_warnings(self) -> tuple[str, ...]:
        return self._state.unit_warnings or ()

    @property
    def doubt(self) -> str:
        """Why the figures of all that was measured are withheld; empty if they are not."""
        return self.rate_check.warnings[0] if self.rate_check.mostly_doubted else ""

    @property
    def pending_stamp(self) -> float | None:
        """The stamp of the newest sample, unless that completed an update."""
        stamps = self._state.pending.stamps
        return float(stamps[-1]) if len(stamps) else None

    def steps(self, chunk: Chunk | None) -> Iterator[tuple[Step, UpdateClock]]:
        """Clean and measure a chunk, and yield each update that it completes."""
        for samples_uv in self._samples_uv(chunk):
            for step in self.engine.steps(samples_uv):
                yield step, self._take_clock(step.update)

    def clean(self, chunk: Chunk | None) -> Iterator[tuple[CleanUpdate, UpdateClock]]:
        """Only clean a chunk, and leave its measuring to the caller. No `steps` may follow."""
        for samples_uv in self._samples_uv(chunk):
            for update in self.engine.cleaner.clean(samples_uv):
                yield update, self._take_clock(update)

    def saved_state(self) -> bytes:
        """Save, between two chunks, all that is needed to go on from here."""
        return pickle.dumps((self._state, self.engine.cleaner))

    def resume(self, state: bytes) -> None:
        """Go on cleaning from a `saved_state` of an intake with the same source and settings."""
        self._state, self.engine.cleaner = pickle.loads(state)

    def _new_engine(self) -> Engine:
        return Engine(
            self.layout.names,
            self.layout.rate_hz,
            self.layout.fitted(self.settings),
            measures=self._measures,
            located=self.layout.located,
            rails_uv=self._state.scaler.rails_uv,
            start_s=self.start_s,
        )

    def _samples_uv(self, chunk: Chunk | None) -> Iterator[Floats]:
        """Yield the samples in µV. The engine is told of each gap and mark just before them."""
        state = self._state
        if chunk and not len(chunk.stamps):
            return
        scaled = state.scaler.push(chunk) if chunk else state.scaler.flush()
        if scaled and state.unit_warnings is None:
            state.units = state.scaler.units
            state.unit_warnings = state.scaler.warnings
            rails_uv = self.engine.setup.rails_uv
            if rails_uv is None or not np.array_equal(rails_uv, state.scaler.rails_uv, True):
                self.engine = self._new_engine()
        for each in scaled:
            yield from self._segment_samples(state.gap_finder.push(each))
        if not chunk:
            yield from self._segment_samples(state.gap_finder.flush())
            state.rate_check.finish()

    def _segment_samples(self, segments: list[Segment]) -> Iterator[Floats]:
        state = self._state
        for segment in segments:
            if segment.lost_s is not None:
                self.engine.gap(segment.lost_s)
                self.gaps += 1
                state.lost_s += segment.lost_s
            pieces = (segment,) if self.header.exact_stamps else state.rate_check.split(segment)
            for piece in pieces:
                self._note_clock(piece.stamps)
                for marked in self.marked.among(piece.stamps):
                    self.engine.cleaner.leave_out(*marked)
                yield piece.samples

    def _note_clock(self, stamps: Floats) -> None:
        state = self._state
        numbers = np.arange(state.samples, state.samples + len(stamps))
        times_s = numbers / self.layout.rate_hz + (self.start_s + state.lost_s)
        state.samples += len(stamps)
        state.pending = UpdateClock(
            np.concatenate([state.pending.stamps, stamps]),
            np.concatenate([state.pending.times_s, times_s]),
        )

    def _take_clock(self, update: CleanUpdate) -> UpdateClock:
        count = len(update.unfiltered_uv)
        stamps, times_s = self._state.pending
        self._state.pending = UpdateClock(stamps[count:], times_s[count:])
        return UpdateClock(stamps[:count], times_s[:count])
