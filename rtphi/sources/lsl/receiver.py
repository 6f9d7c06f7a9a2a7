"""Receives one EEG stream and those beside it, and finds it again when it is lost."""

import math
import threading
import time
from dataclasses import replace
from typing import Literal, Protocol

from rtphi.common.words import plain
from rtphi.settings import Settings
from rtphi.sources.base import Chunk, Header, OtherChunk
from rtphi.sources.lsl.beside import StreamsBeside
from rtphi.sources.lsl.clock import OFFSET_EVERY_S, OTHER_CLOCK_S, PLAUSIBLE_S
from rtphi.sources.lsl.discovery import UNREACHABLE, StreamFound
from rtphi.sources.lsl.finder import Finder
from rtphi.sources.lsl.inlet import REOPEN_S, Inlet
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.stamps import stamp_unit_warning

SILENCE_S = 1.5
LOOK_EVERY_S = 0.25
LEAST_GAP_S = 0.2
_PULL_S = 0.25
_SEARCH_S = 0.05

LinkState = Literal["waiting", "choose", "running", "stalled"]


class Sink(Protocol):
    """The interface to which a `Receiver` delivers samples and news. No method may block."""

    def begin(self, header: Header, xml: str) -> None:
        """Begin the first stream, or one that differs from the last in its rate or channels."""

    def samples_wanted(self) -> int:
        """Return how many more samples the receiver should wait for before it delivers."""

    def receive(self, chunk: Chunk) -> None:
        """Take samples as they came. Their clock does not jump when the sender restarts."""

    def clock_offset(self, stamp: float, offset_s: float) -> None:
        """Take the offset from the samples' clock to this machine's, before any samples."""

    def marker(self, stream: str, stamp: float, text: str) -> None:
        """Take a marker, stamped on this machine's clock. This is called from another thread."""

    def other(self, chunk: OtherChunk) -> None:
        """Take samples of a stream that is only recorded. This is called from another thread."""

    def warn(self, topic: str, text: str) -> None:
        """Take a warning about something that was guessed or is missing, from any thread."""

    def report(self, state: LinkState, message: str, choices: tuple[StreamFound, ...]) -> None:
        """Take the link's new state, with a message and any streams to choose from."""


class Receiver:
    """Delivers one EEG stream and those beside it to a sink. Call `run` on its own thread."""

    def __init__(self, wanted: str | StreamFound | None, settings: Settings, sink: Sink) -> None:
        self._finder = Finder(wanted, settings)
        self.beside = StreamsBeside(self._on_marker, sink.other, sink.warn)
        self._sink = sink
        self._inlet: Inlet | None = None
        self._stream: StreamFound | None = None
        self._form: object = None
        self._reported: object = None
        self._opened = self._heard = self._next_look = self._next_offset = 0.0
        self._joining = False
        self._newest_stamp = math.nan
        self._shift_s = self._offset_s = 0.0
        self._stamp_unit_s = 1.0

    def choose(self, stream: StreamFound) -> None:
        """Settle which of several streams is meant. Any thread may call this."""
        self._finder.wanted = stream

    def run(self, stop: threading.Event) -> None:
        """Deliver samples until `stop` is set. Raises `InputError` if the stream is not EEG."""
        try:
            while not stop.is_set():
                if self._inlet:
                    self._pull(self._inlet, _PULL_S)
                else:
                    stop.wait(_SEARCH_S)
                if not self._inlet or time.monotonic() >= self._next_look:
                    self._look()
            if self._inlet:
                self._pull(self._inlet, 0.0)
        finally:
            self._inlet = None
            self.beside.close()
            self._finder.close()

    def _pull(self, inlet: Inlet, wait_s: float) -> None:
        if chunk := inlet.pull(self._sink.samples_wanted(), wait_s):
            now = time.monotonic()
            if self._joining:
                self._join(inlet, chunk, now)
            elif now >= self._next_offset:
                self._tell_offset(inlet.clock.offset_s(), chunk, now + OFFSET_EVERY_S)
            if self._shift_s:
                chunk = replace(chunk, stamps=chunk.stamps + self._shift_s)
            self._heard = now
            self._newest_stamp = float(chunk.stamps[-1])
            self._report("running")
            self._sink.receive(chunk)
        if inlet.lost:
            self._inlet = None

    def _join(self, inlet: Inlet, chunk: Chunk, now: float) -> None:
        """Put a new connection's stamps on the clock of the last, with the gap between them."""
        self._joining = False
        self._stamp_unit_s = inlet.stamp_unit_s or 1.0
        if self._stamp_unit_s != 1:
            self._sink.warn("stamps", stamp_unit_warning(self._stamp_unit_s))
        offset_s = inlet.clock.offset_s()
        if not math.isnan(self._newest_stamp):
            if abs(offset_s - self._shift_s - self._offset_s) > OTHER_CLOCK_S:
                self._shift_s = offset_s - self._offset_s
            if not chunk.stamps[0] + self._shift_s > self._newest_stamp + LEAST_GAP_S:
                away_s = max(now - self._heard - float(chunk.stamps[-1] - chunk.stamps[0]), 0)
                self._shift_s = self._newest_stamp + max(away_s, LEAST_GAP_S) - chunk.stamps[0]
        # LSL's first measurement of the sender's clock takes most of a second.
        self._tell_offset(offset_s, chunk, now + 1.0)

    def _tell_offset(self, sender_offset_s: float, chunk: Chunk, again: float) -> None:
        self._offset_s = sender_offset_s - self._shift_s
        self._next_offset = again
        self._sink.clock_offset(float(chunk.stamps[-1]) + self._shift_s, self._offset_s)

    def _on_marker(self, stream: str, stamp: float, offset_s: float | None, text: str) -> None:
        on_eeg_clock = stamp * self._stamp_unit_s + self._shift_s
        if offset_s is not None:
            stamp += offset_s
        elif abs(on_eeg_clock - self._newest_stamp) < PLAUSIBLE_S:
            stamp = on_eeg_clock + self._offset_s
        else:
            stamp = pylsl.local_clock()
        self._sink.marker(stream, stamp, text)

    def _look(self) -> None:
        now = time.monotonic()
        self._next_look = now + LOOK_EVERY_S
        in_sight = self._finder.look()
        self.beside.follow(in_sight, self._stream)
        if not self._stream:
            if not self._take(self._finder.candidates()):
                self._report("waiting", self._finder.advice())
        elif not self._inlet or now > max(self._heard, self._opened) + SILENCE_S:
            self._regain(self._stream, any(s.uid == self._stream.uid for s, _ in in_sight), now)
        elif self._heard < self._opened and math.isnan(self._newest_stamp):
            self._report("waiting", f"Connected to {plain(self._stream.name)}.")

    def _regain(self, old: StreamFound, in_sight: bool, now: float) -> None:
        """Report a lost or silent stream, and try to connect to it or to its restarted sender."""
        name = plain(old.name)
        successors = self._finder.successors(old, self._heard or self._opened)
        if len(successors) < 2:
            what = f"{name} is connected but sends nothing" if self._inlet else f"{name} is lost"
            self._report(
                "stalled",
                f"{what}. Check the headset, its battery and the sender; monitoring and recording "
                "go on by themselves when the signal returns.",
            )
        retry = max(self._opened, self._heard) + (REOPEN_S if self._inlet else SILENCE_S)
        if not self._take(successors) and in_sight and now > retry:
            self._connect(old)

    def _take(self, candidates: list[StreamFound]) -> bool:
        """Connect to the only candidate, or ask the user to choose. Return whether there is any."""
        if len(candidates) > 1:
            self._report("choose", "Several EEG streams are in sight: choose one.", *candidates)
        elif candidates and not self._connect(candidates[0]):
            self._report(
                "stalled" if self._stream else "waiting",
                f"{plain(candidates[0].name)} is in sight but takes no connection. If it still "
                "runs, let its TCP ports (from 16572) through the firewall.",
            )
        return bool(candidates)

    def _connect(self, stream: StreamFound) -> bool:
        try:
            inlet = Inlet(stream, self._finder.info(stream))
        except UNREACHABLE:
            return False
        finally:
            self._opened = time.monotonic()
        self._inlet = inlet
        self._stream = stream
        self._joining = True
        self._finder.take(stream)
        form = (inlet.header.name, inlet.header.rate_hz, inlet.header.channels, inlet.dtype)
        if form != self._form:
            self._form = form
            self._newest_stamp = math.nan
            self._shift_s = 0.0
            self._sink.begin(inlet.header, inlet.xml)
        self.beside.follow(self._finder.look(), stream)
        return True

    def _report(self, state: LinkState, message: str = "", *choices: StreamFound) -> None:
        if (state, message, choices) != self._reported:
            self._reported = state, message, choices
            self._sink.report(state, message, choices)
