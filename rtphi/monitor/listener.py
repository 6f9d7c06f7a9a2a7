"""Runs a live stream into the hub. Receiving and recording never wait for the engine."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue

import pylsl

from rtphi.engine.frame import UPDATE_HZ
from rtphi.errors import InputError
from rtphi.monitor.hub import TYPED_MARKERS, Hub, events_alone
from rtphi.pipeline import Pipeline, source_settings
from rtphi.settings import Settings
from rtphi.sources.base import Block, Event, Header
from rtphi.sources.lsl import StreamFound
from rtphi.sources.lsl.receiver import LinkState, Receiver
from rtphi.words import plain

REFILL_S = 30.0
MOST_REFILL_BYTES = 16 << 20
MOST_WAITING_BYTES = 256 << 20
PACE_SPAN_S = 8.0
PACE_TOLERANCE = 0.1


@dataclass(frozen=True)
class LiveSource:
    """A stream by its name, source id or uid, or from `find_streams`; None for the only EEG."""

    stream: str | StreamFound | None = None
    ask: bool = True
    """Whether there is someone to choose among several streams. If not, that is an error."""


class Listener:
    """The receiver's sink on one thread, and in `run` the engine's thread.

    Only `_jobs` passes between them, so the engine sees everything in the order of arrival.
    """

    def __init__(self, hub: Hub, source: LiveSource, seconds: float | None, hold: bool) -> None:
        self._hub = hub
        self.holds = hold
        self._ask = source.ask
        self._left_s = math.inf if seconds is None else seconds
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._stopping = threading.Event()
        self._receiver = Receiver(source.stream, hub.settings, self)
        self._header: Header | None = None
        self._rate_hz = 0.0
        self._offset_s: float | None = None
        self._early: deque[tuple[str, float, str]] = deque(maxlen=100)
        self._marker_lock = threading.Lock()
        self._ended = False
        self._pace_from: tuple[float, float] | None = None
        self._link: tuple[LinkState, str] = "waiting", ""
        # Samples queued, taken, and before the pipeline's first. One thread writes each count.
        self._queued = self._taken = self._origin = 0
        self._recent: deque[Block] = deque()
        self._recent_count = 0

    def run(self) -> None:
        receiving = threading.Thread(target=self._receive_on, name="rtphi-receiver", daemon=True)
        receiving.start()
        try:
            while job := self._jobs.get():
                try:
                    job()
                except Exception as error:  # noqa: BLE001 (the user is told; a recording goes on)
                    self._fail(error)
            if not self._hub.error:
                self._hub.finish()
        finally:
            self.stop()
            receiving.join()

    def stop(self) -> None:
        self._stopping.set()

    def choose(self, stream: StreamFound) -> None:
        self._receiver.choose(stream)

    def apply(self, settings: Settings) -> None:
        self._jobs.put(partial(self._restart, settings))

    def mark(self, text: str) -> None:
        self.marker(TYPED_MARKERS, pylsl.local_clock(), text)

    def begin(self, header: Header, xml: str) -> None:
        old, settings = self._header, self._hub.settings
        if old:
            self._hub.note(
                "sender",
                f"{plain(header.name)} came back with another rate or other channels, so the "
                "figures and the summary start afresh there, as does the file of a recording.",
            )
            settings = _for_another_form(settings, old, header)
        settings = source_settings(header, settings)
        self._header, self._rate_hz = header, settings.rate_hz or header.rate_hz
        with self._marker_lock:
            self._offset_s = None
            self._hub.tape.begin(xml)
        self._jobs.put(partial(self._start_afresh, header, settings))

    def samples_wanted(self) -> int:
        if pipeline := self._hub.pipeline:
            wanted = pipeline.samples_to_frame(self._queued - self._origin)
        else:
            wanted = math.ceil(self._rate_hz / UPDATE_HZ)
        return max(round(min(wanted, self._left_s * self._rate_hz)), 1)

    def receive(self, block: Block) -> None:
        if self._rate_hz and self._left_s < math.inf:
            count = round(self._left_s * self._rate_hz)
            block = Block(block.samples[:count], block.stamps[:count])
            self._left_s -= len(block.stamps) / self._rate_hz
            if len(block.stamps) == count:
                self.stop()
            if not count:
                return
        if (self._queued - self._taken) * block.samples[0].nbytes < MOST_WAITING_BYTES:
            self._queued += len(block.stamps)
            self._jobs.put(partial(self._take, block))
        else:
            slow = "This computer did not keep up, so some signal was left out of the figures."
            self._hub.note("backlog", f"{slow} A recording has all of it.")
        self._hub.tape.samples(block)
        self._check_pace(float(block.stamps[-1]))

    def clock_offset(self, stamp: float, offset_s: float) -> None:
        with self._marker_lock:
            self._offset_s = offset_s
            self._hub.tape.clock_offset(stamp, offset_s)
            self._jobs.put(partial(setattr, self._hub, "clock_offset_s", offset_s))
            early, self._early = self._early, deque(maxlen=self._early.maxlen)
        for marker in early:
            self.marker(*marker)

    def marker(self, stream: str, stamp: float, text: str) -> None:
        with self._marker_lock:
            if self._offset_s is None:
                self._early.append((stream, stamp, text))
            elif not self._ended:
                self._hub.tape.marker(stream, stamp, text)
                event = Event(stamp - self._offset_s, text)
                self._jobs.put(partial(self._take, events_alone(event)))

    def report(self, state: LinkState, message: str, choices: tuple[StreamFound, ...]) -> None:
        if choices and not self._ask and not self._header:
            raise InputError(
                "Several EEG streams are in sight. Give the name, source id or uid of one:"
                + "".join(f"\n  {stream}" for stream in choices)
            )
        self._link, self._pace_from = (state, message), None
        if not self._hub.error:
            self._hub.update(state=state, message=message, choices=choices)

    def _receive_on(self) -> None:
        try:
            self._receiver.run(self._stopping)
        except Exception as error:  # noqa: BLE001 (the user is told)
            self._hub.fail(error)
        finally:
            with self._marker_lock:
                self._ended = True
                self._jobs.put(None)

    def _check_pace(self, stamp: float) -> None:
        """Stamps that are counted at a wrong rate agree with it; only a real clock shows that."""
        now = time.monotonic()
        then, stamp_then = self._pace_from = self._pace_from or (now, stamp)
        if now - then >= PACE_SPAN_S:
            self._pace_from, pace = (now, stamp), (stamp - stamp_then) / (now - then)
            warning = (
                f"The stream runs at {pace:.2f} times real time. Unless it is played so on "
                "purpose, its rate is wrong, and every frequency with it: give "
                f"--rate {pace * self._rate_hz:.0f}."
            )
            doubted = abs(pace - 1) > PACE_TOLERANCE and not self._hub.settings.rate_hz
            self._hub.note("pace", warning if doubted else "", in_summary=False)

    def _fail(self, error: Exception) -> None:
        self._hub.fail(error)
        if self._hub.status.recording_path and self._hub.pipeline:
            self._hub.update(message=f"{self._hub.status.message} The recording goes on.")
        elif not self.holds:
            self.stop()

    def _take(self, block: Block) -> None:
        self._taken += len(block.stamps)
        if not self._hub.error:
            self._hub.push(block)
        if len(block.stamps):
            most = min(REFILL_S * self._rate_hz, MOST_REFILL_BYTES / block.samples[0].nbytes)
            self._recent.append(block)
            self._recent_count += len(block.stamps)
            while self._recent_count > most:
                self._recent_count -= len(self._recent.popleft().stamps)

    def _start_afresh(self, header: Header, settings: Settings) -> None:
        if not self._hub.error:
            self._hub.finish()
        self._recent.clear()
        self._recent_count, self._origin = 0, self._taken
        self._hub.settings = settings
        self._hub.update(header=header)
        self._begin(Pipeline(header, settings, self._hub.status.position_s))

    def _restart(self, settings: Settings) -> None:
        """Go on with other settings, from the last half minute so that the panels are full."""
        hub, header = self._hub, self._hub.status.header
        if not header:
            hub.settings = settings
            return
        earlier, start_s = hub.pipeline, hub.status.position_s
        if self._recent and hub.latest_stamp is not None:
            start_s = max(start_s - (hub.latest_stamp - float(self._recent[0].stamps[0])), 0.0)
        units = earlier.units if earlier and earlier.header is header else None
        self._origin = self._taken - self._recent_count
        self._begin(Pipeline(header, settings, start_s, decided_units=units))
        for block in self._recent:
            hub.refill(block)
        if earlier:
            hub.summary_from_s = start_s

    def _begin(self, pipeline: Pipeline) -> None:
        failed, self._rate_hz = self._hub.error, pipeline.layout.rate_hz
        self._hub.begin(pipeline)
        if failed:
            self._hub.update(state=self._link[0], message=self._link[1])


def _for_another_form(settings: Settings, old: Header, new: Header) -> Settings:
    """The settings without what was stated about the old stream and does not fit the new."""
    if new.rate_hz != old.rate_hz:
        settings = settings.without("rate_hz")
    if new.channels != old.channels:
        settings = settings.without("channels", "focus")
    return settings
