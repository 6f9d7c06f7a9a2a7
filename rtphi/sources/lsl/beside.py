"""Follows the user's choice of streams beside the EEG, and warns where it is not met."""

import socket
import time
from collections.abc import Callable, Iterator, Sequence

from rtphi.common.words import listed, plain
from rtphi.sources.base import OtherChunk
from rtphi.sources.lsl.choice import StreamChoice
from rtphi.sources.lsl.discovery import FIND_S, StreamFound
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.lsl.markers import MarkerStreams, OnMarker
from rtphi.sources.lsl.others import OtherStreams


class StreamsBeside:
    """The marker streams and the other streams of one EEG. Any thread may set `choice`."""

    def __init__(
        self,
        on_marker: OnMarker,
        on_other: Callable[[OtherChunk], None],
        warn: Callable[[str, str], None],
    ) -> None:
        self.choice = StreamChoice()
        self._markers = MarkerStreams(on_marker)
        self._others = OtherStreams(on_other, warn)
        self._warn = warn
        self._eeg: StreamFound | None = None
        self._seen: dict[tuple[str, str, str], StreamFound] = {}
        self._found_by = time.monotonic() + 2 * FIND_S
        self._told = ""

    def follow(
        self, in_sight: Sequence[tuple[StreamFound, pylsl.StreamInfo]], eeg: StreamFound | None
    ) -> None:
        """Connect to the chosen streams that are new, and bring the warning up to date."""
        self._eeg = eeg
        self._seen |= {(it.name, it.host, it.source_id): it for it, _ in in_sight}
        for streams in (self._markers, self._others):
            streams.choice = self.choice
            streams.follow(in_sight, eeg)
        if time.monotonic() > self._found_by:
            self._tell()

    def close(self) -> None:
        self._tell()
        self._others.close()
        self._markers.close()

    def _tell(self) -> None:
        if self._eeg and (text := " ".join(self._warnings(self._eeg))) != self._told:
            self._told = text
            self._warn("beside", text)

    def _warnings(self, eeg: StreamFound) -> Iterator[str]:
        choice, seen = self.choice, self._seen.values()
        taken = [it for it in seen if choice.takes_markers(it, eeg.source_id)]
        near = (eeg.host, socket.gethostname())
        afar = {plain(f"{it.name}@{it.host}") for it in taken if it.host not in near}
        if afar and choice.markers is None:
            yield (
                f"Markers are also taken from another machine: {listed(sorted(afar))}. "
                "If they are not this run's, choose with --markers."
            )
        for key in choice.markers or ():
            if not any(key in it.keys for it in taken):
                yield f"No marker stream named {plain(key)} was found. Check its name."
        for key in choice.also:
            if not any(key in it.keys for it in seen):
                yield f"No stream named {plain(key)} was found to record. Check its name."
            elif self._others.is_silent(key):
                yield f"{plain(key)} sends nothing, and is recorded again once it does."
