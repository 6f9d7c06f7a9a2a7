"""Turns recording on and off in the middle of a run."""

import threading
from pathlib import Path

from rtphi.outputs.recorder import Recorder, default_path
from rtphi.protocols.result import TrainingResult
from rtphi.results.frame import Frame
from rtphi.settings import Settings
from rtphi.sources.base import Chunk


class RecorderSwitch:
    """Passes a run to the recorder if there is one, and keeps what a later one must begin with.

    Any thread may use it. Only `start` and `stop` wait for the disk.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._recorder: Recorder | None = None
        self._made: list[Recorder] = []
        self._xml = ""
        self._offset: tuple[float, float] | None = None
        self._settings: tuple[Settings, str | None] | None = None
        self._stamp = 0.0
        self.participant = ""

    @property
    def path(self) -> Path | None:
        """The file that is being written."""
        recorder = self._recorder
        return recorder.path if recorder and not recorder.error else None

    @property
    def error(self) -> str:
        """Why the last recording stopped, if it failed."""
        return self._made[-1].error if self._made else ""

    @property
    def finished(self) -> tuple[Path, ...]:
        return tuple(recorder.path for recorder in self._made if recorder.is_saved)

    def start(self, path: Path | None) -> Path:
        """Start recording to a new file. Raise `InputError` if it exists or cannot be made."""
        recorder = Recorder(path or default_path(self.participant))
        with self._lock:
            self._change_to(recorder)
        return recorder.path

    def stop(self) -> None:
        with self._lock:
            self._change_to(None)
            closing = list(self._made)
        for recorder in closing:
            recorder.wait()

    def begin(self, xml: str) -> None:
        """Begin a new signal with this XML header. Each signal gets a file of its own."""
        with self._lock:
            first = not self._xml
            self._xml = xml
            self._offset = None
            if self._recorder and first:
                self._recorder.describe(xml)
            elif self._recorder:
                self._change_to(self._recorder.successor())

    def clock_offset(self, stamp: float, offset_s: float) -> None:
        with self._lock:
            first = self._offset is None
            self._offset = stamp, offset_s
            self._stamp = stamp + offset_s
            if self._recorder:
                self._recorder.clock_offset(stamp, offset_s)
                if first:
                    self._store_settings()

    def samples(self, chunk: Chunk) -> None:
        with self._lock:
            if self._recorder:
                self._recorder.samples(chunk.samples, chunk.stamps)

    def marker(self, stream: str, stamp: float, text: str) -> None:
        with self._lock:
            if self._recorder and self._offset:
                self._recorder.marker(stream, stamp, text)

    def settings(self, settings: Settings, decided_units: str | None) -> None:
        """Store the settings and the unit in the recording, unless they are unchanged."""
        with self._lock:
            if (settings, decided_units) != self._settings:
                self._settings = settings, decided_units
                self._store_settings()

    def set_participant(self, code: str) -> None:
        """Store the participant's code, also in the open file, and name later files by it."""
        with self._lock:
            if code != self.participant:
                self.participant = code
                self._store_settings()

    def training(self, result: TrainingResult) -> None:
        with self._lock:
            if self._recorder and self._offset:
                self._recorder.training(self._stamp, result)

    def figures(self, stamp: float, frame: Frame) -> None:
        with self._lock:
            self._stamp = stamp
            if self._recorder and self._offset:
                self._recorder.figures(stamp, frame)

    def _change_to(self, new: Recorder | None) -> None:
        if self._recorder:
            self._recorder.close()
        self._recorder = new
        if not new:
            return
        self._made.append(new)
        if self._xml:
            new.describe(self._xml)
        if self._offset:
            new.clock_offset(*self._offset)
        self._store_settings()

    def _store_settings(self) -> None:
        if self._recorder and self._offset and self._settings:
            self._recorder.settings(self._stamp, *self._settings, self.participant)
