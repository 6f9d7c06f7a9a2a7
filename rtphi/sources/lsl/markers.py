"""Listens to the chosen marker streams."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Queue
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtphi.sources.files.disk import decoded
from rtphi.sources.lsl.choice import StreamChoice
from rtphi.sources.lsl.clock import SenderClock
from rtphi.sources.lsl.discovery import ANSWER_S, UNREACHABLE, StreamFound
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.triggers import MarkerCodes

MOST_STREAMS = 32
_WAIT_S = 0.2
_MOST_WAITING = 100_000
_Sample = tuple[NDArray[Any], float]

OnMarker = Callable[[str, float, float | None, str], None]
"""Takes the stream's name, the stamp as sent, the offset to our clock if known, and the text."""


class MarkerStreams:
    """Listens to marker streams, each on its own thread so that none holds up the EEG."""

    def __init__(self, on_marker: OnMarker) -> None:
        self.choice = StreamChoice()
        self._eeg_id: str | None = None
        self._on_marker = on_marker
        self._threads: dict[str, threading.Thread] = {}
        self._closing = threading.Event()

    def follow(
        self, in_sight: Iterable[tuple[StreamFound, pylsl.StreamInfo]], eeg: StreamFound | None
    ) -> None:
        """Start listening to the chosen marker streams that are new."""
        self._eeg_id = eeg.source_id if eeg else None
        self._threads = {uid: thread for uid, thread in self._threads.items() if thread.is_alive()}
        for stream, info in in_sight:
            is_new = stream.uid not in self._threads and len(self._threads) < MOST_STREAMS
            if is_new and self._is_wanted(stream):
                thread = threading.Thread(
                    target=self._listen, args=(stream, info), name="rtphi-markers", daemon=True
                )
                self._threads[stream.uid] = thread
                thread.start()

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads.values():
            thread.join()

    def _is_wanted(self, stream: StreamFound) -> bool:
        return self.choice.takes_markers(stream, self._eeg_id)

    def _listen(self, stream: StreamFound, info: pylsl.StreamInfo) -> None:
        try:
            inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
            clock = SenderClock(inlet, stream.host)
            inlet.open_stream(ANSWER_S)
        except UNREACHABLE:
            self._closing.wait(ANSWER_S)  # it is followed again if it is still in sight then
            return
        codes = MarkerCodes(stream.name, stream.rate_hz)
        arrived: Queue[_Sample | None] = Queue(_MOST_WAITING)
        threading.Thread(
            target=self._drain, args=(stream, inlet, arrived), name="rtphi-markers", daemon=True
        ).start()
        for values, stamp in iter(arrived.get, None):
            if stream.is_text:
                text = ", ".join(filter(None, map(decoded, values.tolist())))
            else:
                text = "".join(text for _, text in codes.push(values[None], np.array([stamp])))
            if text:
                offset_s = clock.known_offset_s(pylsl.local_clock() - stamp)
                if clock.measure(ANSWER_S if offset_s is None else 0.0):
                    offset_s = clock.known_offset_s(pylsl.local_clock() - stamp)
                self._on_marker(stream.name, stamp, offset_s, text)
        self._closing.wait(ANSWER_S)

    def _drain(
        self, stream: StreamFound, inlet: pylsl.StreamInlet, arrived: Queue[_Sample | None]
    ) -> None:
        """Take each sample at once, since liblsl drops those that wait when the sender closes."""
        with suppress(*UNREACHABLE):
            while not self._closing.is_set() or inlet.samples_available():
                values, stamp = inlet.pull_sample(_WAIT_S)
                if not self._is_wanted(stream):
                    break
                if values is not None:
                    arrived.put((values.copy(), stamp))
        arrived.put(None)
