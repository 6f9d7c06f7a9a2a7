"""Receives the streams that are recorded beside the EEG, such as a pulse or an eye tracker."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.sources.base import Chunk, OtherChunk
from rtphi.sources.lsl.choice import StreamChoice
from rtphi.sources.lsl.clock import OFFSET_EVERY_S, OTHER_CLOCK_S
from rtphi.sources.lsl.discovery import ANSWER_S, UNREACHABLE, StreamFound
from rtphi.sources.lsl.inlet import REOPEN_S, Inlet
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.lsl.markers import MOST_STREAMS

MOST_BYTES_A_SECOND = 4_000_000
BURST_S = 4.0
"""So many seconds of `MOST_BYTES_A_SECOND` may come at once, as after a network's stall."""
SILENT_S = 3.0
TOPIC = "other stream "
"""Begins the topic of a warning that a recording lacks some of a stream."""
_TEXT_BYTES = 1000
"""What a text counts for beside its length, since texts take longer to receive than numbers."""
_PULL_S = 0.05
_MOST_EARLY_CHUNKS = 100


@dataclass(eq=False)
class _Track:
    """One stream of a recording, which a sender that returns in the same form goes on with."""

    form: object
    xml: str
    offset_s: float
    is_taken: bool = True


class OtherStreams:
    """Receives each chosen stream on a thread of its own, so that none holds up the EEG."""

    def __init__(
        self, on_chunk: Callable[[OtherChunk], None], warn: Callable[[str, str], None]
    ) -> None:
        self.choice = StreamChoice()
        self._on_chunk = on_chunk
        self._warn = warn
        self._eeg: StreamFound | None = None
        self._threads: dict[StreamFound, threading.Thread] = {}
        self._heard: dict[StreamFound, float] = {}
        self._tracks: list[_Track] = []
        self._lock = threading.Lock()
        self._closing = threading.Event()

    def follow(
        self, in_sight: Iterable[tuple[StreamFound, pylsl.StreamInfo]], eeg: StreamFound | None
    ) -> None:
        """Start receiving the chosen streams that are new."""
        self._eeg = eeg
        self._threads = {it: thread for it, thread in self._threads.items() if thread.is_alive()}
        for stream, info in in_sight:
            is_new = all(stream.uid != other.uid for other in self._threads)
            if is_new and len(self._threads) < MOST_STREAMS and self.choice.records(stream, eeg):
                self._heard.setdefault(stream, time.monotonic())
                self._threads[stream] = thread = threading.Thread(
                    target=self._listen, args=(stream, info), name="rtphi-other", daemon=True
                )
                thread.start()

    def is_silent(self, key: str) -> bool:
        """Tell whether the streams of this name were followed, and have all stopped."""
        now = time.monotonic()
        heard = {it: at for it, at in self._heard.copy().items() if key in it.keys}
        return bool(heard) and all(now > at + _patience_s(it) for it, at in heard.items())

    def close(self) -> None:
        """Deliver what has arrived, and end the connections."""
        self._closing.set()
        for thread in self._threads.values():
            thread.join()

    def _listen(self, stream: StreamFound, info: pylsl.StreamInfo) -> None:
        try:
            inlet = Inlet(stream, info)
        except UNREACHABLE:
            pass
        except (InputError, MemoryError) as error:
            self._tell(stream, "damaged", f"cannot be recorded. {error}")
        else:
            self._receive(inlet)
            return
        self._closing.wait(ANSWER_S)  # it is followed again if it is still in sight then

    def _receive(self, inlet: Inlet) -> None:
        stream = inlet.stream
        track: _Track | None = None
        offset = 0.0, 0.0
        next_offset = 0.0
        for chunk in self._chunks(inlet):
            if time.monotonic() >= next_offset:
                next_offset = time.monotonic() + OFFSET_EVERY_S
                offset = float(chunk.stamps[-1]), inlet.clock.offset_s()
            track = track or self._track(inlet, offset[1])
            track.offset_s = offset[1]
            self._on_chunk(OtherChunk(track, stream.name, track.xml, offset, chunk))
        if track:
            track.is_taken = False

    def _chunks(self, inlet: Inlet) -> Iterator[Chunk]:
        """Yield the stream's chunks once there is an EEG, less those beyond the limit of bytes."""
        stream = inlet.stream
        early: deque[Chunk] = deque(maxlen=_MOST_EARLY_CHUNKS)
        heard = time.monotonic()
        paid_until = -math.inf
        is_last = False
        inlet.clock.await_correction(ANSWER_S)
        while not (is_last or inlet.lost):
            is_last = self._closing.is_set()
            chunk = inlet.pull(inlet.room, _PULL_S)
            eeg, now = self._eeg, time.monotonic()
            if not self.choice.records(stream, eeg) or now > heard + _patience_s(stream) + REOPEN_S:
                return
            if chunk or not stream.rate_hz:
                self._heard[stream] = heard = now
            if chunk and paid_until > now:
                most = f"{MOST_BYTES_A_SECOND / 1e6:g} MB a second"
                self._tell(stream, "flood", f"sent over {most}, so some of it was left out.")
                self._closing.wait(min(paid_until - now, 1.0))
                inlet.drop_waiting()
            elif chunk:
                paid_until = max(paid_until, now - BURST_S) + _bytes(chunk) / MOST_BYTES_A_SECOND
                early.append(chunk)
                is_last &= len(chunk.stamps) < inlet.room
            while eeg and early:
                yield early.popleft()

    def _track(self, inlet: Inlet, offset_s: float) -> _Track:
        """Find the track that this sender left, or else begin one."""
        header = inlet.header
        form = (
            header.name,
            header.kind,
            inlet.stream.host,
            header.rate_hz,
            header.channels,
            inlet.dtype,
        )
        with self._lock:
            left = [it for it in self._tracks if not it.is_taken and it.form == form]
            same_clock = (it for it in left if abs(it.offset_s - offset_s) < OTHER_CLOCK_S)
            if not (track := next(same_clock, None)):
                self._tracks.append(track := _Track(form, inlet.xml, offset_s))
            track.is_taken = True
        if left:
            self._tell(inlet.stream, "returned", "stopped, and came back: it has a gap.")
        return track

    def _tell(self, stream: StreamFound, kind: str, text: str) -> None:
        self._warn(f"{TOPIC}{kind} {stream.name}", f"{plain(stream.name)} {text}")


def _patience_s(stream: StreamFound) -> float:
    """Give the silence after which a stream counts as stopped."""
    return SILENT_S + (2 / stream.rate_hz if stream.rate_hz > 0 else 0.0)


def _bytes(chunk: Chunk) -> int:
    if chunk.samples.dtype.hasobject:
        return sum(len(text) + _TEXT_BYTES for text in chunk.samples.flat)
    return chunk.samples.nbytes + chunk.stamps.nbytes
