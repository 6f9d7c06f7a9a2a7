"""The EEG stream of an XDF file, with the markers of the others on its clock."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtphi.arrays import Floats
from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.base import Block, Event, Recording
from rtphi.sources.files.counted import UNKNOWN_GAP_S
from rtphi.sources.files.disk import read_exactly, reopened
from rtphi.sources.files.events import Triggers, from_stamp, is_trigger, with_events
from rtphi.sources.files.xdf.chunks import PIECE_BYTES, Contents, Stream, decode, scan
from rtphi.sources.files.xdf.clock import Clock, onto_stream_clock
from rtphi.sources.layout import settle
from rtphi.sources.timing import CLOCK_RESET_S
from rtphi.words import listed, plain

NEWEST_FORMAT = 1
SETTINGS_STREAM = "rtphi-settings"
OTHER_CLOCK_S = 3600.0
"""Markers that are all this far from the EEG were stamped by another clock."""
MAX_STAMP = 1e12

_MARKER_KINDS = re.compile(r"mark|trig|event|stim|annot", re.IGNORECASE)


def read(path: Path, settings: Settings, number: int | None = None) -> Recording:
    """Open an XDF file; `number` picks a stream, counting from 1."""
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise InputError(
                f"{path.name} is not an XDF file: it lacks their mark. Check the file."
            )
        contents = scan(file, path.stat().st_size)
    version = re.search(r"<rtphi_format>(\d{1,9})<", contents.file_xml)
    if version and int(version[1]) > NEWEST_FORMAT:
        raise InputError(f"{path.name} was recorded by a newer rtphi. Upgrade rtphi.")
    streams = list(contents.streams.values())
    eeg, warnings = _chosen(path.name, streams, settings, number)
    return _XdfRecording(path, eeg, streams, bool(version), _damage(contents, eeg) + warnings)


def _damage(contents: Contents, eeg: Stream) -> list[str]:
    places = contents.damaged_at[:-1] if contents.cut_short else contents.damaged_at
    warnings = []
    if places:
        warnings.append(f"The file is damaged at byte {places[0]}; what is whole is read.")
    if contents.cut_short:
        warnings.append(
            f"The file is cut short at byte {contents.damaged_at[-1]}; every whole chunk is read."
        )
    elif not eeg.closed:
        warnings.append("The recording was not closed, and may be cut short; all of it is read.")
    return warnings


def _refusal(stream: Stream, settings: Settings) -> InputError | None:
    try:
        settle(stream.header, settings)
    except InputError as error:
        return error
    return None


def _chosen(
    name: str, streams: list[Stream], settings: Settings, number: int | None
) -> tuple[Stream, list[str]]:
    numbered = {n: s for n, s in enumerate(streams, 1) if s.dtype is not None and s.count}
    shown = {
        n: f"#{n} {plain(s.header.name)} ({plain(s.header.kind)})" for n, s in numbered.items()
    }
    if not numbered:
        raise InputError(f"{name} holds no samples of a signal. Was the EEG stream recorded?")
    if number is not None:
        if number not in numbered:
            signals = listed(list(shown.values()))
            raise InputError(f"{name} has no signal #{number}. Its signals are {signals}.")
        return numbered[number], []
    # Stated channels or a stated rate must not turn an accelerometer into a rival of the EEG.
    eeg = [n for n, s in numbered.items() if not _refusal(s, Settings())]
    eeg = eeg or [n for n, s in numbered.items() if s.header.kind.casefold() == "eeg"]
    eeg = eeg or [n for n, s in numbered.items() if not _refusal(s, settings)]
    if not eeg:
        raise InputError(
            f"{name} holds no samples of an EEG stream, only {listed(list(shown.values()))}. "
            f"If one is EEG, open {name}#NUMBER and name its channels with --channels."
        )
    best = max(eeg, key=lambda n: numbered[n].count * len(numbered[n].header.channels))
    if len(eeg) == 1:
        return numbered[best], []
    others = [n for n in eeg if n != best]
    return numbered[best], [
        f"The file holds {len(eeg)} EEG streams. The largest, {shown[best]}, is read, and not "
        f"{listed([shown[n] for n in others])}. For another, open {name}#{others[0]}."
    ]


def _stored_settings(streams: list[Stream], warnings: list[str]) -> dict[str, Any]:
    texts = [text for s in streams if s.header.name == SETTINGS_STREAM for *_, text in s.texts]
    if not texts:
        return {}
    try:
        stored = json.loads(texts[-1])
        return {**stored["settings"], "decided_units": stored.get("decided_units")}
    except (ValueError, TypeError, KeyError, RecursionError):
        warnings.append("The settings stored in the recording are damaged, and are not used.")
        return {}


def _believable(stamps: Floats) -> Floats:
    """A stamp that no clock gives takes the place of the last that is sound."""
    sound = np.abs(stamps) < MAX_STAMP
    if sound.all():
        return stamps
    last_sound = np.maximum.accumulate(np.where(sound, np.arange(len(stamps)), sound.argmax()))
    return stamps[last_sound] if sound.any() else np.zeros(len(stamps))


class _XdfRecording(Recording):
    """rtphi's own recordings keep the stamps that the live run saw; others are synchronised."""

    def __init__(
        self, path: Path, eeg: Stream, streams: list[Stream], own: bool, warnings: list[str]
    ) -> None:
        self._path, self._eeg, self._own = path, eeg, own
        self._clock = Clock([] if own else eeg.offsets)
        self._positions = np.array(eeg.positions)
        self._ends = np.cumsum(eeg.sizes)
        starts = self._clock.synchronised(_believable(np.array(eeg.first_stamps)), self._positions)
        self._shifts = np.zeros(len(starts))
        if not own and (back := np.flatnonzero(np.diff(starts) < -CLOCK_RESET_S)).size:
            self._bridge(back, starts, warnings)
        self._starts = np.maximum.accumulate(starts + self._shifts)
        self.header = replace(
            eeg.header,
            name=path.name,
            sender=eeg.header.sender or eeg.header.name,
            stored_settings=_stored_settings(streams, warnings),
        )
        self.first_stamp = float(self._starts[0])
        last = self._block(len(starts) - 1, len(starts)).stamps[-1]
        self.duration_s = float(max(last, self._starts[-1])) - self.first_stamp + eeg.period_s
        events = [event for s in streams if s is not eeg for event in self._markers(s, warnings)]
        if not own:
            events += self._trigger_events(warnings)
        self.events = tuple(sorted(events, key=lambda event: event.stamp))
        self.warnings = tuple(warnings)

    def blocks(self, start_s: float = 0.0) -> Iterator[Block]:
        """The samples from `start_s` after the first, in blocks of bounded size."""
        since = self.first_stamp + start_s if start_s else -math.inf
        piece = max(0, int(np.searchsorted(self._starts, since)) - 1)
        return with_events(from_stamp(self._bare_blocks(piece), since), self.events, since)

    def _bare_blocks(self, piece: int) -> Iterator[Block]:
        most = min(PIECE_BYTES, 8192 * self._eeg.width)
        while piece < len(self._ends):
            end = int(np.searchsorted(self._ends, self._ends[piece] + most))
            yield self._block(piece, max(end, piece + 1))
            piece = max(end, piece + 1)

    def _block(self, first: int, end: int) -> Block:
        samples, stamps, counts = _pieces(self._path, self._eeg, first, end)
        if not self._own:
            stamps = self._clock.synchronised(stamps, np.repeat(self._positions[first:end], counts))
            stamps += np.repeat(self._shifts[first:end], counts)
        return Block(samples, stamps)

    def _bridge(self, back: Any, starts: Floats, warnings: list[str]) -> None:
        """Keep time running forwards over resets that no offset explains."""
        leaps = np.zeros(len(starts))
        for piece in back:
            before = self._block(piece, piece + 1).stamps[-1]
            leaps[piece + 1] = max(before, starts[piece]) - starts[piece + 1] + UNKNOWN_GAP_S
        self._shifts = np.cumsum(leaps)
        warnings.append(
            f"The EEG's clock jumps back, and no clock offset says why. {UNKNOWN_GAP_S:g} s is "
            "taken as lost there, and later markers may be misplaced."
        )

    def _markers(self, stream: Stream, warnings: list[str]) -> list[Event]:
        marks = _marks(self._path, stream)
        if not marks:
            return []
        positions = np.array([position for position, _, _ in marks])
        stamps = _believable(np.array([stamp for _, stamp, _ in marks]))
        stamps = Clock(stream.offsets).synchronised(stamps, positions)
        apart_s = np.abs(stamps - self.first_stamp - self.duration_s / 2) - self.duration_s / 2
        if self._own:
            stamps = onto_stream_clock(stamps, self._eeg.offsets)
        elif apart_s.min() > OTHER_CLOCK_S:
            ends = np.append(self._starts[1:], self.first_stamp + self.duration_s)
            written = (np.searchsorted(self._positions, positions) - 1).clip(0)
            stamps += np.median((self._starts[written] + ends[written]) / 2 - stamps)
            warnings.append(
                f"{plain(stream.header.name)} is on another clock than the EEG. Its markers are "
                "placed by where they lie in the file, to within about a second."
            )
        return [Event(float(at), text) for at, (*_, text) in zip(stamps, marks, strict=True)]

    def _trigger_events(self, warnings: list[str]) -> list[Event]:
        channels = enumerate(self._eeg.header.channels)
        found = {column: Triggers(c.label) for column, c in channels if is_trigger(c.label)}
        for block in self._bare_blocks(0) if found else ():
            for column, triggers in found.items():
                triggers.push(block.samples[:, column], block.stamps)
        warnings += [warning for triggers in found.values() for warning in triggers.warnings]
        return [Event(*mark) for triggers in found.values() for mark in triggers.found]


def _pieces(path: Path, stream: Stream, first: int, end: int) -> tuple[Any, Floats, list[int]]:
    """The samples and stamps of a run of pieces, and how many each has."""
    with reopened(path) as file:
        parts = [
            decode(stream, read_exactly(file, position, size), stamp)
            for position, size, stamp in zip(
                stream.positions[first:end],
                stream.sizes[first:end],
                stream.first_stamps[first:end],
                strict=True,
            )
        ]
    samples, stamps = zip(*parts, strict=True)
    return np.concatenate(samples), _believable(np.concatenate(stamps)), [len(s) for s in stamps]


def _marks(path: Path, stream: Stream) -> list[tuple[int, float, str]]:
    """The position, stamp and text of each marker, if this is a stream of markers."""
    if stream.dtype is None:
        return [] if stream.header.name == SETTINGS_STREAM else stream.texts
    if not _MARKER_KINDS.search(stream.header.kind):
        return []
    marks: list[tuple[int, float, str]] = []
    triggers = Triggers(stream.header.name)
    for piece, position in enumerate(stream.positions):
        samples, stamps, _ = _pieces(path, stream, piece, piece + 1)
        if stream.header.rate_hz:
            found = triggers.push(samples[:, 0], stamps)
        else:
            texts = (" ".join(f"{code:.12g}" for code in codes) for codes in samples.tolist())
            found = list(zip(stamps.tolist(), texts, strict=True))
        marks += [(position, stamp, text) for stamp, text in found]
    return [] if triggers.warnings else marks
