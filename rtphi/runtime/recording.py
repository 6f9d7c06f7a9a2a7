"""Turns recording on and off in the middle of a run, and enters each recording in the library."""

import threading
from collections import Counter, deque
from dataclasses import dataclass, field
from pathlib import Path

from rtphi.library.growing import GrowingEntry
from rtphi.outputs.recorder import Recorder, default_path
from rtphi.protocols.result import TrainingResult
from rtphi.results.frame import Frame
from rtphi.results.summary import Summary
from rtphi.settings import Settings
from rtphi.sources.base import TYPED_MARKERS, Chunk, Header, OtherChunk


@dataclass
class Take:
    """A stretch of one person's signal, with its recorder if it is being recorded."""

    participant: str = ""
    recorder: Recorder | None = None
    entry: GrowingEntry = field(default_factory=GrowingEntry)
    has_signal: bool = False
    other_streams: Counter[str] = field(default_factory=Counter)
    """The samples that were recorded of each stream beside the EEG."""

    def record(self, path: Path, after: Recorder | None = None) -> Recorder:
        """Go on with a new recorder, which has an entry of its own. The former one is closed."""
        entry = GrowingEntry()
        recorder = Recorder(path, entry.follow, after)
        self.close()
        self.entry, self.recorder = entry, recorder
        return recorder

    def close(self) -> None:
        if self.recorder:
            self.recorder.close()
        self.recorder = None


class RecorderSwitch:
    """Passes a run to the recorder if there is one, and keeps what a later one must begin with.

    Signal is recorded as it arrives, and is measured a little later. So after `divide`, what
    arrives goes to the new take, while what is computed goes to the old one until `catch_up`.
    Any thread may use it. Only `start` and `wait` wait for the disk.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._takes = deque([Take()])
        """The take that is being measured comes first, and the one that is arriving last."""
        self._made: list[Recorder] = []
        self._xml = ""
        self._simulated = False
        self._offset: tuple[float, float] | None = None
        self._settings: tuple[Settings, str | None] | None = None
        self._stamp = 0.0

    @property
    def participant(self) -> str:
        """The code of the person whose signal is being measured."""
        return self._takes[0].participant

    @property
    def other_streams(self) -> dict[str, int]:
        """The samples that were recorded of each other stream, beside the signal being measured."""
        with self._lock:
            return dict(self._takes[0].other_streams)

    @property
    def arriving(self) -> Take:
        return self._takes[-1]

    @property
    def path(self) -> Path | None:
        """The file that is being written."""
        recorder = self.arriving.recorder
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
        new = Take()
        recorder = new.record(path or default_path(self.arriving.participant))
        with self._lock:
            take = self.arriving
            take.close()
            take.entry, take.recorder = new.entry, recorder
            self._introduce(take)
        return recorder.path

    def stop(self) -> GrowingEntry | None:
        """Close the recording, without waiting for the disk. Give its entry, if there is one."""
        with self._lock:
            take = self.arriving
            entry = take.entry if take.recorder else None
            take.close()
        return entry

    def close(self, summary: Summary | None) -> None:
        """Close every recording, and wait for the disk. `summary` is of all that was measured."""
        with self._lock:
            if self._takes[0].recorder:
                self._takes[0].entry.take(summary)
            for take in self._takes:
                take.close()
        self.wait()

    def wait(self) -> None:
        """Wait until every recording that has been closed is on the disk."""
        for recorder in list(self._made):
            if recorder.is_closed:
                recorder.wait()

    def divide(self, take: Take) -> None:
        """Let what arrives from now on belong to this take."""
        with self._lock:
            self._takes.append(take)
            self._introduce(take)

    def catch_up(self, summary: Summary | None) -> None:
        """Close the oldest take, now that all of it has been measured and gave this summary."""
        with self._lock:
            take = self._takes.popleft()
            if take.recorder:
                take.entry.take(summary)
            take.close()

    def begin(self, header: Header, xml: str) -> None:
        """Begin a new signal with this XML header. Each signal gets a file of its own."""
        with self._lock:
            take = self.arriving
            if take.recorder and self._xml:
                take.record(take.recorder.wanted_path, after=take.recorder)
            self._xml = xml
            self._simulated = header.simulated
            self._offset = None
            self._introduce(take)

    def clock_offset(self, stamp: float, offset_s: float) -> None:
        with self._lock:
            first = self._offset is None
            self._offset = stamp, offset_s
            self._stamp = stamp + offset_s
            if recorder := self.arriving.recorder:
                recorder.clock_offset(stamp, offset_s)
                if first:
                    self._store_settings(self.arriving)

    def samples(self, chunk: Chunk) -> None:
        with self._lock:
            self.arriving.has_signal = True
            if recorder := self.arriving.recorder:
                recorder.samples(chunk.samples, chunk.stamps)

    def other(self, other: OtherChunk) -> bool:
        """Record samples of a stream beside the EEG. Return False if the disk has no room."""
        with self._lock:
            take = self.arriving
            if not take.recorder or take.recorder.error:
                return True
            if is_kept := take.recorder.other(other):
                take.other_streams[other.name] += len(other.chunk.stamps)
            return is_kept

    def marker(self, stream: str, stamp: float, text: str) -> None:
        """Record a marker that has just arrived."""
        with self._lock:
            if (recorder := self.arriving.recorder) and self._offset:
                recorder.marker(stream, stamp, text)

    def hook_marker(self, stamp: float, text: str) -> None:
        """Record a marker that a hook has put on the signal that is being measured."""
        with self._lock:
            if (recorder := self._takes[0].recorder) and self._offset:
                recorder.marker(TYPED_MARKERS, stamp, text)

    def settings(self, settings: Settings, decided_units: str | None) -> None:
        """Store the settings and the unit in the recording, unless they are unchanged."""
        with self._lock:
            if (settings, decided_units) != self._settings:
                self._settings = settings, decided_units
                for take in self._takes:
                    self._store_settings(take)

    def set_participant(self, code: str) -> None:
        """Name the take so far, also in its open file, and name later files by the code."""
        with self._lock:
            take = self.arriving
            if code != take.participant:
                take.participant = code
                self._store_settings(take)

    def training(self, result: TrainingResult) -> None:
        with self._lock:
            take = self._takes[0]
            if take.recorder and self._offset:
                take.entry.training = result
                take.recorder.training(self._stamp, result)

    def figures(self, stamp: float, frame: Frame, plan: str) -> None:
        """Record a frame's figures. `plan` names the plan or protocol that is running, if any."""
        with self._lock:
            self._stamp = stamp
            take = self._takes[0]
            if take.recorder and self._offset:
                take.recorder.figures(stamp, frame)
                if plan not in ("", take.entry.plan):
                    take.entry.plan = plan
                    self._store_settings(take)

    def _introduce(self, take: Take) -> None:
        """Give a take's recorder all that is known of the signal so far."""
        if not (recorder := take.recorder):
            return
        if recorder not in self._made:
            self._made.append(recorder)
        take.entry.simulated = self._simulated
        if self._xml:
            recorder.describe(self._xml)
        if self._offset:
            recorder.clock_offset(*self._offset)
        self._store_settings(take)

    def _store_settings(self, take: Take) -> None:
        if not take.recorder:
            return
        take.entry.participant = take.participant
        if self._offset and self._settings:
            take.recorder.settings(
                self._stamp, *self._settings, participant=take.participant, plan=take.entry.plan
            )
