"""Turns recording on and off in the middle of a run."""

import threading
from collections.abc import Callable
from pathlib import Path

from rtphi.engine.frame import Frame
from rtphi.errors import InputError
from rtphi.outputs.recorder import Recorder, unused_path
from rtphi.settings import Settings
from rtphi.sources.base import Block


class Tape:
    """Passes a run to the recorder if there is one, and keeps what a later one must begin with.

    `on_change` is told the file that is being written, and why recording stopped if it failed.
    """

    def __init__(self, on_change: Callable[[Path | None, str], None]) -> None:
        self.finished: list[Path] = []
        self._on_change = on_change
        self._lock = threading.RLock()
        self._recorder: Recorder | None = None
        self._first_path = Path()
        self._xml = ""
        self._offset: tuple[float, float] | None = None
        self._settings: tuple[Settings, str | None] | None = None
        self._stamp = 0.0

    def start(self, path: Path | None) -> Path:
        """Raises `InputError` if the file exists or cannot be made."""
        self._first_path = path or unused_path()
        self._change_to(self._first_path)
        return self._first_path

    def stop(self) -> None:
        self._change_to(None)

    def begin(self, xml: str) -> None:
        """The signal is described so from here on. Each such signal gets a file of its own."""
        with self._lock:
            first = not self._xml
            self._xml, self._offset = xml, None
            if self._recorder and first:
                self._recorder.describe(xml)
            elif self._recorder:
                self.stop()
                try:
                    self._change_to(unused_path(self._first_path))
                except InputError as error:
                    self._on_change(None, str(error))

    def clock_offset(self, stamp: float, offset_s: float) -> None:
        with self._lock:
            first = self._offset is None
            self._offset, self._stamp = (stamp, offset_s), stamp + offset_s
            if self._recorder:
                self._recorder.clock_offset(stamp, offset_s)
                if first and self._settings:
                    self._recorder.settings(self._stamp, *self._settings)

    def samples(self, block: Block) -> None:
        with self._lock:
            if self._recorder:
                self._recorder.samples(block.samples, block.stamps)

    def marker(self, stream: str, stamp: float, text: str) -> None:
        with self._lock:
            if self._recorder and self._offset:
                self._recorder.marker(stream, stamp, text)

    def settings(self, settings: Settings, decided_units: str | None) -> None:
        """Store these, unless they are what was stored last."""
        with self._lock:
            if (settings, decided_units) != self._settings:
                self._settings = settings, decided_units
                if self._recorder and self._offset:
                    self._recorder.settings(self._stamp, settings, decided_units)

    def measures(self, stamp: float, frame: Frame) -> None:
        with self._lock:
            self._stamp = stamp
            if self._recorder and self._offset:
                self._recorder.measures(stamp, frame)

    def _change_to(self, path: Path | None) -> None:
        new = Recorder(path, lambda cause: self._on_change(None, cause)) if path else None
        with self._lock:
            old, self._recorder = self._recorder, new
            if new and self._xml:
                new.describe(self._xml)
            if new and self._offset:
                new.clock_offset(*self._offset)
                if self._settings:
                    new.settings(self._stamp, *self._settings)
        if old:
            old.close()
            if old.has_samples:
                self.finished.append(old.path)
        if new or (old and not old.failed):
            self._on_change(path, "")
