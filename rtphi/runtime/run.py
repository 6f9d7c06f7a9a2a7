"""A run: one thread owns the pipeline and its settings, for a stream and a replay alike."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from statistics import median
from typing import Any
from weakref import WeakSet

from rtphi.common.updates import UPDATE_HZ
from rtphi.errors import InputError, MeasureError
from rtphi.measures.user import UserMeasure
from rtphi.outputs.published import Output
from rtphi.results.frame import Frame
from rtphi.results.summary import Summary
from rtphi.runtime.blas import one_blas_thread
from rtphi.runtime.commands import Command, CommandQueue
from rtphi.runtime.hook import Hook
from rtphi.runtime.measure_timer import MeasureTimer
from rtphi.runtime.pipeline import Pipeline
from rtphi.runtime.queues import LoopQueue, Reset, ViewQueue
from rtphi.runtime.recording import RecorderSwitch
from rtphi.runtime.source import Source
from rtphi.runtime.status import Status
from rtphi.settings import Settings
from rtphi.sources.base import Chunk, Header
from rtphi.sources.lsl.library import pylsl


class Run:
    """Takes a source's signal through a pipeline to the hooks, outputs and views, on one thread.

    Other threads reach it through `commands`, and may use `recorder`. They may also read `status`,
    `settings`, `measures`, `latest` and `error`, each of which is replaced whole and never changed.
    With `holds` the run outlasts a failure and the end of a file.
    """

    def __init__(
        self,
        source: Callable[["Run"], Source],
        settings: Settings,
        measures: tuple[UserMeasure, ...],
        status: Status,
        holds: bool,
    ) -> None:
        self.commands = CommandQueue()
        self.recorder = RecorderSwitch()
        self.settings = settings
        self.measures = measures
        self.status = status
        self.holds = holds
        self.error: Exception | None = None
        self.latest: Frame | None = None
        self.latest_stamp: float | None = None
        """The stamp of the latest frame, on the source's clock."""
        self.clock_offset_s = 0.0
        self.pipeline: Pipeline | None = None
        self.summary_from_s = 0.0
        """The time at which a seek or new settings made the summary begin again."""
        self.result: Summary | None = None
        """The summary of a guide or a training that has ended, until something else begins."""
        self._shift_s = 0.0
        """What is added to the pipeline's times for the outputs and the views."""
        self.hooks: tuple[Hook, ...] = ()
        self.outputs: list[Output] = []
        self.views: WeakSet[ViewQueue] = WeakSet()
        self.loop: LoopQueue | None = None
        self.is_over = False
        self._is_cut = False
        self._notes: dict[str, tuple[str, bool]] = {}
        self._delays_ms: deque[float] = deque(maxlen=UPDATE_HZ)
        self.source = source(self)
        self._timer = MeasureTimer(self.source.is_behind)

    @property
    def is_hooked(self) -> bool:
        """Whether a hook is given the frames."""
        return any(hook.is_active for hook in self.hooks)

    @property
    def wants_ticks(self) -> bool:
        """Whether a hook needs the signal tick by tick. Any thread may ask."""
        return any(hook.is_active and hook.wants_ticks for hook in self.hooks)

    @property
    def plan(self) -> str:
        """The name of the plan or the protocol that is running; empty if none is."""
        return next((hook.plan for hook in self.hooks if hook.plan), "")

    def work(self) -> None:
        """Serve commands and the source on the run's thread until the end, then close it all."""
        try:
            with one_blas_thread:
                self.source.open()
                while not self.is_over:
                    if command := self.commands.take(self.source.due_in_s()):
                        self._attempt(command)
                    if self.source.due_in_s() == 0 and not self.is_over:
                        self._attempt(self.source.advance)
        finally:
            self.is_over = True
            for step in (
                self.source.close,
                *(hook.close for hook in self.hooks),
                self._close_outputs,
                self._close_recordings,
            ):
                self._attempt(step)
            if not self.error:
                self.update(state="ended", message="")
            self.commands.give_up()

    def cut(self) -> None:
        """End the run, with the current frame as its last."""
        self._is_cut = True
        self.source.stop()

    def fail(self, error: Exception) -> None:
        """Halt the measuring and show the error, which `RunControl` raises to whoever waits."""
        self.error = error
        self.source.halt()
        fault = f"rtphi has a fault ({error!r}). Please report it."
        message = str(error) if isinstance(error, InputError) else fault
        if isinstance(error, MeasureError) and self.holds:
            self.recorder.close(None)
        # A live signal cannot be had again, so its recording outlasts a fault in the measuring.
        outlasts = self.status.live and self.pipeline and not isinstance(error, MeasureError)
        if outlasts and self.recorder.path and not (self._is_cut or self.is_over):
            message += " The recording goes on."
        elif not self.holds:
            self.source.stop()
        self.update(state="failed", message=message)

    def update(self, **changes: Any) -> None:
        """Change these fields of `status`."""
        self.status = replace(self.status, **changes)

    def note(self, topic: str, text: str, in_summary: bool = True) -> None:
        """Add a warning in place of the last on that topic. An empty one just takes that away."""
        self._notes[topic] = text, in_summary
        self.update(warnings=self._warnings())

    def forget_notes(self, *beginnings: str) -> None:
        """Take away the warnings whose topics begin so."""
        self._notes = {k: note for k, note in self._notes.items() if not k.startswith(beginnings)}

    def apply(self, settings: Settings, measures: tuple[UserMeasure, ...]) -> None:
        """Restart the measuring with these settings and measures. A new focus alone needs none."""
        same_but_focus = replace(settings, focus=self.settings.focus) == self.settings
        refocuses = settings.focus or settings == self.settings
        if same_but_focus and refocuses and measures == self.measures and not self.error:
            if settings.focus:
                self.set_focus(settings.focus)
        else:
            self.settings, self.measures = settings, measures
            self.source.restart()

    def set_focus(self, name: str) -> None:
        if self.pipeline:
            self.pipeline.set_focus(name)
        self.settings = self.settings.changed({"focus": name})

    def close_take(self) -> Summary | None:
        """Measure what is held back of the oldest take, close its recording, and summarise it."""
        summary = None
        try:
            self.flush()
            summary = self._measured()
        finally:
            self.recorder.catch_up(summary)
        return summary

    def renew(self, keeps_time: bool) -> None:
        """Forget all that was measured. With `keeps_time` the frames' times go on all the same."""
        self.result = None
        self.summary_from_s = 0.0
        self.hooks = tuple(hook for hook in self.hooks if hook.is_active)
        self.source.renew(keeps_time)

    def begin(
        self,
        header: Header,
        start_s: float,
        source_warnings: tuple[str, ...] = (),
        shift_s: float = 0.0,
    ) -> Pipeline:
        """Go on with a new pipeline, and have the views forget the last.

        The outputs and the views get the pipeline's times plus `shift_s`.
        """
        self._shift_s = shift_s
        earlier = self.pipeline
        self.pipeline = pipeline = Pipeline(
            header,
            self.settings,
            start_s,
            measures=self._timer.timed(self.measures),
            units=earlier.units if earlier and earlier.header.channels is header.channels else None,
            source_warnings=source_warnings,
        )
        if earlier:
            self._to_views(Reset())
        self.error = self.latest = self.latest_stamp = None
        self.recorder.settings(pipeline.settings, pipeline.units)
        self.update(
            header=header, layout=pipeline.layout, gaps=0, lost_s=0.0, warnings=self._warnings()
        )
        return pipeline

    def push(self, chunk: Chunk) -> None:
        if self.pipeline and not self.error:
            self.pipeline.has_own_blocks = self.is_hooked
            self._publish(self.pipeline, self.pipeline.push(chunk))
            if self.wants_ticks and not self._is_cut:
                pending = self.pipeline.pending()
                stamp = (pending.stamp or 0.0) + self.clock_offset_s if self.status.live else None
                for hook in self.hooks:
                    if hook.is_active and hook.wants_ticks:
                        hook.on_samples(replace(pending, stamp=stamp))

    def flush(self) -> None:
        """Measure the samples that were held back, once the signal has ended."""
        if self.pipeline and not self.error:
            self._publish(self.pipeline, self.pipeline.push(None))

    def refill(self, chunk: Chunk) -> None:
        """Measure past signal to fill the views, which get none while a hook might hide figures."""
        for frame in self.pipeline.push(chunk) if self.pipeline else ():
            self.latest_stamp = frame.stamp
            if not self.is_hooked:
                self._to_views(replace(frame, stamp=None))

    def summary(self) -> Summary | None:
        """Give the `result` if one stands, or else the figures so far; None if there are none."""
        return self.result or self._measured()

    def _measured(self) -> Summary | None:
        """Give the figures so far, as the hooks change them; None if no signal has been counted."""
        if not self.pipeline or not (summary := self.pipeline.summary()).source.samples:
            return None
        span = (
            f"The summary covers the signal from {self.summary_from_s:.1f} s on, because of a seek "
            "or a change of settings."
        )
        source = replace(summary.source, participant=self.recorder.participant or None)
        if self.status.live:
            source = replace(source, other_streams=self.recorder.other_streams)
        summary = replace(summary, source=source).with_warnings(
            *(text for text, in_summary in self._notes.values() if in_summary),
            self._timer.warning if self.status.live else "",
            self.recorder.error,
            span if self.summary_from_s > 0 else "",
        )
        for hook in self.hooks:
            summary = hook.on_summary(summary)
        return summary

    def _attempt(self, step: Command) -> None:
        try:
            step()
        except Exception as error:  # noqa: BLE001 (the user is told, and RunControl raises it)
            self.fail(error)

    def _publish(self, pipeline: Pipeline, frames: list[Frame]) -> None:
        if not frames:
            return
        live = self.status.live
        for frame in frames:
            if self._is_cut:
                break
            self.latest_stamp = frame.stamp
            stamp = (frame.stamp or 0.0) + self.clock_offset_s
            frame = self._apply_hooks(
                pipeline, replace(frame, stamp=stamp if live else None), stamp
            )
            if self.is_hooked:
                frame = replace(frame, condition=pipeline.condition_at(frame.time_s))
            if self._shift_s:
                frame = _shifted(frame, self._shift_s)
            for output in tuple(self.outputs):
                try:
                    output.write(frame)
                except InputError as error:
                    self.note(str(error), str(error))
                    self._drop(output)
            if live and self.latest_stamp == frames[-1].stamp:
                self._delays_ms.append(max(pylsl.local_clock() - stamp, 0.0) * 1000)
            self.latest = frame
            self._to_views(frame)
            self.recorder.figures(stamp, frame, self.plan)
        self.recorder.settings(pipeline.settings, pipeline.units)
        self.update(
            position_s=frames[-1].time_s + self._shift_s,
            gaps=pipeline.gaps,
            lost_s=pipeline.lost_s,
            conditions=pipeline.conditions,
            suggested_conditions=pipeline.suggested_conditions,
            delay_ms=median(self._delays_ms) if self._delays_ms else None,
            warnings=self._warnings(),
        )

    def _apply_hooks(self, pipeline: Pipeline, frame: Frame, stamp: float) -> Frame:
        """Pass a frame through the active hooks, and record and count the markers that they add."""
        of_source = frame.markers
        for hook in self.hooks:
            if hook.is_active:
                frame = hook.on_frame(frame)
        own = {id(marker) for marker in of_source}
        if not (added := [marker for marker in frame.markers if id(marker) not in own]):
            return frame
        pipeline.markers += len(added)
        pipeline.mark(added)
        for marker in added:
            self.recorder.hook_marker(stamp + marker.time_s - frame.time_s, marker.text)
        return frame

    def _close_recordings(self) -> None:
        summary = None
        try:
            if self.recorder.path and not self.error:
                summary = self._measured()
        finally:
            self.recorder.close(summary)

    def _close_outputs(self) -> None:
        for output in tuple(self.outputs):
            self._drop(output)

    def _drop(self, output: Output) -> None:
        self.outputs.remove(output)
        try:
            output.close()
        except InputError as error:
            self.note(str(error), str(error))

    def _to_views(self, item: Frame | Reset) -> None:
        for view in list(self.views):
            view.put(item)

    def _warnings(self) -> tuple[str, ...]:
        of_source = self.pipeline.warnings if self.pipeline else ()
        notes = (text for text, _ in self._notes.values())
        return tuple(filter(None, (*of_source, *notes, self._timer.warning)))


def _shifted(frame: Frame, by_s: float) -> Frame:
    markers = tuple(replace(marker, time_s=marker.time_s + by_s) for marker in frame.markers)
    return replace(frame, time_s=frame.time_s + by_s, markers=markers)
