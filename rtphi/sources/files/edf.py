"""Reads EDF, EDF+ and BDF files in chunks, keeping the gaps of a discontinuous file."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rtphi.common.arrays import Floats, Ints
from rtphi.common.markers import is_bad
from rtphi.common.words import listed
from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.base import Channel, Event, Header, Recording
from rtphi.sources.files.counted import CountedRecording, SampleTimes
from rtphi.sources.files.disk import decoded
from rtphi.sources.files.edf_header import EdfHeader, EdfSignal, read_header
from rtphi.sources.files.edf_samples import Samples, integers, signal_bytes
from rtphi.sources.files.events import (
    GAP_MARK,
    SIMULATED_MARK,
    UNKNOWN_GAP_S,
    counted_once,
    gap_length_s,
    gaps_of,
)
from rtphi.sources.labels import name_channels
from rtphi.sources.layout import DROP, checked_rate
from rtphi.sources.timing import JITTER_S
from rtphi.sources.triggers import Triggers, is_trigger
from rtphi.sources.units import microvolts_in

MIN_RAIL_UV = 500.0
NEW_EPOCH_BIT = 16
"""The bit of BioSemi's Status channel that rises when recording resumes after a pause."""

_TIME = rb"([+-]\d{1,12}(?:[.,]\d*)?)"
_RECORD_TIME = re.compile(_TIME + rb"(?:\x15[\d.,]*)?\x14(\x14?)")
_ANNOTATION = re.compile(_TIME + rb"(?:\x15(\d+[.,]?\d*)?[\d.,]*)?\x14([^\0]*)")


@dataclass
class _Contents:
    """What a pass over the records finds. Times are the file's, from its first sample."""

    records: int
    lost_before_record: dict[int, float] = field(default_factory=dict)
    resumed_at: list[int] = field(default_factory=list)
    """Samples that follow a pause of unknown length."""
    annotations: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read(path: Path, settings: Settings) -> Recording:
    """Open an EDF or BDF file."""
    with path.open("rb") as file:
        edf = read_header(file, path.name)
        signals = [signal for signal in edf.signals if not signal.is_annotations]
        channels, per_record, warnings = _channels(signals, settings)
        stated_hz = round(per_record / edf.record_s, 6)
        rate_hz = checked_rate(path.name, settings.rate_hz or stated_hz)
        contents = _scan(file, edf, path, 1 / stated_hz)
        triggers = _trigger_marks(file, edf, contents, per_record)

    rate_ratio = stated_hz / rate_hz
    count = contents.records * per_record
    gaps = {at * per_record: lost * rate_ratio for at, lost in contents.lost_before_record.items()}
    own_time = SampleTimes(count, rate_hz, gaps)
    marked = []
    events = []
    for note in contents.annotations:
        sample = own_time.sample_at(note.stamp * rate_ratio - 0.5 / rate_hz)
        if note.text == GAP_MARK and sample >= count - per_record:
            count = sample
        elif (lost_s := gap_length_s(note.text, note.duration_s, stated_hz)) is not None:
            marked.append((sample, lost_s))
        elif note.text != SIMULATED_MARK:
            events.append((sample, note))
    marked_gaps = dict.fromkeys(contents.resumed_at, UNKNOWN_GAP_S)
    marked_gaps |= gaps_of((m for m in marked if m[0] not in gaps), count, contents.warnings)
    timeline = SampleTimes(count, rate_hz, marked_gaps | gaps)
    placed = [
        replace(
            timeline.lasting(at, note.duration_s * stated_hz, note.text, note.channels)
            if marked_gaps
            else replace(note, duration_s=note.duration_s * rate_ratio),
            stamp=note.stamp * rate_ratio + float(timeline.stamps(at) - own_time.stamps(at)),
        )
        for at, note in events
    ]
    coded = {label: timeline.events(marks) for label, marks in triggers.items()}
    placed = counted_once(placed, coded, JITTER_S, contents.warnings)
    simulated = any(note.text == SIMULATED_MARK for note in contents.annotations)
    header = Header(
        path.name, rate_hz, channels, simulated=simulated, exact_stamps=True, started=edf.started
    )
    return CountedRecording(
        header,
        timeline,
        Samples(path, edf, signals, per_record).read,
        placed,
        warnings + contents.warnings,
    )


def _channels(
    signals: list[EdfSignal], settings: Settings
) -> tuple[tuple[Channel, ...], int, list[str]]:
    """Return the channels, the EEG's samples per record, and warnings.

    Signals at other rates are later brought to the EEG's rate by holding their values.
    """
    channels = [Channel(signal.label, unit=signal.unit) for signal in signals]
    if len(settings.channels) == len(signals):
        picks = tuple(i for i, name in enumerate(settings.channels) if name != DROP)
    else:
        picks = name_channels(channels).picks
    eeg = [signals[pick] for pick in picks] or signals
    lengths = Counter(signal.samples_per_record for signal in eeg)
    per_record = max(lengths, key=lambda length: (lengths[length], length))
    warnings = []
    if others := [signal.label for signal in eeg if signal.samples_per_record != per_record]:
        warnings.append(f"Not at the rate of the other EEG channels: {listed(others)}.")
    if unscaled := [signal.label for signal in eeg if math.isnan(signal.gain)]:
        warnings.append(f"The header gives no usable range, so no values, for {listed(unscaled)}.")
    rails = _rails(eeg)
    for index, signal in enumerate(signals):
        kind = "" if signal.samples_per_record == per_record else "other rate"
        own_rails = rails if signal.physical == eeg[0].physical else None
        channels[index] = replace(channels[index], kind=kind, rails=own_rails)
    return tuple(channels), per_record, warnings


def _rails(eeg: list[EdfSignal]) -> tuple[float, float] | None:
    """Return the amplifier's range: the header's, if wide, symmetric and shared, else None."""
    low, high = sorted(eeg[0].physical)
    shared = all(signal.physical == eeg[0].physical for signal in eeg)
    wide = high * (microvolts_in(eeg[0].unit) or 1.0) >= MIN_RAIL_UV
    return (low, high) if shared and wide and abs(low + high) <= 1e-3 * high else None


def _scan(file: BinaryIO, edf: EdfHeader, path: Path, period_s: float) -> _Contents:
    records, spare = divmod(path.stat().st_size - edf.size, edf.record_bytes)
    contents = _Contents(records)
    whole = not spare and records == edf.claimed_records
    if any(signal.is_annotations for signal in edf.signals):
        _read_annotations(file, edf, contents, period_s, whole)
    if contents.records < records:
        damage = f"{path.name} is damaged: its records no longer line up"
        if not contents.records:
            raise InputError(f"{damage}, from the start. Use another copy.")
        contents.warnings.append(
            f"{damage} after {contents.records * edf.record_s:g} s. Only that much is read."
        )
    elif edf.claimed_records < 0:
        contents.warnings.append(
            f"The header gives no length, as when a recording is not closed; {records} whole "
            "records are read."
        )
    elif not whole:
        state = "cut short or damaged" if records < edf.claimed_records else "longer than it says"
        contents.warnings.append(
            f"The file is {state}: its header promises {edf.claimed_records} records, and "
            f"{records} whole ones are read."
        )
    return contents


def _read_annotations(
    file: BinaryIO, edf: EdfHeader, contents: _Contents, period_s: float, whole: bool
) -> None:
    """Add each record's annotations and any gap to `contents`, stopping at a damaged record.

    Each record starts its annotations with its own time, which proves that it is in its place.
    """
    signals = [signal for signal in edf.signals if signal.is_annotations]
    # Writers round these times, and those of a continuous file matter only if a record is missing.
    tolerance_s = max(period_s, 1e-3) if edf.discontinuous else max(0.9 * edf.record_s, 0.01)
    origin_s = expected_s = 0.0
    for record in range(contents.records):
        texts = [signal_bytes(file, edf, record, signal) for signal in signals]
        if time := _RECORD_TIME.match(texts[0]):
            start_s = _seconds(time[1]) if time[2] else expected_s  # else it is a marker's time
            if record == 0:
                origin_s = expected_s = start_s
            if start_s - expected_s > tolerance_s:
                contents.lost_before_record[record] = start_s - expected_s
                expected_s = start_s
        elif not whole or texts[0].strip(b"\0 "):
            contents.records = max(0, record - 1)  # the fault may lie in the record before
            end_s = expected_s - origin_s - edf.record_s
            contents.annotations = [note for note in contents.annotations if note.stamp < end_s]
            return
        expected_s += edf.record_s
        for onset, lasts, notes in _ANNOTATION.findall(b"\0".join(texts)):
            stamp = _seconds(onset) - origin_s
            contents.annotations += [
                _annotation(stamp, decoded(note), _seconds(lasts or b"0"))
                for note in notes.split(b"\x14")
                if note
            ]


def _annotation(stamp: float, note: str, duration_s: float) -> Event:
    """Make an event of an annotation. In a bad mark, MNE writes the channel's name after @@."""
    text, _, channel = note.partition("@@") if is_bad(note) else (note, "", "")
    return Event(stamp, text, duration_s, channels=(channel,) if channel else ())


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b"."))


def _trigger_marks(
    file: BinaryIO, edf: EdfHeader, contents: _Contents, per_record: int
) -> dict[str, list[tuple[float, str]]]:
    """Find each trigger channel's codes, with their samples, and note BioSemi's pauses."""
    marks: dict[str, list[tuple[float, str]]] = {}
    for signal in (signal for signal in edf.signals if is_trigger(signal.label)):
        triggers = Triggers(signal.label)
        rate_ratio = per_record / signal.samples_per_record
        in_new_epoch = 1
        is_status = edf.sample_bytes == 3 and signal.label.casefold() == "status"
        holds_bits = is_status and not _is_scaled(signal, _digital(file, edf, contents, signal))
        first = 0
        for codes in _digital(file, edf, contents, signal):
            triggers.push(codes.astype(float) if holds_bits else _physical(signal, codes))
            if holds_bits:
                bits = codes >> NEW_EPOCH_BIT & 1
                rises = np.flatnonzero(np.diff(bits, prepend=in_new_epoch) > 0)
                contents.resumed_at += [round((first + at) * rate_ratio) for at in rises]
                in_new_epoch = bits[-1]
            first += len(codes)
        found = [(at * rate_ratio, code) for at, code in triggers.found()]
        marks.setdefault(signal.label, []).extend(found)
        contents.warnings += triggers.warnings
    if contents.resumed_at:
        contents.warnings.append(
            f"The recording was paused for an unknown time, which is taken as {UNKNOWN_GAP_S:g} s."
        )
    return marks


def _digital(
    file: BinaryIO, edf: EdfHeader, contents: _Contents, signal: EdfSignal
) -> Iterator[Ints]:
    """Yield all of one signal's digital values, in batches."""
    batch = max(1, 2**16 // signal.samples_per_record)
    for first in range(0, contents.records, batch):
        records = range(first, min(first + batch, contents.records))
        data = b"".join(signal_bytes(file, edf, record, signal) for record in records)
        yield integers(data, edf.sample_bytes)


def _physical(signal: EdfSignal, digital: Ints) -> Floats:
    """Scale a trigger channel's values, and round those within one step of a whole code to it."""
    values = (digital - signal.digital[0]) * signal.gain + signal.physical[0]
    whole = np.round(values)
    return np.where(np.abs(values - whole) <= abs(signal.gain), whole, values)


def _is_scaled(signal: EdfSignal, batches: Iterator[Ints]) -> bool:
    """Tell whether a Status channel is scaled like any signal: each value to a code of its own.

    BioSemi's holds bits, whatever range its header gives.
    """
    if signal.physical == signal.digital:
        return False
    for digital in map(np.unique, batches):
        codes = _physical(signal, digital)
        if np.any(codes % 1 != 0) or len(np.unique(codes)) < len(digital):
            return False
    return True
