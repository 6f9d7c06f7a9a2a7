"""A live stream as the source of a run. Receiving and recording never wait for the engine."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass, field, replace
from functools import partial

from rtphi.common.updates import UPDATE_HZ, samples_to_update
from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.runtime.awake import kept_awake
from rtphi.runtime.commands import Command
from rtphi.runtime.pipeline import source_settings
from rtphi.runtime.run import Run
from rtphi.runtime.source import events_alone
from rtphi.settings import Settings
from rtphi.sources.base import TYPED_MARKERS, Chunk, Event, Header, OtherChunk
from rtphi.sources.lsl import others
from rtphi.sources.lsl.choice import StreamChoice
from rtphi.sources.lsl.discovery import StreamFound
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.lsl.receiver import LinkState, Receiver
from rtphi.sources.triggers import TriggerChannels

REFILL_S = 30.0
MOST_REFILL_BYTES = 16 << 20
MOST_WAITING_BYTES = 256 << 20
BEHIND_S = 1.0
CLOCK_SPAN_S = 8.0
CLOCK_TOLERANCE = 0.1
_MOST_RECENT_CHUNKS = 100_000


@dataclass(frozen=True)
class LiveSource:
    """Names an LSL stream: by name, source id, uid or `find_streams`; None for the only EEG."""

    stream: str | StreamFound | None = None
    ask: bool = True
    """Whether there is someone to choose among several streams. If not, that is an error."""
    beside: StreamChoice = field(default_factory=StreamChoice)


class StreamSource:
    """A live stream as a run's `Source`. `_Reception` records and queues it on another thread."""

    def __init__(self, run: Run, *, wanted: LiveSource, seconds: float | None) -> None:
        self._run = run
        self._reception = _Reception(run, self, wanted, seconds)
        self.beside = self._reception.receiver.beside
        self.beside.choice = wanted.beside
        self._thread = threading.Thread(
            target=self._reception.receive_on, name="rtphi-receiver", daemon=True
        )
        self._link: tuple[LinkState, str] = "waiting", ""
        self._restarts = False
        self._recent: deque[Chunk] = deque()
        self._recent_count = 0
        self._typed: list[Event] = []
        """The last typed marker before the chunks in `_recent`: its condition may still hold."""
        self._triggers: TriggerChannels | None = None
        self.taken = 0
        """How many samples have left the queue."""
        self.grid: tuple[float, int] | None = None
        """The pipeline's rate, and the number of its first sample: where its updates lie."""

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self.stop()
        self._thread.join()

    def due_in_s(self) -> float | None:
        return 0 if self._restarts else None

    def restart(self) -> None:
        self._restarts = True

    def advance(self) -> None:
        """Restart with the run's new settings, measuring the last 30 s again to fill the panels."""
        self._restarts = False
        run = self._run
        if not (header := run.status.header):
            return
        earlier = run.pipeline
        start_s = run.status.position_s
        if self._recent and run.latest_stamp is not None:
            start_s = max(start_s - (run.latest_stamp - float(self._recent[0].stamps[0])), 0.0)
        self._begin(header, start_s)
        if earlier:
            run.summary_from_s = start_s
        for chunk in (*map(events_alone, self._typed), *self._recent):
            run.refill(chunk)

    def divide(self, at_arrival: Command, once_measured: Command) -> None:
        self._reception.divide(at_arrival, once_measured)

    def renew(self, keeps_time: bool) -> None:
        self._run.forget_notes("sender", "queue", others.TOPIC)
        if header := self._run.status.header:
            self._run.update(position_s=self._run.status.position_s if keeps_time else 0.0)
            self._forget(header)
            self._begin(header, 0.0, self._run.status.position_s)

    def is_behind(self) -> bool:
        return bool(self.grid and self._reception.queued - self.taken > BEHIND_S * self.grid[0])

    def halt(self) -> None:
        """Do nothing: the signal is still needed, for a recording and for a restart."""

    def stop(self) -> None:
        self._reception.stopping.set()

    def mark(self, text: str) -> None:
        self._reception.marker(TYPED_MARKERS, pylsl.local_clock(), text)

    def choose(self, stream: StreamFound) -> None:
        self._reception.receiver.choose(stream)

    def take(self, chunk: Chunk) -> None:
        """Measure a chunk from the queue, and keep it for the refill after a restart."""
        if self._triggers and self._triggers.by_column and len(chunk.stamps):
            warned = self._triggers.warnings
            chunk = replace(chunk, events=self._triggers.push(chunk))
            if warned != self._triggers.warnings:
                self._run.note("triggers", " ".join(self._triggers.warnings))
        try:
            if self._restarts:
                self.advance()
        finally:
            self._keep(chunk)
        self._run.push(chunk)

    def start_afresh(self, header: Header) -> None:
        """Begin a new pipeline for the first stream, or for one that came back in another form."""
        run = self._run
        old = run.status.header
        run.flush()
        if old:
            run.note(
                "sender",
                f"{plain(header.name)} came back with another rate or other channels, so the "
                "figures and the summary start afresh there, as does the file of a recording.",
            )
        self._forget(header)
        run.update(header=header)
        run.settings = _settings_for(header, old, run.settings)
        self._begin(header, run.status.position_s)

    def show_link(self, state: LinkState, message: str, choices: tuple[StreamFound, ...]) -> None:
        self._link = state, message
        if not self._run.error:
            self._run.update(state=state, message=message, choices=choices)

    def end(self, error: Exception | None) -> None:
        """End the run once the receiver has stopped and its queue is empty. Raise its error."""
        self._run.is_over = True
        if error:
            raise error
        self._run.flush()

    def _forget(self, header: Header) -> None:
        """Drop all that is kept of the signal so far, so that no restart brings it back."""
        self._restarts = False
        self._recent.clear()
        self._typed = []
        self._recent_count = 0
        self._triggers = TriggerChannels(header)

    def _keep(self, chunk: Chunk) -> None:
        if count := len(chunk.stamps):
            self.taken += count
            most = min(
                REFILL_S * self._reception.rate_hz, MOST_REFILL_BYTES / chunk.samples[0].nbytes
            )
            self._recent.append(chunk)
            self._recent_count += count
            while self._recent and (self._recent_count > most or not len(self._recent[0].stamps)):
                oldest = self._recent.popleft()
                self._recent_count -= len(oldest.stamps)
                self._typed = [event for event in oldest.events if event.typed][-1:] or self._typed
        elif self._recent and len(self._recent) < _MOST_RECENT_CHUNKS:
            self._recent.append(chunk)

    def _begin(self, header: Header, start_s: float, shift_s: float = 0.0) -> None:
        failed = self._run.error
        rate_hz = self._run.begin(header, start_s, shift_s=shift_s).layout.rate_hz
        self.grid = rate_hz, self.taken - self._recent_count
        if failed:
            self._run.update(state=self._link[0], message=self._link[1])


class _Reception:
    """The receiver's `Sink`: it records what arrives, and queues all else for the run's thread."""

    def __init__(
        self, run: Run, source: StreamSource, wanted: LiveSource, seconds: float | None
    ) -> None:
        self._run = run
        self._source = source
        self._ask = wanted.ask
        self._queue = run.commands.send_in_turn
        self.receiver = Receiver(wanted.stream, run.settings, self)
        self.stopping = threading.Event()
        self.queued = 0
        self.rate_hz = 0.0
        self._left_s = math.inf if seconds is None else seconds
        self._header: Header | None = None
        self._grid: tuple[float, int] | None = None
        self._offset_s: float | None = None
        self._early: deque[tuple[str, float, str]] = deque(maxlen=100)
        self._order_lock = threading.Lock()
        """Makes the recording and the queue get all that arrives in the same order."""
        self._ended = False
        self._clock_from: tuple[float, float] | None = None

    def receive_on(self) -> None:
        failure = None
        try:
            with kept_awake():
                self.receiver.run(self.stopping)
        except Exception as error:  # noqa: BLE001 (the run raises it again)
            failure = error
        finally:
            with self._order_lock:
                self._ended = True
                self._queue(partial(self._source.end, failure))

    def begin(self, header: Header, xml: str) -> None:
        settings = _settings_for(header, self._header, self._run.settings)
        self._header = header
        self.rate_hz = settings.rate_hz or header.rate_hz
        with self._order_lock:
            self._offset_s = None
            self._run.recorder.begin(header, xml)
            self._queue(partial(self._source.start_afresh, header))

    def samples_wanted(self) -> int:
        if (grid := self._source.grid) is not self._grid and grid:
            self._grid = grid
            self.rate_hz = grid[0]
        if grid:
            wanted = samples_to_update(self.queued - grid[1], grid[0], self._run.wants_ticks)
        else:
            wanted = math.ceil(self.rate_hz / UPDATE_HZ)
        return max(round(min(wanted, self._left_s * self.rate_hz)), 1)

    def receive(self, chunk: Chunk) -> None:
        if self.rate_hz and self._left_s < math.inf:
            count = round(self._left_s * self.rate_hz)
            chunk = Chunk(chunk.samples[:count], chunk.stamps[:count])
            self._left_s -= len(chunk.stamps) / self.rate_hz
            if len(chunk.stamps) == count:
                self.stopping.set()
            if not count:
                return
        fits = (self.queued - self._source.taken) * chunk.samples[0].nbytes < MOST_WAITING_BYTES
        with self._order_lock:
            if fits:
                self.queued += len(chunk.stamps)
                self._queue(partial(self._source.take, chunk))
            self._run.recorder.samples(chunk)
        if not fits:
            slow = "This computer did not keep up, so some signal was left out of the figures."
            self.warn("queue", f"{slow} A recording has all of it.")
        self._check_clock(float(chunk.stamps[-1]))

    def divide(self, at_arrival: Command, once_measured: Command) -> None:
        with self._order_lock:
            if not self._ended:
                at_arrival()
                self._queue(once_measured)

    def clock_offset(self, stamp: float, offset_s: float) -> None:
        with self._order_lock:
            self._offset_s = offset_s
            self._run.recorder.clock_offset(stamp, offset_s)
            self._queue(partial(setattr, self._run, "clock_offset_s", offset_s))
            early, self._early = self._early, deque(maxlen=self._early.maxlen)
        for marker in early:
            self.marker(*marker)

    def marker(self, stream: str, stamp: float, text: str) -> None:
        with self._order_lock:
            if self._offset_s is None:
                self._early.append((stream, stamp, text))
            elif not self._ended:
                self._run.recorder.marker(stream, stamp, text)
                event = Event(stamp - self._offset_s, text, typed=stream == TYPED_MARKERS)
                self._queue(partial(self._source.take, events_alone(event)))

    def other(self, chunk: OtherChunk) -> None:
        if not self._run.recorder.other(chunk):
            self.warn(
                f"{others.TOPIC}disk {chunk.name}",
                f"Some of {plain(chunk.name)} was left out to keep the EEG safe, since the disk is "
                "nearly full or too slow.",
            )

    def report(self, state: LinkState, message: str, choices: tuple[StreamFound, ...]) -> None:
        if choices and not self._ask and not self._header:
            raise InputError(
                "Several EEG streams are in sight. Give the name, source id or uid of one:"
                + "".join(f"\n  {stream}" for stream in choices)
            )
        self._clock_from = None
        self._run.commands.send(partial(self._source.show_link, state, message, choices))

    def warn(self, topic: str, text: str, in_summary: bool = True) -> None:
        self._run.commands.send(partial(self._run.note, topic, text, in_summary))

    def _check_clock(self, stamp: float) -> None:
        """Warn if the stamps run faster or slower than real time, which reveals a wrong rate."""
        now = time.monotonic()
        then, stamp_then = self._clock_from = self._clock_from or (now, stamp)
        if now - then >= CLOCK_SPAN_S:
            self._clock_from = now, stamp
            speed = (stamp - stamp_then) / (now - then)
            warning = (
                f"The stream runs at {speed:.2f} times real time. Unless it is played so on "
                "purpose, its rate is wrong, and every frequency with it: give "
                f"--rate {speed * self.rate_hz:.0f}."
            )
            doubted = abs(speed - 1) > CLOCK_TOLERANCE and not self._run.settings.rate_hz
            self.warn("clock", warning if doubted else "", in_summary=False)


def _settings_for(header: Header, old: Header | None, settings: Settings) -> Settings:
    """Give the settings for a stream, less any stated for the `old` one that no longer fit."""
    if old and header.rate_hz != old.rate_hz:
        settings = settings.without("rate_hz")
    if old and header.channels != old.channels:
        settings = settings.without("channels", "focus")
    return source_settings(header, settings)
