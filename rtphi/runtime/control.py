"""All that other threads can ask of a run."""

import logging
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

from rtphi.common.words import clock, plain
from rtphi.errors import InputError, SettingsError
from rtphi.measures.registry import checked_measures
from rtphi.measures.user import UserMeasure
from rtphi.outputs.outlet import OutletOutput
from rtphi.outputs.published import Output
from rtphi.protocols.result import TrainingResult
from rtphi.results.frame import Frame
from rtphi.results.summary import Summary
from rtphi.runtime.handover import Handover
from rtphi.runtime.hook import Hook
from rtphi.runtime.pipeline import Pipeline, source_settings
from rtphi.runtime.queues import LoopQueue, ViewQueue
from rtphi.runtime.replay import ReplaySource
from rtphi.runtime.run import Run
from rtphi.runtime.source import Source
from rtphi.runtime.status import Status
from rtphi.runtime.stream import LiveSource, StreamSource
from rtphi.settings import Settings
from rtphi.sources.base import Annotation, Recording
from rtphi.sources.files.annotated import Annotated
from rtphi.sources.lsl.choice import StreamChoice
from rtphi.sources.lsl.discovery import StreamFound

_POLL_S = 0.2
"""The longest single wait, since on Windows a long one cannot be interrupted by Ctrl-C."""


class RunControl:
    """Starts a run on a thread of its own, and steers it from any other.

    The window and the commands use this. A user's program gets the smaller `Monitor`.
    """

    def __init__(
        self,
        source: Recording | LiveSource,
        settings: Settings,
        *,
        measures: Iterable[UserMeasure] | None = None,
        speed: float = 1.0,
        start_s: float = 0.0,
        seconds: float | None = None,
        hold_at_end: bool = False,
    ) -> None:
        """Prepare a run of this source. A recording is closed when the run ends.

        With `hold_at_end` the run outlasts the end of a file and settings that do not fit, so that
        a user can seek back or correct them.
        """
        if seconds is not None and not seconds > 0:
            raise SettingsError(f"seconds cannot be {seconds}: give a number above 0.")
        own = checked_measures(measures)
        make: Callable[[Run], Source]
        if isinstance(source, LiveSource):
            make = partial(StreamSource, wanted=source, seconds=seconds)
        else:
            settings = source_settings(source.header, settings)
            make = partial(ReplaySource, recording=source, start_s=start_s, seconds=seconds)
        status = Status(live=isinstance(source, LiveSource))
        self._run = Run(make, settings, own, status, hold_at_end)
        self._send = self._run.commands.send
        self.ask = self._run.commands.ask
        self._thread = threading.Thread(target=self._run.work, name="rtphi-run", daemon=True)
        self._handover = Handover(self._run, self._thread)
        self._start_lock = threading.Lock()
        self._loops = 0
        self._raised: Exception | None = None
        self.set_speed(speed)
        if not isinstance(source, LiveSource):
            self.set_participant(source.header.participant)

    def __repr__(self) -> str:
        status = self.status
        name = plain(status.header.name) if status.header else "a stream"
        return f"<Monitor of {name}: {status.state} at {clock(status.position_s)}>"

    @property
    def status(self) -> Status:
        recorder = self._run.recorder
        return replace(
            self._run.status,
            recording_path=recorder.path,
            recording_error=recorder.error,
            participant=recorder.participant,
        )

    @property
    def settings(self) -> Settings:
        """The settings in use, with those stored in a recording or remembered of the device."""
        return self._run.settings

    @property
    def measures(self) -> tuple[UserMeasure, ...]:
        """The measures that the user has added to the built-in ones."""
        return self._run.measures

    @property
    def latest(self) -> Frame | None:
        """The last frame that was played."""
        return self._run.latest

    @property
    def result(self) -> Summary | None:
        """What `end_run` gave, until another run, person, recording, typed marker or seek."""
        return self._run.result

    @property
    def recordings(self) -> tuple[Path, ...]:
        """The files that this run has recorded and closed."""
        return self._run.recorder.finished

    @property
    def has_ended(self) -> bool:
        """Whether the run is over, or has failed."""
        held = self._run.holds and self._run.status.state in ("ended", "failed")
        return held or (self._run.is_over and not self._thread.is_alive())

    @property
    def has_hooks(self) -> bool:
        return self.ask(lambda: bool(self._run.hooks))

    @property
    def outlet_name(self) -> str | None:
        """The name of the LSL stream that carries the run's figures; None if there is none."""
        outputs = self.ask(lambda: tuple(self._run.outputs))
        return next((each.name for each in outputs if isinstance(each, OutletOutput)), None)

    def start(self) -> None:
        """Start the run's thread, unless it has been started."""
        with self._start_lock:
            if not self._thread.ident:
                self._run.commands.hand_to(self._thread)

    def stop(self) -> None:
        """Measure what has arrived, close the outputs and the recording, and end the run."""
        self._send(self._run.source.stop)
        self.start()
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def finish(self) -> None:
        """End the run after the current frame, without waiting. A hook may call this."""
        self._send(self._run.cut)

    def wait(self, timeout: float | None = None) -> bool:
        """Wait up to `timeout` seconds, and tell whether the run ended. Raise a failure's cause."""
        if not self._loops:
            self._set_lossless(False)
        self.start()
        left_s = math.inf if timeout is None else timeout
        while not self.has_ended and left_s > 0:
            self._thread.join(min(left_s, _POLL_S))
            left_s -= _POLL_S
        if over := self.has_ended:
            self._raise_error()
        return over

    def summary(self) -> Summary | None:
        """Give the `result` if one stands, or else the figures so far."""
        return self.ask(self._run.summary)

    def why_no_summary(self) -> str:
        """Explain that a seek has left the summary empty. Give "" if no signal has come at all."""
        if not self.ask(lambda: self._run.summary_from_s or self._run.latest_stamp is not None):
            return ""
        return (
            f"The summary counts from the last seek, to {clock(self.status.position_s)}, and "
            "nothing was played after it. 'rtphi analyze' gives that of the whole file."
        )

    def subscribe(self) -> ViewQueue:
        """Give a queue that receives every frame from now on, as long as the caller keeps it."""
        self._send(partial(self._run.views.add, view := ViewQueue()))
        return view

    def add_output(self, output: Output) -> None:
        """Add an output, which is given each played frame and is closed when the run stops."""
        self._send(partial(self._run.outputs.append, output))

    def add_hook(self, hook: Hook) -> None:
        """Let a hook change each played frame, and the summary, before anyone else sees it."""
        self._send(lambda: setattr(self._run, "hooks", (*self._run.hooks, hook)))

    def pause(self) -> None:
        """Pause a replay. A live stream goes on."""
        self._in_replay(lambda replay: replay.set_paused(True))

    def resume(self) -> None:
        """Go on with a replay; at its end, start again."""
        self._in_replay(lambda replay: replay.set_paused(False))

    def seek(self, time_s: float) -> None:
        """Go to that time of a replay. The summary counts from there."""
        self._in_replay(lambda replay: replay.seek(time_s))

    def set_speed(self, speed: float) -> None:
        """Replay at so many times real time; 0 is as fast as possible."""
        if not 0 <= speed < math.inf:
            raise SettingsError(f"The speed cannot be {speed}: give a number from 0 up.")
        self._in_replay(lambda replay: replay.set_speed(speed))

    def replayed(self) -> Annotated | None:
        """Give the replayed recording, with every marker typed so far; None for a stream."""
        source = self._run.source
        return self.ask(lambda: source.recording) if isinstance(source, ReplaySource) else None

    def annotate(self, annotations: Iterable[Annotation]) -> None:
        """Replace the user's marks in a replay with these annotations."""
        self._in_replay(lambda replay: replay.annotate(annotations))

    def choose(self, stream: StreamFound) -> None:
        """Connect to one of the streams in `status.choices`."""
        if isinstance(self._run.source, StreamSource):
            self._run.source.choose(stream)

    @property
    def beside(self) -> StreamChoice:
        """Which streams beside a live EEG are taken. It may be changed at any time."""
        source = self._run.source
        return source.beside.choice if isinstance(source, StreamSource) else StreamChoice()

    @beside.setter
    def beside(self, choice: StreamChoice) -> None:
        if isinstance(self._run.source, StreamSource):
            self._run.source.beside.choice = choice

    def apply(self, settings: Settings, measures: Iterable[UserMeasure] | None = None) -> None:
        """Change settings and measures. If they do not fit, raise `InputError` and keep the old."""
        own = self.measures if measures is None else checked_measures(measures)
        if settings != self.settings and (header := self._run.status.header):
            Pipeline(header, settings)
        self.ask(partial(self._run.apply, settings, own))

    def set_focus(self, name: str) -> None:
        """Show and publish this channel's figures. Nothing restarts."""
        self.ask(partial(self._run.set_focus, name))

    def set_participant(self, code: str) -> None:
        """Say whose signal this is. A change of code starts a new summary and a new file."""
        self._handover.set_participant(plain(code))

    def begin_run(
        self,
        *,
        participant: str | None = None,
        folder: Path | None = None,
        output: Output | None = None,
        on_begin: Callable[[], object] = lambda: None,
    ) -> None:
        """Begin a run with the next sample: with sums, conditions and markers of its own.

        With a `folder` it is recorded to a new file there; `InputError` is raised, and nothing
        changes, if that cannot be made. A recording that is under way ends here, has the run
        recorded too, and goes on in a new file after it. Without a `participant` the code stays.
        `output` gets this run's frames alone. `on_begin` is called on the run's thread, just
        before the first sample is measured.
        """
        code = None if participant is None else plain(participant)
        self._handover.begin(code, folder, output, on_begin)

    def end_run(self) -> Summary | None:
        """End what `begin_run` began, and give its summary: that of its recording, which is saved.

        Monitoring goes on, and the summary stands as `result`.
        """
        return self._handover.end()

    def mark(self, text: str) -> None:
        """Put a marker at the present moment, into the frames and the recording."""
        self._run.result = None
        self._run.source.mark(text)

    def start_recording(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Record all that arrives to a new XDF file."""
        if self._run.is_over:
            raise InputError("The run has ended, so there is nothing to record. Start another.")
        started = self._run.recorder.start(None if path is None else Path(path))
        self._run.result = None
        return started

    def store_training(self, result: TrainingResult) -> None:
        """Store a training's result in the recording, if any. `analyze` gives the last stored."""
        self._run.recorder.training(result)

    def stop_recording(self) -> None:
        """Close the recording, and wait until it is on the disk. The run goes on."""
        run = self._run
        if entry := run.recorder.stop():
            run.commands.send_in_turn(lambda: entry.take(None if run.error else run.summary()))
        run.recorder.wait()

    def __enter__(self) -> Self:
        self._loop_queue()
        self.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.stop()
        if kind is None and self._run.error is not self._raised:
            self._raise_error()

    def __iter__(self) -> Iterator[Frame]:
        """Yield every played frame. Raise the cause of a failure, and log why no frame comes."""
        queue = self._loop_queue()
        told = ""
        self._loops += 1
        self._set_lossless(not self._run.status.live)
        self.start()
        try:
            while True:
                over = self.has_ended
                frame, made_room = queue.take(0.0 if over else _POLL_S)
                if made_room:
                    self._send(lambda: None)
                if frame:
                    yield frame
                elif over:
                    break
                elif self._run.is_over:
                    self._thread.join(_POLL_S)
                elif (message := self._run.status.message) not in ("", told):
                    told = message
                    logging.getLogger("rtphi").warning(told)
        finally:
            self._loops -= 1
        self._raise_error()

    def _in_replay(self, command: Callable[[ReplaySource], None]) -> None:
        if isinstance(source := self._run.source, ReplaySource):
            self.ask(partial(command, source))

    def _raise_error(self) -> None:
        if error := self._run.error:
            self._raised = error
            raise error

    def _loop_queue(self) -> LoopQueue:
        def made() -> LoopQueue:
            if not self._run.loop:
                self._run.loop = LoopQueue(lossless=not self._run.status.live)
                self._run.outputs.append(self._run.loop)
            return self._run.loop

        return self._run.loop or self.ask(made)

    def _set_lossless(self, lossless: bool) -> None:
        if self._run.loop and self._run.loop.lossless != lossless:
            self.ask(partial(setattr, self._run.loop, "lossless", lossless))
