"""Receives one EEG stream and its markers, watches over it, and finds it again when it is lost."""

import math
import threading
import time
from dataclasses import replace
from typing import Literal, Protocol

from rtphi.common.words import plain
from rtphi.settings import Settings
from rtphi.sources.base import Chunk, Header
from rtphi.sources.lsl.clock import PLAUSIBLE_S
from rtphi.sources.lsl.discovery import UNREACHABLE, StreamFound
from rtphi.sources.lsl.finder import Finder
from rtphi.sources.lsl.inlet import Inlet
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.lsl.markers import MarkerStreams
from rtphi.sources.stamps import stamp_unit_warning

SILENCE_S = 1.5
REOPEN_S = 15.0
"""A connection can break without either end being told; one that is silent is made anew."""
LOOK_EVERY_S = 0.25
OFFSET_EVERY_S = 5.0
OTHER_CLOCK_S = 1.0
LEAST_GAP_S = 0.2
_PULL_S = 0.25
_SEARCH_S = 0.05

LinkState = Literal["waiting", "choose", "running", "stalled"]


class Sink(Protocol):
    """Where a receiver delivers. No method may block."""

    def begin(self, header: Header, xml: str) -> None:
        """The first stream, or one that differs from the last in its rate or channels."""

    def samples_wanted(self) -> int:
        """How many more samples are worth waking up for."""

    def receive(self, block: Chunk) -> None:
        """Samples as they came. Their clock runs on without a jump when the sender restarts."""

    def clock_offset(self, stamp: float, offset_s: float) -> None:
        """What takes those stamps to this machine's clock. It comes before the first samples."""

    def marker(self, stream: str, stamp: float, text: str) -> None:
        """A marker, on this machine's clock. It comes from another thread."""

    def warn(self, topic: str, text: str) -> None:
        """What was guessed."""

    def report(self, state: LinkState, message: str, choices: tuple[StreamFound, ...]) -> None:
        """How the link stands."""


class Receiver:
    """Call `run` on a thread that does nothing else."""

    def __init__(self, wanted: str | StreamFound | None, settings: Settings, sink: Sink) -> None:
        self._finder = Finder(wanted, settings)
        self._markers = MarkerStreams(self._on_marker)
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
        """Deliver until `stop` is set. Raises `InputError` if the stream is not EEG."""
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
            self._markers.close()
            self._finder.close()

    def _pull(self, inlet: Inlet, wait_s: float) -> None:
        if block := inlet.pull(self._sink.samples_wanted(), wait_s):
            now = time.monotonic()
            if self._joining:
                self._join(inlet, block, now)
            elif now >= self._next_offset:
                self._tell_offset(inlet.clock.offset_s(), block, now + OFFSET_EVERY_S)
            if self._shift_s:
                block = replace(block, stamps=block.stamps + self._shift_s)
            self._heard, self._newest_stamp = now, float(block.stamps[-1])
            self._report("running")
            self._sink.receive(block)
        if inlet.lost:
            self._inlet = None

    def _join(self, inlet: Inlet, block: Chunk, now: float) -> None:
        """Put a new connection's stamps on the clock of the last, with the gap between them."""
        self._joining = False
        self._stamp_unit_s = inlet.stamp_unit_s or 1.0
        if self._stamp_unit_s != 1:
            self._sink.warn("stamps", stamp_unit_warning(self._stamp_unit_s))
        offset_s = inlet.clock.offset_s()
        if not math.isnan(self._newest_stamp):
            if abs(offset_s - self._shift_s - self._offset_s) > OTHER_CLOCK_S:
                self._shift_s = offset_s - self._offset_s
            if not block.stamps[0] + self._shift_s > self._newest_stamp + LEAST_GAP_S:
                away_s = max(now - self._heard - float(block.stamps[-1] - block.stamps[0]), 0)
                self._shift_s = self._newest_stamp + max(away_s, LEAST_GAP_S) - block.stamps[0]
        # LSL's first measurement of the sender's clock takes most of a second.
        self._tell_offset(offset_s, block, now + 1.0)

    def _tell_offset(self, sender_offset_s: float, block: Chunk, again: float) -> None:
        self._offset_s, self._next_offset = sender_offset_s - self._shift_s, again
        self._sink.clock_offset(float(block.stamps[-1]) + self._shift_s, self._offset_s)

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
        self._markers.follow(in_sight, self._stream)
        if not self._stream:
            if not self._take(self._finder.candidates()):
                self._report("waiting", self._finder.advice())
        elif not self._inlet or now > max(self._heard, self._opened) + SILENCE_S:
            self._regain(self._stream, any(s.uid == self._stream.uid for s, _ in in_sight), now)
        elif self._heard < self._opened and math.isnan(self._newest_stamp):
            self._report("waiting", f"Connected to {plain(self._stream.name)}.")

    def _regain(self, old: StreamFound, in_sight: bool, now: float) -> None:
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
        self._inlet, self._stream, self._joining = inlet, stream, True
        self._finder.take(stream)
        form = (inlet.header.name, inlet.header.rate_hz, inlet.header.channels, inlet.dtype)
        if form != self._form:
            self._form, self._newest_stamp, self._shift_s = form, math.nan, 0.0
            self._sink.begin(inlet.header, inlet.xml)
        self._markers.follow(self._finder.look(), stream)
        return True

    def _report(self, state: LinkState, message: str = "", *choices: StreamFound) -> None:
        if (state, message, choices) != self._reported:
            self._reported = state, message, choices
            self._sink.report(state, message, choices)
