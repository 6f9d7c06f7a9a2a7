"""The EEG stream of an XDF file, with the markers of the others on its clock."""

import json
import math
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.words import listed, plain
from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.base import TYPED_MARKERS, Chunk, Event, Recording
from rtphi.sources.files.disk import read_exactly, reopened
from rtphi.sources.files.events import UNKNOWN_GAP_S, counted_once, from_stamp, is_copy, with_events
from rtphi.sources.files.order import true_order
from rtphi.sources.files.xdf.chunks import PIECE_BYTES, Contents, Stream, decode, scan
from rtphi.sources.files.xdf.clock import Clock, onto_stream_clock
from rtphi.sources.layout import settle
from rtphi.sources.stamps import (
    UNIX_TIME_S,
    Lags,
    iso_time,
    stamp_unit_s,
    stamp_unit_warning,
)
from rtphi.sources.timing import CLOCK_RESET_S, JITTER_S
from rtphi.sources.triggers import MarkerCodes, TriggerChannels, holds_markers

NEWEST_FORMAT = 1
SETTINGS_STREAM = "rtphi-settings"
RESULT_STREAM = "rtphi-result"
REPLAYED_MARKERS = "markers"
LENGTHS_STREAM = "rtphi-lengths"
"""The stream that stores the durations of replayed annotations, as XDF markers have none."""
OTHER_CLOCK_S = 3600.0
"""Markers that are all this far from the EEG were stamped by another clock."""
MAX_STAMP = 1e12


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
    if contents.unreadable and not any(s.count and s.dtype is not None for s in streams):
        raise InputError(f"{path.name} is damaged: a stream's header is broken. Use another copy.")
    eeg, warnings = _chosen(path.name, streams, settings, number)
    others: Counter[str] = Counter()
    for stream in streams:
        if stream.is_other and stream.count and stream is not eeg:
            others[stream.header.name] += stream.count
    # What the live run stored is about its own EEG.
    unfit = (SETTINGS_STREAM, RESULT_STREAM) if eeg.is_other else ()
    streams = [s for s in streams if not s.is_other and s.header.name not in unfit]
    own = bool(version) and not eeg.is_other
    recording = _XdfRecording(path, eeg, streams, own, _damage(contents, eeg) + warnings)
    started = _started(contents, recording.first_stamp)
    recording.header = replace(recording.header, started=started, other_streams=dict(others))
    return recording


def _started(contents: Contents, first_stamp: float) -> datetime | None:
    """Find when the recording began: from a Unix first stamp, else from the file's header."""
    if UNIX_TIME_S[0] < first_stamp < UNIX_TIME_S[1]:
        return datetime.fromtimestamp(first_stamp, UTC)
    written = re.search(r"<datetime>([^<]*)<", contents.file_xml)
    return iso_time(written[1]) if written else None


def _damage(contents: Contents, eeg: Stream) -> list[str]:
    places = contents.damaged_at[:-1] if contents.cut_short else contents.damaged_at
    warnings = []
    if places:
        warnings.append(f"The file is damaged at byte {places[0]}; what is whole is read.")
    if contents.unreadable:
        warnings.append("A stream whose header is broken is left out, with any markers of it.")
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
    numbered = {n: s for n, s in numbered.items() if not s.is_other}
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


def _last_text(streams: list[Stream], name: str) -> str:
    return ["", *(text for s in streams if s.header.name == name for *_, text in s.texts)][-1]


def _stored(streams: list[Stream], warnings: list[str]) -> dict[str, Any]:
    """Read the stored settings, participant and plan from rtphi's stream, as `Header` fields."""
    if not (text := _last_text(streams, SETTINGS_STREAM)):
        return {}
    try:
        stored = json.loads(text)
        return {
            "stored_settings": {**stored["settings"], "decided_units": stored.get("decided_units")},
            **{key: plain(str(stored.get(key) or "")) for key in ("participant", "plan")},
        }
    except (ValueError, TypeError, KeyError, RecursionError):
        warnings.append("The settings stored in the recording are damaged, and are not used.")
        return {}


def length_text(event: Event) -> str:
    """Encode an event's text, duration and channels as JSON, for `LENGTHS_STREAM`."""
    return json.dumps([event.text, event.duration_s, event.channels])


def _with_lengths(events: list[Event], lengths: list[Event], warnings: list[str]) -> list[Event]:
    lasting = {}
    try:
        for each in lengths:
            text, duration_s, channels = json.loads(each.text)
            about = tuple(map(str, channels))
            lasting[each.stamp, text] = Event(each.stamp, text, float(duration_s), False, about)
    except (ValueError, TypeError, RecursionError):
        warnings.append(
            "The lengths of the recording's annotations are damaged, and some are lost."
        )
    return [lasting.get((event.stamp, event.text), event) for event in events]


def _without_copies(
    found: list[tuple[Stream, list[Event]]], warnings: list[str]
) -> list[tuple[Stream, list[Event]]]:
    """Leave out each stream whose markers are all those of an earlier one, at the same times."""
    kept: list[tuple[Stream, list[Event]]] = []
    for stream, events in found:
        if events and any(is_copy(events, others, JITTER_S) for _, others in kept):
            warnings.append(f"{plain(stream.header.name)} repeats other markers, which count once.")
        else:
            kept.append((stream, events))
    return kept


def _believable(stamps: Floats) -> Floats:
    """Replace each impossible stamp (NaN or huge) with the last valid one."""
    sound = np.abs(stamps) < MAX_STAMP
    if sound.all():
        return stamps
    last_sound = np.maximum.accumulate(np.where(sound, np.arange(len(stamps)), sound.argmax()))
    return stamps[last_sound] if sound.any() else np.zeros(len(stamps))


class _XdfRecording(Recording):
    """An XDF file's EEG stream and markers.

    rtphi's own recordings keep the stamps that the live run saw; others are synchronised.
    """

    def __init__(
        self, path: Path, eeg: Stream, streams: list[Stream], own: bool, warnings: list[str]
    ) -> None:
        self._path = path
        self._eeg = eeg
        self._own = own
        self._positions = np.array(eeg.positions)
        self._ends = np.cumsum(eeg.sizes)
        first_second = max(bisect_left(eeg.numbers, eeg.header.rate_hz), 1)
        self._unit_s = stamp_unit_s(_pieces(path, eeg, 0, first_second)[1], eeg.header.rate_hz)
        if self._unit_s != 1:
            warnings.append(stamp_unit_warning(self._unit_s))
            self._own = own = False  # the live run was misled, so its offsets are of no use
        self._clock = Clock([] if own or self._unit_s != 1 else eeg.offsets)
        self._lags: Lags | None = None
        starts = _believable(np.array(eeg.first_stamps) * self._unit_s)
        starts = self._clock.synchronised(starts, self._positions)
        self._shifts = np.zeros(len(starts))
        if not own and (back := np.flatnonzero(np.diff(starts) < -CLOCK_RESET_S)).size:
            self._bridge(back, starts, warnings)
        self._starts = np.maximum.accumulate(starts + self._shifts)
        if not own and _may_lag(self._starts, eeg):  # rtphi's own give what the live run gave
            stamps = (chunk.stamps for chunk in self._bare_chunks(0))
            self._lags = Lags((each[true_order(None, each)] for each in stamps), eeg.header.rate_hz)
            self._starts = self._lags.mended(self._starts, np.array(eeg.numbers))
        self.header = replace(
            eeg.header,
            name=path.name,
            sender=eeg.header.sender or eeg.header.name,
            stored_training=_last_text(streams, RESULT_STREAM),
            **_stored(streams, warnings),
        )
        self.first_stamp = float(self._starts[0])
        last = self._chunk(len(starts) - 1, len(starts)).stamps[-1]
        self.duration_s = float(max(last, self._starts[-1])) - self.first_stamp + eeg.period_s
        found = [(s, self._markers(s, warnings)) for s in streams if s is not eeg]
        found = found if own else _without_copies(found, warnings)
        lengths = [e for s, some in found for e in some if s.header.name == LENGTHS_STREAM]
        events = [e for s, some in found for e in some if s.header.name != LENGTHS_STREAM]
        events = _with_lengths(events, lengths, warnings)
        # The recording of a replay has its file's triggers as markers too.
        replayed = {
            (round(event.stamp, 4), event.text)
            for stream, some in found
            for event in some
            if own and stream.header.name == REPLAYED_MARKERS
        }
        coded = [e for e in self._triggers(warnings) if (round(e.stamp, 4), e.text) not in replayed]
        if own:  # as the live run counted them
            events += coded
        else:
            events = counted_once(events, {"the trigger channel": coded}, JITTER_S, warnings)
        self.events = tuple(sorted(events, key=lambda event: event.stamp))
        self.warnings = tuple(warnings)

    def chunks(self, start_s: float = 0.0) -> Iterator[Chunk]:
        """Yield the samples from `start_s` after the first, in chunks of bounded size."""
        since = self.first_stamp + start_s if start_s else -math.inf
        piece = max(0, int(np.searchsorted(self._starts, since)) - 1)
        return with_events(from_stamp(self._bare_chunks(piece), since), self.events, since)

    def _bare_chunks(self, piece: int) -> Iterator[Chunk]:
        most = min(PIECE_BYTES, 8192 * self._eeg.width)
        while piece < len(self._ends):
            end = int(np.searchsorted(self._ends, self._ends[piece] + most))
            yield self._chunk(piece, max(end, piece + 1))
            piece = max(end, piece + 1)

    def _chunk(self, first: int, end: int) -> Chunk:
        samples, stamps, counts = _pieces(self._path, self._eeg, first, end)
        stamps = _believable(stamps * self._unit_s)
        if not self._own:
            stamps = self._clock.synchronised(stamps, np.repeat(self._positions[first:end], counts))
            stamps += np.repeat(self._shifts[first:end], counts)
        if self._lags:
            stamps = self._lags.mended(stamps, self._eeg.numbers[first] + np.arange(len(stamps)))
        return Chunk(samples, stamps)

    def _bridge(self, back: Any, starts: Floats, warnings: list[str]) -> None:
        """Keep time running forwards over resets that no offset explains."""
        leaps = np.zeros(len(starts))
        for piece in back:
            before = self._chunk(piece, piece + 1).stamps[-1]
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
        stamps = np.array([stamp for _, stamp, _ in marks])
        since_s = stamps[0] * self._unit_s - self.first_stamp
        if self._unit_s != 1 and -OTHER_CLOCK_S < since_s < self.duration_s and stamps[0] > 0:
            stamps = _believable(stamps * self._unit_s)  # from the EEG's own sender
        else:
            stamps = Clock(stream.offsets).synchronised(_believable(stamps), positions)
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
        typed = stream.header.name == TYPED_MARKERS
        return [
            Event(float(at), text, typed=typed)
            for at, (*_, text) in zip(stamps, marks, strict=True)
        ]

    def _triggers(self, warnings: list[str]) -> list[Event]:
        channels = TriggerChannels(self._eeg.header)
        for chunk in self._bare_chunks(0) if channels.by_column else ():
            channels.push(chunk)
        events = channels.found()
        warnings += channels.warnings
        return events


def _may_lag(starts: Floats, eeg: Stream) -> bool:
    """Tell whether stamps ever fall behind and catch up, which calls for a pass over them all."""
    late = starts - np.array(eeg.numbers) * eeg.period_s
    return eeg.header.rate_hz >= 1 and bool(np.any(np.maximum.accumulate(late) - late > JITTER_S))


def _pieces(path: Path, stream: Stream, first: int, end: int) -> tuple[Any, Floats, list[int]]:
    """Read pieces `first` to `end`. Return their samples, stamps and each piece's sample count."""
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
    return np.concatenate(samples), np.concatenate(stamps), [len(s) for s in stamps]


def _marks(path: Path, stream: Stream) -> list[tuple[int, float, str]]:
    """List each marker's file position, stamp and text; nothing if the stream holds no markers."""
    if stream.dtype is None:
        return [] if stream.header.name in (SETTINGS_STREAM, RESULT_STREAM) else stream.texts
    about = stream.header
    if not holds_markers(about.name, about.kind, about.source_id, len(about.channels)):
        return []
    marks: list[tuple[int, float, str]] = []
    codes = MarkerCodes(about.name, about.rate_hz)
    for piece, position in enumerate(stream.positions):
        samples, stamps, _ = _pieces(path, stream, piece, piece + 1)
        marks += [(position, stamp, text) for stamp, text in codes.push(samples, stamps)]
    return [] if codes.triggers.warnings else marks
