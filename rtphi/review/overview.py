"""Reads a whole recording on a thread of its own, and reads again what a new mark changes."""

import math
import threading
from collections.abc import Callable, Sequence

import numpy as np

from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.engine.engine import Engine, Step
from rtphi.errors import InputError
from rtphi.measures.quality import Quality
from rtphi.measures.user import UserMeasure
from rtphi.review.outline import Outline
from rtphi.review.sums import FileSums, Windows
from rtphi.review.traces import Tracer, Traces, states_of
from rtphi.runtime.blas import one_blas_thread
from rtphi.runtime.part import RecordingPart
from rtphi.runtime.pipeline import Pipeline
from rtphi.settings import Settings
from rtphi.sources.base import Event, Recording
from rtphi.sources.marked import MarkedBad
from rtphi.stats.sums import Sums

LONGEST_TRACES_S = 40.0
"""A longer view shows the outline."""

_MOST_PAGES = 600
_SETTLING_S = 8.0
"""The filter and the judging of the channels have forgotten their start by then."""


class _Enough(Exception):
    """Ends a pass in the middle of a chunk."""


class Overview:
    """Nothing is read before `start`. One thread calls its methods, but any may call `traces`."""

    def __init__(
        self, recording: Recording, settings: Settings, measures: Sequence[UserMeasure] = ()
    ) -> None:
        self.recording, self.settings, self.measures = recording, settings, tuple(measures)
        engines: list[Engine] = []
        self._first = Pipeline(
            recording.header, settings, measures=measures, on_engine=engines.append
        )
        """The pipeline that began at the start, and so decides the units."""
        self._first_engine, self.setup = engines[0], engines[0].setup
        self.marked = MarkedBad(recording.header, self._first.layout, settings)
        page_s = max(math.ceil(recording.duration_s / _MOST_PAGES), 1)
        pages = max(math.ceil(recording.duration_s / page_s - 1e-6), 1)
        self.outline = Outline(self.setup, recording.duration_s, page_s, pages)
        self.sums = FileSums(page_s, pages)
        self.version = 0
        """It rises with each page that is read or dropped."""
        self.error = self.doubt = ""
        """Why it has stopped; why its figures are withheld."""
        reaches_s = (max(m.window_s, m.memory_s) for m in self.setup.measures.values())
        self._reach_s = max(reaches_s) + _SETTLING_S
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def is_marked(self) -> Bools:
        """The channels that are bad throughout, by a mark or by the settings."""
        stated = self.setup.electrodes.among(self.settings.bad, "bad")
        return stated | self.marked.columns(self.marked.channels)

    @property
    def waiting(self) -> str:
        """In words; empty once all of it is read."""
        share = 1 - self.sums.pages.count(None) / len(self.sums.pages)
        return self.error or f"Reading the file: {int(100 * share)}%" * (share < 1)

    def has_read(self, start_s: float, end_s: float) -> bool:
        page_s = self.sums.page_s
        return None not in self.sums.pages[int(start_s / page_s) : math.ceil(end_s / page_s)]

    def start(self) -> None:
        if not self._thread:
            self._thread = threading.Thread(target=self._work, name="rtphi-overview", daemon=True)
            self._thread.start()

    def wait(self) -> None:
        """Until all is read, or it has failed."""
        self.start()
        if self._thread:
            self._thread.join()

    def use(self, recording: Recording) -> None:
        """Go on with other marks in the same recording."""
        old, new = self.recording.header, recording.header
        changed = {*map(_stretch, old.bad_stretches)} ^ {*map(_stretch, new.bad_stretches)}
        if {*old.bad_channels} != {*new.bad_channels}:
            changed = {(recording.first_stamp, recording.duration_s, ())}
        was_started = self._stop() if changed else False
        self.recording = recording
        self.marked = MarkedBad(new, self._first.layout, self.settings)
        pages, page_s = self.sums.pages, self.sums.page_s
        for stamp, duration_s, _ in changed:
            start_s = stamp - recording.first_stamp
            end = math.ceil((start_s + duration_s + self._reach_s) / page_s)
            for page in range(max(int(start_s / page_s), 0), min(end, len(pages))):
                pages[page] = None
        self.version += 1
        if was_started:
            self.start()

    def close(self) -> None:
        self._stop()
        self.sums.close()

    def traces(
        self, start_s: float, end_s: float, channels: list[int], raw: bool, columns: int
    ) -> Traces:
        """As they came or as they were cleaned. A long stretch is an outline of so many columns."""
        if end_s - start_s > LONGEST_TRACES_S:
            return self.outline.traces(start_s, end_s, channels, raw, columns)
        tracer = Tracer(start_s, channels, raw, self.setup)
        part = RecordingPart(self.recording, math.floor(max(start_s - _SETTLING_S, 0)), end_s + 0.2)
        with one_blas_thread:
            pipeline = self._pipeline(part, tracer.take, only_clean=True)
            for chunk in part.chunks:
                pipeline.push(chunk)
            pipeline.finish()
        return tracer.traces()

    def _stop(self) -> bool:
        """Whether it had been started."""
        thread, self._thread = self._thread, None
        if thread:
            self._stopping.set()
            thread.join()
            self._stopping.clear()
        return bool(thread)

    def _pipeline(
        self, part: RecordingPart, on_step: Callable[[Step, float], None], only_clean: bool = False
    ) -> Pipeline:
        is_first = not (part.first_s or only_clean)

        def prepare(engine: Engine) -> None:
            if only_clean:
                engine.only_clean()
            if is_first:
                self._first_engine, self.setup = engine, engine.setup
            else:
                engine.adopt_blinks(self._first_engine)

        pipeline = Pipeline(
            self.recording.header,
            self.settings,
            part.first_s,
            measures=self.measures,
            on_step=on_step,
            on_engine=prepare,
            earlier=None if is_first else self._first,
        )
        self._first = pipeline if is_first else self._first
        return pipeline

    def _work(self) -> None:
        try:
            with one_blas_thread:
                while None in self.sums.pages and not self._stopping.is_set():
                    self._read_from(self.sums.pages.index(None))
        except InputError as error:
            self.error = str(error)
        except Exception as error:  # noqa: BLE001 (the user is told)
            self.error = f"rtphi has a fault ({error!r}). Please report it."

    def _read_from(self, page: int) -> None:
        """Up to the next page that is read already."""
        start_s = math.floor(max(page * self.sums.page_s - self._reach_s, 0))
        part, filler = (
            RecordingPart(self.recording, start_s, None),
            _Filler(self, page, self._stopping),
        )
        pipeline = self._pipeline(part, filler.take)
        try:
            for chunk in part.chunks:
                pipeline.push(chunk)
                self.doubt = self._first.doubt
            pipeline.finish()
            self.doubt = self._first.doubt
            filler.move_to(len(self.sums.pages) * self.sums.page_s)
        except _Enough:
            return


def _stretch(event: Event) -> tuple[float, float, tuple[str, ...]]:
    return event.stamp, event.duration_s, event.channels


class _Filler:
    """Gathers one pass's updates into seconds and pages, by their stamps."""

    def __init__(self, overview: Overview, page: int, stopping: threading.Event) -> None:
        self._overview, self._stopping = overview, stopping
        self._sums, self._outline = overview.sums, overview.outline
        self._page, self._second = page, page * self._sums.page_s
        self._has_begun = not page
        self._first_stamp = overview.recording.first_stamp
        self._last_second = len(self._sums.pages) * self._sums.page_s - 1
        self._sizes = {
            name: (updates_in(measure.window_s) / UPDATE_HZ, measure.step_updates)
            for name, measure in overview.setup.measures.items()
        }
        self._period_s = 1 / overview.setup.rate_hz
        self._outline.forget_signal()
        self._begin_page()
        self._begin_second()

    def take(self, step: Step, stamp: float) -> None:
        if self._stopping.is_set():
            raise _Enough
        time_s = stamp - self._first_stamp
        self._has_begun |= time_s >= self._second
        if not self._has_begun:
            return
        if (second := min(int(time_s), self._last_second)) > self._second:
            self.move_to(second)
        end_s = time_s + self._period_s
        for name, parts in step.parts.items():
            if not (windows := self._windows.get(name)):
                window_s, step_updates = self._sizes[name]
                self._windows[name] = windows = Windows(end_s - window_s, 0, Sums(step_updates))
            windows.end_s = end_s
            windows.sums.add(parts)
        self._times_s.append(end_s - 0.5 / UPDATE_HZ)
        self._raw_uv.append(step.unfiltered_uv)
        self._clean_uv.append(step.clean_uv.copy())
        self._tallies.append(step.parts[Quality.name][0])

    def move_to(self, second: int) -> None:
        if self._times_s:
            self._sums.add_second(self._second, self._windows)
            times_s, states = np.array(self._times_s), states_of(np.array(self._tallies))
            self._outline.add(self._page, times_s, self._raw_uv, self._clean_uv, states)
        self._begin_second()
        self._second = second
        while self._page < second // self._sums.page_s:
            self._sums.end_page(self._page)
            self._overview.version += 1
            self._page += 1
            if self._page == len(self._sums.pages) or self._sums.pages[self._page] is not None:
                raise _Enough
            self._begin_page()

    def _begin_page(self) -> None:
        self._sums.begin_page(self._page)
        self._outline.begin_page(self._page)

    def _begin_second(self) -> None:
        self._windows: dict[str, Windows] = {}
        self._times_s: list[float] = []
        self._raw_uv: list[Floats] = []
        self._clean_uv: list[Floats] = []
        self._tallies: list[Ints] = []
