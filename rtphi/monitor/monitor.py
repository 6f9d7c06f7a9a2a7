"""The object that owns a run's threads."""

import logging
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Self

from rtphi.engine.frame import Frame
from rtphi.engine.summary import Summary
from rtphi.errors import InputError, SettingsError
from rtphi.monitor.feed import Backlog, Feed
from rtphi.monitor.hub import Hub
from rtphi.monitor.listener import Listener, LiveSource
from rtphi.monitor.player import Player, check_playable
from rtphi.monitor.status import Status
from rtphi.outputs.published import Output
from rtphi.pipeline import Pipeline, one_blas_thread, source_settings
from rtphi.settings import Settings
from rtphi.sources.base import Recording
from rtphi.sources.files import open_recording
from rtphi.sources.lsl import StreamFound
from rtphi.sources.lsl.network import configure

if TYPE_CHECKING:
    from mne.io import BaseRaw

_GLANCE_S = 0.2
"""Waits are cut into these, since on Windows a long one is deaf to Ctrl-C."""


class Monitor:
    """Measures a live stream or a recording. Every method may be called from any thread.

    Use it in a `with` block, and loop over it for the frames. It closes the recording that it is
    given. With `hold_at_end` it outlasts the end of a file and settings that do not fit, so that
    a user can seek back or correct them.
    """

    def __init__(
        self,
        source: Recording | LiveSource,
        settings: Settings,
        *,
        speed: float = 1.0,
        start_s: float = 0.0,
        seconds: float | None = None,
        hold_at_end: bool = False,
    ) -> None:
        if seconds is not None and not seconds > 0:
            raise SettingsError(f"seconds cannot be {seconds}: give a number above 0.")
        self._driver: Player | Listener
        if isinstance(source, LiveSource):
            self._hub = Hub(settings, Status(live=True))
            self._driver = Listener(self._hub, source, seconds, hold_at_end)
        else:
            self._hub = Hub(source_settings(source.header, settings), Status(live=False))
            self._driver = Player(self._hub, source, start_s, seconds, hold_at_end)
            self.set_speed(speed)
        self.stages = self._hub.stages
        """Run on each played frame, on the engine's thread, before anyone else sees it."""
        self.summary_stages: list[Callable[[Summary], Summary]] = []
        self._backlog: Backlog | None = None
        self._thread = threading.Thread(target=self._run, name="rtphi-engine", daemon=True)
        self._start_lock = threading.Lock()
        self._done = threading.Event()

    @property
    def status(self) -> Status:
        return self._hub.status

    @property
    def settings(self) -> Settings:
        """Those in use, with what a recording stored and what is remembered of the device."""
        return self._hub.settings

    @property
    def latest(self) -> Frame | None:
        """The last frame that was played."""
        return self._hub.latest

    @property
    def recordings(self) -> tuple[Path, ...]:
        """The files that this run has recorded and closed."""
        return tuple(self._hub.tape.finished)

    @property
    def has_ended(self) -> bool:
        """Whether the run is over, or has failed."""
        held = self._driver.holds and self.status.state in ("ended", "failed")
        return held or self._done.is_set()

    def start(self) -> None:
        """Begin, unless it has begun."""
        with self._start_lock:
            if not self._thread.ident:
                self._thread.start()

    def stop(self) -> None:
        """Measure what has arrived, close the outputs and the recording, and end the threads."""
        self._driver.stop()
        if self._backlog:
            self._backlog.leave()
        self.start()
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def finish(self) -> None:
        """For a stage: make the frame in hand the last, and end the run without waiting."""
        self._hub.finished = True
        self._driver.stop()

    def wait(self, timeout: float | None = None) -> bool:
        """Whether the run ended within so many seconds. If it failed, this raises the cause."""
        if self._backlog:
            self._backlog.expect_no_loop()
        left_s = math.inf if timeout is None else timeout
        while not self.has_ended and left_s > 0:
            self._done.wait(min(left_s, _GLANCE_S))
            left_s -= _GLANCE_S
        if (over := self.has_ended) and self._hub.error:
            raise self._hub.error
        return over

    def summary(self) -> Summary | None:
        """The figures so far; None if there has been no signal."""
        summary = self._hub.summary()
        for stage in self.summary_stages:
            summary = summary and stage(summary)
        return summary

    def subscribe(self) -> Feed:
        """Every frame from now on, for as long as the feed is kept."""
        return self._hub.subscribe()

    def add_output(self, output: Output) -> None:
        """It is given each played frame, and is closed when the monitor stops."""
        self._hub.outputs.append(output)

    def pause(self) -> None:
        """Pause a replay. A live stream goes on."""
        if isinstance(self._driver, Player):
            self._driver.set_paused(True)

    def resume(self) -> None:
        """Go on with a replay; at its end, start again."""
        if isinstance(self._driver, Player):
            self._driver.set_paused(False)

    def seek(self, time_s: float) -> None:
        """Go to that time of a replay. The summary counts from there."""
        if isinstance(self._driver, Player):
            self._driver.seek(time_s)

    def set_speed(self, speed: float) -> None:
        """Replay at so many times real time; 0 is as fast as possible."""
        if not 0 <= speed < math.inf:
            raise SettingsError(f"The speed cannot be {speed}: give a number from 0 up.")
        if isinstance(self._driver, Player):
            self._driver.set_speed(speed)

    def choose(self, stream: StreamFound) -> None:
        """Take one of `status.choices`."""
        if isinstance(self._driver, Listener):
            self._driver.choose(stream)

    def apply(self, settings: Settings) -> None:
        """Go on with these settings. Raises `InputError`, and keeps the old, if they do not fit."""
        same_but_focus = replace(settings, focus=self.settings.focus) == self.settings
        if same_but_focus and not self._hub.error and (settings.focus or settings == self.settings):
            if settings.focus:
                self.set_focus(settings.focus)
            return
        if header := self.status.header:
            Pipeline(header, settings)
        self._hub.settings = settings
        self._driver.apply(settings)

    def set_focus(self, name: str) -> None:
        """Show and publish this channel's peaks. Nothing restarts."""
        self._hub.set_focus(name)

    def mark(self, text: str) -> None:
        """Put a marker at the present moment, into the frames and the recording."""
        self._driver.mark(text)

    def start_recording(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Record to a new XDF file; by default one named by the time, under `recordings`."""
        if self._done.is_set():
            raise InputError("The run has ended, so there is nothing to record. Start another.")
        return self._hub.tape.start(None if path is None else Path(path))

    def stop_recording(self) -> None:
        self._hub.tape.stop()

    def __enter__(self) -> Self:
        self._keep_frames()
        self.start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.stop()

    def __iter__(self) -> Iterator[Frame]:
        """Every played frame. Raises `InputError` if the run fails, and logs why none comes."""
        backlog, told = self._keep_frames(), ""
        self.start()
        try:
            while True:
                over = self.has_ended
                if frame := backlog.take(0.0 if over else _GLANCE_S):
                    yield frame
                elif over:
                    break
                elif (message := self.status.message) not in ("", told):
                    told = message
                    logging.getLogger("rtphi").warning(told)
        finally:
            backlog.leave()
        if self._hub.error:
            raise self._hub.error

    def _keep_frames(self) -> Backlog:
        if not self._backlog:
            self._backlog = Backlog(may_wait=not self.status.live)
            self.add_output(self._backlog)
        return self._backlog

    def _run(self) -> None:
        try:
            with one_blas_thread():
                self._driver.run()
        except Exception as error:  # noqa: BLE001 (the user is told, and `wait` raises it)
            self._hub.fail(error)
        try:
            self._hub.close()
        except Exception as error:  # noqa: BLE001 (likewise)
            self._hub.fail(error)
        if not self._hub.error:
            self._hub.update(state="ended", message="")
        self._done.set()


def live(
    name: str | None = None,
    settings: Settings | None = None,
    *,
    seconds: float | None = None,
    local: bool = False,
    peers: Sequence[str] = (),
) -> Monitor:
    """Monitor an LSL stream by its name or source id; with one EEG stream around, none is needed.

    `local` and `peers` hold for the whole process, and only if it has not used LSL before.
    """
    if local or peers:
        configure(local, peers)
    return Monitor(LiveSource(name, ask=False), settings or Settings(), seconds=seconds)


def replay(
    path: "str | os.PathLike[str] | BaseRaw",
    settings: Settings | None = None,
    *,
    speed: float = 1.0,
    start_s: float = 0.0,
    seconds: float | None = None,
) -> Monitor:
    """Monitor a file or an `mne.io.Raw`, at so many times real time; 0 is as fast as possible."""
    settings = settings or Settings()
    recording = open_playable(path, settings, start_s)
    return Monitor(recording, settings, speed=speed, start_s=start_s, seconds=seconds)


def open_playable(
    path: "str | os.PathLike[str] | BaseRaw", settings: Settings, start_s: float = 0.0
) -> Recording:
    """Open a recording, and raise `InputError` now for anything that would stop its replay."""
    recording = open_recording(path, settings)
    try:
        with one_blas_thread():
            check_playable(recording, source_settings(recording.header, settings), start_s)
    except InputError:
        recording.close()
        raise
    return recording
