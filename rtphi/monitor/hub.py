"""What a live run and a replay share: the pipeline, and everyone who waits for its frames."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any
from weakref import WeakSet

import numpy as np
import pylsl

from rtphi.engine.frame import UPDATE_HZ, Frame
from rtphi.engine.summary import Summary
from rtphi.errors import InputError
from rtphi.monitor.feed import Feed, Reset
from rtphi.monitor.status import Status
from rtphi.monitor.tape import Tape
from rtphi.outputs.published import Output
from rtphi.pipeline import Pipeline
from rtphi.settings import Settings
from rtphi.sources.base import Block, Event

TYPED_MARKERS = "rtphi-markers"


def events_alone(*events: Event) -> Block:
    """A block without samples."""
    return Block(np.zeros((0, 0)), np.zeros(0), events)


class Hub:
    """`begin`, `push`, `refill` and `finish` belong to the engine's thread; the rest to any."""

    def __init__(self, settings: Settings, status: Status) -> None:
        self.settings = settings
        self.status = status
        self.error: Exception | None = None
        self.pipeline: Pipeline | None = None
        self.latest: Frame | None = None
        self.latest_stamp: float | None = None
        """That of the latest frame, on the source's clock."""
        self.clock_offset_s = 0.0
        self.summary_from_s = 0.0
        """Where a seek or new settings made the summary begin again."""
        self.finished = False
        """A stage has ended the run, and no further frame goes out."""
        self.stages: list[Callable[[Frame], Frame]] = []
        self.outputs: list[Output] = []
        self.tape = Tape(self._recording_changed)
        self._feeds: WeakSet[Feed] = WeakSet()
        self._notes: dict[str, tuple[str, bool]] = {}
        self._delays_ms: deque[float] = deque(maxlen=UPDATE_HZ)
        self._pipeline_lock = threading.Lock()
        self._status_lock = threading.Lock()

    def update(self, **changes: Any) -> None:
        with self._status_lock:
            self.status = replace(self.status, **changes)

    def fail(self, error: Exception) -> None:
        """Tell the user. The error is raised again for whoever waits on the monitor."""
        self.error = error
        fault = f"rtphi has a fault ({error!r}). Please report it."
        self.update(state="failed", message=str(error) if isinstance(error, InputError) else fault)

    def note(self, topic: str, text: str, in_summary: bool = True) -> None:
        """Add a warning in place of the last on that topic. An empty one just takes that away."""
        with self._status_lock:
            self._notes = self._notes | {topic: (text, in_summary)}
        self.update(warnings=self._warnings())

    def subscribe(self) -> Feed:
        feed = Feed()
        with self._status_lock:
            self._feeds.add(feed)
        return feed

    def begin(self, pipeline: Pipeline) -> None:
        """Go on with this pipeline, and have the subscribers forget the last."""
        if self.pipeline:
            self._to_feeds(Reset())
        with self._pipeline_lock:
            self.pipeline, self.settings, self.error = pipeline, pipeline.settings, None
            self.latest = self.latest_stamp = None
        self.tape.settings(pipeline.settings, pipeline.units)
        self.update(header=pipeline.header, layout=pipeline.layout, gaps=0, lost_s=0.0)
        self.update(warnings=self._warnings())

    def push(self, block: Block) -> None:
        self._publish(self._run(lambda pipeline: pipeline.push(block)))

    def finish(self) -> None:
        self._publish(self._run(Pipeline.finish))

    def refill(self, block: Block) -> None:
        """Signal from before the present. Stages may hide figures, so with any it is not shown."""
        for frame in self._run(lambda pipeline: pipeline.refill(block)):
            self.latest_stamp = frame.stamp
            if not self.stages:
                self._to_feeds(replace(frame, stamp=None))

    def restart_summary(self) -> None:
        with self._pipeline_lock:
            if self.pipeline:
                self.pipeline.restart_summary()

    def set_focus(self, name: str) -> None:
        with self._pipeline_lock:
            if self.pipeline:
                self.pipeline.set_focus(name)
            self.settings = self.settings.changed({"focus": name})

    def summary(self) -> Summary | None:
        """None if there has been no signal."""
        with self._pipeline_lock:
            summary = self.pipeline.summary() if self.pipeline else None
        if not summary or not summary.source.samples:
            return None
        notes = (text for text, in_summary in self._notes.values() if in_summary)
        span = (
            f"The summary covers the signal from {self.summary_from_s:.1f} s on, because of a seek "
            "or a change of settings."
        )
        more = filter(None, (*notes, self.status.recording_error, span * (self.summary_from_s > 0)))
        return replace(summary, warnings=(*summary.warnings, *more))

    def close(self) -> None:
        self.tape.stop()
        for output in list(self.outputs):
            self._drop(output)

    def _run(self, step: Callable[[Pipeline], list[Frame]]) -> list[Frame]:
        with self._pipeline_lock:
            return step(self.pipeline) if self.pipeline else []

    def _publish(self, frames: list[Frame]) -> None:
        if not frames or not (pipeline := self.pipeline):
            return
        live = self.status.live
        for frame in frames:
            if self.finished:
                break
            self.latest_stamp = frame.stamp
            stamp = (frame.stamp or 0.0) + self.clock_offset_s
            frame = self._staged(replace(frame, stamp=stamp if live else None), stamp)
            for output in tuple(self.outputs):
                try:
                    output.write(frame)
                except InputError as error:
                    self.note(str(error), str(error))
                    self._drop(output)
            if live and self.latest_stamp == frames[-1].stamp:
                self._delays_ms.append(max(pylsl.local_clock() - stamp, 0.0) * 1000)
            self.latest = frame
            self._to_feeds(frame)
            self.tape.measures(stamp, frame)
        self.tape.settings(pipeline.settings, pipeline.units)
        self.update(
            position_s=frames[-1].time_s,
            gaps=pipeline.gaps,
            lost_s=pipeline.lost_s,
            delay_ms=median(self._delays_ms) if self._delays_ms else None,
            warnings=self._warnings(),
        )

    def _staged(self, frame: Frame, stamp: float) -> Frame:
        """The frame after the stages. Markers that they add are recorded and counted."""
        of_source = frame.markers
        for stage in tuple(self.stages):
            frame = stage(frame)
        for marker in frame.markers:
            if self.pipeline and marker not in of_source:
                self.pipeline.markers += 1
                self.tape.marker(TYPED_MARKERS, stamp + marker.time_s - frame.time_s, marker.text)
        return frame

    def _drop(self, output: Output) -> None:
        self.outputs.remove(output)
        try:
            output.close()
        except InputError as error:
            self.note(str(error), str(error))

    def _to_feeds(self, item: Frame | Reset) -> None:
        with self._status_lock:
            feeds = list(self._feeds)
        for feed in feeds:
            feed.put(item)

    def _warnings(self) -> tuple[str, ...]:
        of_source = self.pipeline.warnings if self.pipeline else ()
        return (*of_source, *(text for text, _ in self._notes.values() if text))

    def _recording_changed(self, path: Path | None, error: str) -> None:
        self.update(recording_path=path, recording_error=error)
