"""Picks the stream to monitor, and the one that takes its place when its sender restarts."""

import time
from dataclasses import dataclass

from rtphi.common.words import listed, plain
from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.lsl.discovery import FIND_S, StreamFound, announced, judged
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.lsl.network import check_named_file, is_confined

FORGET_S = 3.0
OVERLAP_S = 1.0
"""A stream that was there this long beside ours is another headset, and not ours restarted."""


def what_to_check() -> str:
    """Tell the user what to check when a stream does not appear."""
    reach = (
        "Only this machine is searched; for the network or a --peer, drop --local and LSLAPICFG."
        if is_confined()
        else "Another machine must be on the same network; without multicast, give --peer HOST."
    )
    return f"Check that the sender runs with its LSL output on, and the firewall. {reach}"


@dataclass
class _Sighting:
    info: pylsl.StreamInfo
    stream: StreamFound
    since: float
    is_judged: bool = False
    as_stated: StreamFound | None = None
    """The stream as judged with the user's settings for it."""


class Finder:
    """Watches the network for the `wanted` stream.

    `wanted` is a name, source id or uid, a stream, or None for any EEG.
    """

    def __init__(self, wanted: str | StreamFound | None, settings: Settings) -> None:
        check_named_file()
        self.wanted = wanted
        self._settings = settings
        self._resolver = pylsl.ContinuousResolver(forget_after=FORGET_S)
        self._began = time.monotonic()
        self._seen: dict[str, _Sighting] = {}
        self._not_successors: set[str] = set()

    def look(self) -> list[tuple[StreamFound, pylsl.StreamInfo]]:
        """Refresh and return the list of streams in sight, without waiting."""
        now = time.monotonic()
        self._seen = {
            (uid := info.uid()): self._seen.get(uid) or _Sighting(info, announced(info), now)
            for info in self._resolver.results()
        }
        return [(seen.stream, seen.info) for seen in self._seen.values()]

    def close(self) -> None:
        """Stop watching."""
        del self._resolver

    def info(self, stream: StreamFound) -> pylsl.StreamInfo:
        """Return LSL's connection details for a stream that was in sight at the last look."""
        return self._seen[stream.uid].info

    def chosen(self) -> StreamFound | None:
        """Return the very stream that the user picked from a list, if it is in sight."""
        seen = self._seen.get(self.wanted.uid) if isinstance(self.wanted, StreamFound) else None
        return seen.stream if seen and not seen.stream.is_text else None

    def candidates(self) -> list[StreamFound]:
        """List the streams that may be the wanted one, once all have had time to answer.

        Raises `InputError` if the stream that was named is there, but is not EEG.
        """
        if chosen := self.chosen():
            return [chosen]
        matching = [seen for seen in self._seen.values() if self._matches(seen.stream)]
        first_seen = min((seen.since for seen in matching), default=self._began)
        if time.monotonic() < max(self._began + FIND_S, first_seen + FIND_S / 2):
            return []
        if usable := self._usable(matching):
            return usable
        if self.wanted is None:
            matching = [seen for seen in matching if seen.stream.kind.casefold() == "eeg"]
        for seen in matching:
            seen.as_stated = seen.as_stated or judged(seen.info, self._settings)
        stated = [seen.as_stated for seen in matching if seen.as_stated]
        usable = [stream for stream in stated if not stream.problem]
        if stated and not usable and self.wanted is not None:
            raise InputError(min(stated, key=lambda s: s.kind.casefold() != "eeg").problem)
        return usable

    def take(self, stream: StreamFound) -> None:
        """Note the stream in use, so that no other now in sight is later taken for its restart."""
        self._not_successors = {*self._seen, stream.uid}

    def successors(self, old: StreamFound, last_heard: float) -> list[StreamFound]:
        """List the streams that may be a restart of `old`, which fell silent at `last_heard`."""
        new = [
            seen.stream
            for uid, seen in self._seen.items()
            if (seen.stream.name, seen.stream.kind) == (old.name, old.kind)
            and not seen.stream.is_text
            and uid not in self._not_successors
            and seen.since > last_heard - OVERLAP_S
        ]
        if (chosen := self.chosen()) and chosen in new:
            return [chosen]
        same_device = [stream for stream in new if stream.source_id == old.source_id]
        # Some senders make up a source id at each start; one that the user named must hold.
        return same_device if same_device or self.wanted == old.source_id != old.name else new

    def advice(self) -> str:
        """Word the message for a user for whom no stream has turned up."""
        name = self.wanted.name if isinstance(self.wanted, StreamFound) else self.wanted
        what = f"a stream named {plain(name)}" if name else "an EEG stream"
        streams = [seen.stream for seen in self._seen.values()]
        about_to_connect = name and any(map(self._matches, streams))
        if about_to_connect or time.monotonic() < self._began + 2 * FIND_S:
            return f"Looking for {what}."
        refused = [s.problem for s in streams if s.problem and s.kind.casefold() == "eeg"]
        names = sorted({plain(stream.name) for stream in streams})
        return " ".join(
            [
                f"Waiting for {what}. {what_to_check()}",
                *refused[:1],
                *([f"In sight: {listed(names)}."] if names else []),
            ]
        )

    def _matches(self, stream: StreamFound) -> bool:
        if isinstance(self.wanted, StreamFound):
            return (stream.name, stream.source_id) == (self.wanted.name, self.wanted.source_id)
        return self.wanted in (None, stream.name, stream.source_id, stream.uid)

    def _usable(self, sightings: list[_Sighting]) -> list[StreamFound]:
        for seen in sightings:
            if not seen.is_judged:
                seen.stream = judged(seen.info)
                seen.is_judged = True
        usable = [seen.stream for seen in sightings if not seen.stream.problem]
        return sorted(usable, key=lambda stream: (stream.name, stream.uid))
