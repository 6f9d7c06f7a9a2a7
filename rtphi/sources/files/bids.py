"""Gives a recording in a BIDS data set the events and the channels that its sidecars state."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from rtphi.common.markers import is_bad
from rtphi.common.words import count, listed, plain
from rtphi.errors import InputError
from rtphi.settings import Names, Settings
from rtphi.sources.base import Event, Header, Recording
from rtphi.sources.files.bids_sidecars import entities_of, read_fields, read_rows, sidecars
from rtphi.sources.files.counted import CountedRecording, SampleTimes
from rtphi.sources.files.disk import damaged
from rtphi.sources.files.events import GAP_MARK, SIMULATED_MARK, gap_length_s, gaps_of
from rtphi.sources.labels import bare_label
from rtphi.sources.stamps import iso_time

FORMAT = 1
OWN_FIELD = "rtphi"
"""The field of eeg.json in which an export keeps its run's settings and training."""
MARKER_COLUMN = "rtphi_marker"
"""The column of events.tsv that holds the marker which began a condition, or else `TYPED`."""
TYPED = "typed"

_LATEST_S = 1e9


def with_sidecars(recording: Recording, path: Path, settings: Settings) -> Recording:
    """Apply the sidecars of a file that BIDS names, and return any other recording as it is."""
    if not (entities := entities_of(path)) or not isinstance(recording, CountedRecording):
        return recording
    notes = list(recording.warnings)
    fields = read_fields(path, "eeg.json", notes)
    header = replace(
        recording.header,
        participant=plain(entities["sub"]),
        plan=plain(entities.get("task", "")),
        started=recording.header.started or _scan_time(path, notes),
        **_stored(fields, notes),
    )
    if tables := sidecars(path, "channels.tsv"):
        header = _with_channels(header, tables[0], notes)
    # Onsets count the file's own seconds, whatever rate the user states.
    rate_hz = fields.get("SamplingFrequency") if settings.rate_hz else None
    if not (isinstance(rate_hz, int | float) and 0 < rate_hz < math.inf):
        rate_hz = header.rate_hz
    timeline, events = recording.timeline, recording.events
    if rows := list(_events(path, timeline.count / rate_hz, notes)):
        timeline, placed = _placed(rows, timeline, rate_hz, notes)
        # The table stands for the file's own events, but what either calls bad is left out.
        bad = {(round(e.stamp, 1), e.text) for e in placed}
        own = (e for e in events if is_bad(e.text) and (round(e.stamp, 1), e.text) not in bad)
        events = (*placed, *own)
        if any(row.text == SIMULATED_MARK for row in rows):
            header = replace(header, simulated=True)
    return CountedRecording(header, timeline, recording.read, events, notes)


def _stored(fields: Mapping[str, Any], notes: list[str]) -> dict[str, Any]:
    """Read what rtphi's export stored of its run, as `Header` fields."""
    if (own := fields.get(OWN_FIELD)) is None:
        return {}
    with suppress(TypeError, KeyError, ValueError):
        if own["format"] <= FORMAT:
            training = json.dumps(own["training"]) if own["training"] else ""
            return {"stored_settings": dict(own["settings"]), "stored_training": training}
    notes.append("The settings in its eeg.json are damaged or of a newer rtphi, and are not used.")
    return {}


def _scan_time(path: Path, notes: list[str]) -> datetime | None:
    try:
        for table in sidecars(path, "scans.tsv"):
            for row in read_rows(table, "filename").values():
                if row["filename"].endswith(path.name):
                    return iso_time(row.get("acq_time", ""))
    except InputError as error:
        notes.append(str(error))
    return None


def _with_channels(header: Header, table: Path, notes: list[str]) -> Header:
    """Give a header the types and the bad channels of a channels.tsv."""
    channels, bad, unknown = list(header.channels), list(header.bad_channels), []
    labels = [channel.label for channel in channels]
    bare = [bare_label(label).casefold() for label in labels]
    for line, row in read_rows(table, "name").items():
        row = {label.lower(): cell for label, cell in row.items()}
        if (status := row.get("status", "").lower()) not in ("good", "bad", ""):
            raise damaged(table, line, f"its status must be good or bad, not {status[:40]!r}")
        if row["name"] in labels:
            column = labels.index(row["name"])
        elif (key := bare_label(row["name"]).casefold()) in bare:
            column = bare.index(key)
        else:
            unknown.append(plain(row["name"]))
            continue
        if kind := row.get("type", "").lower():
            kind = kind if kind == "eeg" else f"other ({kind})"
            channels[column] = replace(channels[column], kind=kind)
        if status == "bad":
            bad.append(labels[column])
    if unknown:
        notes.append(f"{table.name} names channels that the recording lacks: {listed(unknown)}.")
    return replace(header, channels=tuple(channels), bad_channels=tuple(bad))


def _events(path: Path, length_s: float, notes: list[str]) -> Iterator[Event]:
    """Yield the rows of a recording's events.tsv, each stamped with its onset."""
    if not (tables := sidecars(path, "events.tsv")):
        return
    table = tables[0]
    described = read_fields(path, "events.json", notes).get("channel")
    delimiter = str(described.get("Delimiter") or "") if isinstance(described, dict) else ""
    unplaced = 0
    for line, row in read_rows(table, "onset", "duration").items():
        row = {label.lower(): cell for label, cell in row.items()}
        try:
            onset_s = _seconds(row["onset"] or "0", -_LATEST_S)
            duration_s = _seconds(row["duration"] or "0", 0.0)
        except ValueError:
            raise damaged(table, line, "its onset and duration must be in seconds") from None
        text = row.get("trial_type") or row.get("event_type") or row.get("value") or "event"
        if text == GAP_MARK and onset_s >= length_s - 1e-3:
            continue  # the filling of an EDF's last record, which its reader has dropped
        if not row["onset"] or onset_s > length_s + 1:
            unplaced += 1
        elif marker := row.get(MARKER_COLUMN):
            yield Event(onset_s, text if marker == TYPED else marker, typed=marker == TYPED)
        else:
            about = _channels(row.get("channel", ""), delimiter)
            yield Event(onset_s, text, duration_s, channels=about)
    if unplaced:
        notes.append(
            f"{table.name} has {count(unplaced, 'event')} with no onset, or after the recording's "
            "end. Check that its onsets are in seconds."
        )


def _seconds(cell: str, least_s: float) -> float:
    if not least_s <= (seconds := float(cell)) <= _LATEST_S:
        raise ValueError(cell)
    return seconds


def _channels(cell: str, delimiter: str) -> Names:
    names = cell.split(delimiter) if delimiter else [cell]
    return tuple(name.strip() for name in names if name)


def _placed(
    rows: list[Event], timeline: SampleTimes, rate_hz: float, notes: list[str]
) -> tuple[SampleTimes, list[Event]]:
    """Sort the rows into gaps and events. An onset counts only the samples before it, as in MNE."""
    gaps, marks = [], []
    for row in rows:
        if (lost_s := gap_length_s(row.text, row.duration_s, rate_hz)) is not None:
            gaps.append((round(row.stamp * rate_hz), lost_s))
        elif row.text != SIMULATED_MARK:
            marks.append(row)
    if not timeline.has_gaps:  # or else the file itself has told of them
        timeline = SampleTimes(
            timeline.count, timeline.rate_hz, gaps_of(gaps, timeline.count, notes)
        )
    return timeline, [
        replace(
            timeline.lasting(e.stamp * rate_hz, e.duration_s * rate_hz, e.text, e.channels),
            typed=e.typed,
        )
        for e in marks
    ]
