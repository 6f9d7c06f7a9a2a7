"""A recording's EEG as FIF, EDF or BrainVision, through MNE, with its marks and gaps.

The parts around a gap are joined, and an annotation there gives its length: filling a night's
pause would make the file huge. rtphi reads that annotation as the gap again.
"""

import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import compress
from pathlib import Path
from typing import Any

import mne
import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.markers import is_bad
from rtphi.common.quiet import quiet_mne
from rtphi.common.words import listed, plain
from rtphi.dsp.electrodes import Electrodes
from rtphi.errors import InputError, SettingsError, cannot_write
from rtphi.outputs.paths import check_writable
from rtphi.settings import Names, Settings
from rtphi.sources.base import Annotation, Chunk, Recording
from rtphi.sources.counters import GapFinder
from rtphi.sources.files.annotated import BAD_CHANNEL
from rtphi.sources.files.annotations import beside, write_annotations
from rtphi.sources.files.bids import TYPED
from rtphi.sources.files.events import GAP_MARK, SIMULATED_MARK, gap_text
from rtphi.sources.layout import Layout, settle
from rtphi.sources.marked import MarkedBad
from rtphi.sources.rate_check import RateCheck
from rtphi.sources.timing import Segment
from rtphi.sources.units import Scaler

COMPANIONS = {".fif": (), ".fif.gz": (), ".edf": (), ".vhdr": (".vmrk", ".eeg")}
BIDS = "bids"
EDF_LABEL_LENGTH = 16
COARSEST_STEP_UV = 0.5


@dataclass(frozen=True)
class Exported:
    """The counts of what an export wrote, with its warnings."""

    channels: int
    seconds: float
    markers: int
    gaps: int
    warnings: tuple[str, ...]


def check_target(path: Path) -> str:
    """Return the suffix that names the format. Raises `InputError` unless the path is free."""
    suffix = next((suffix for suffix in COMPANIONS if path.name.lower().endswith(suffix)), None)
    if suffix is None:
        raise SettingsError(
            f"{path.name} names no format. End it in .fif, .edf or .vhdr (BrainVision)."
        )
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or choose another.")
    for file in (path, beside(path), *(path.with_suffix(other) for other in COMPANIONS[suffix])):
        if os.path.lexists(file):
            raise InputError(f"{file} exists, and is never overwritten. Choose another name.")
    check_writable(path)
    return suffix


def export(
    recording: Recording,
    settings: Settings,
    path: Path,
    progress: Callable[[float], object],
) -> Exported:
    """Write the EEG channels, unfiltered and under their standard names."""
    suffix = check_target(path)
    with fitting_in_memory(recording):
        raw, done = as_raw(recording, settings, suffix, progress)
        bad = () if suffix.startswith(".fif") else raw.info["bads"]
        rows = [Annotation(0.0, recording.duration_s, BAD_CHANNEL, (name,)) for name in bad]
        _write(raw, path, suffix, rows)
    notes = [f"That format has no bad channels, so {beside(path).name} holds them."] if rows else []
    return replace(done, warnings=(*done.warnings, *notes))


@contextmanager
def fitting_in_memory(recording: Recording) -> Iterator[None]:
    """Turn a lack of memory into an `InputError` with its remedy."""
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{plain(recording.header.name)} is too long to export in this machine's memory. "
            "Drop channels with _ in --channels."
        ) from None


def as_raw(
    recording: Recording, settings: Settings, suffix: str, progress: Callable[[float], object]
) -> tuple[Any, Exported]:
    """Read the EEG and its marks into an `mne.io.Raw` that suits `suffix`, which may be `BIDS`."""
    header = recording.header
    layout = settle(header, settings)
    scaler = Scaler(header, layout, settings, header.stored_settings.get("decided_units"))
    rate_check = RateCheck(layout.rate_hz, vouched=settings.rate_hz is not None)
    segments = list(_segments(recording, layout, scaler, rate_check, progress))
    marked = MarkedBad(header, layout, settings.changed({"reject_marked": True}))
    bad = marked.columns(marked.channels) | Electrodes(layout.names, False).among(
        settings.bad, "bad"
    )
    gaps, markers = _annotations(segments, recording, layout.rate_hz)
    markers = [m for m in markers if not m.channels or marked.columns(m.channels).any()]
    data_uv = _joined(segments)
    notes = [*recording.warnings, *layout.warnings, *scaler.warnings, *rate_check.warnings]
    if layout.ignored:
        notes.append(f"Not EEG, and not exported: {listed(layout.ignored)}.")
    names = _fit_for_edf(data_uv, layout.names, notes) if suffix == ".edf" else layout.names
    count = data_uv.shape[1]
    marks = [*gaps, *markers]
    if header.simulated:
        marks.append(Annotation(0.0, 0.0, SIMULATED_MARK))
    if suffix == ".edf" and layout.rate_hz % 1 and (spare := -count % int(layout.rate_hz)):
        # MNE fills the last record, and marks the filling so, only at a whole rate.
        data_uv = np.pad(data_uv, ((0, 0), (0, spare)), "edge")
        marks.append(Annotation(count / layout.rate_hz, 0.0, GAP_MARK))
    data_uv *= 1e-6
    info = mne.create_info(list(names), layout.rate_hz, "eeg", verbose="error")
    raw = mne.io.RawArray(data_uv, info, verbose="error")
    if header.started and 1985 <= header.started.year <= 2037:  # what EDF and FIF can hold
        raw.set_meas_date(header.started.astimezone(UTC))
    raw.info["bads"] = list(compress(names, bad))
    texts = [mark.text for mark in marks]
    if suffix == ".vhdr":
        texts = [text.replace(",", r"\1") for text in texts]  # the format's escape
    about = [list(compress(names, marked.columns(mark.channels))) for mark in marks]
    onsets, lengths = [m.onset_s for m in marks], [m.duration_s for m in marks]
    extras = [dict(mark.extras) for mark in marks] if suffix == BIDS else None
    annotations = mne.Annotations(onsets, lengths, texts, ch_names=about, extras=extras)
    raw.set_annotations(annotations, verbose="error")
    return raw, Exported(len(names), count / layout.rate_hz, len(markers), len(gaps), tuple(notes))


def _segments(
    recording: Recording,
    layout: Layout,
    scaler: Scaler,
    rate_check: RateCheck,
    progress: Callable[[float], object],
) -> Iterator[Segment]:
    header = recording.header
    finder = GapFinder(header, layout.rate_hz)

    def scaled() -> Iterator[Chunk]:
        for chunk in recording.chunks():
            yield from scaler.push(chunk)
            progress((chunk.stamps[-1] - recording.first_stamp) / max(recording.duration_s, 1.0))
        yield from scaler.flush()

    def found() -> Iterator[Segment]:
        for chunk in scaled():
            yield from finder.push(chunk)
        yield from finder.flush()

    for segment in found():
        yield from (segment,) if header.exact_stamps else rate_check.split(segment)
    rate_check.finish()


def _annotations(
    segments: list[Segment], recording: Recording, rate_hz: float
) -> tuple[list[Annotation], list[Annotation]]:
    """Make annotations of the gaps and of the markers, in seconds of the joined signal."""
    starts = np.cumsum([0, *(len(segment.stamps) for segment in segments)])
    gaps = [
        Annotation(start / rate_hz, 0.0, gap_text(segment.lost_s))
        for start, segment in zip(starts, segments, strict=False)
        if segment.lost_s is not None
    ]
    stamps = np.maximum.accumulate(np.concatenate([segment.stamps for segment in segments]))
    numbers = np.arange(len(stamps))
    events = recording.events
    onsets = np.interp([event.stamp for event in events], stamps, numbers)
    ends = np.interp([e.stamp + e.duration_s for e in events], stamps, numbers, right=len(stamps))
    return gaps, [
        Annotation(
            onset / rate_hz,
            (end - onset) / rate_hz if event.duration_s else 0.0,
            plain(event.text) or "marker",
            event.channels if is_bad(event.text) else (),
            ((TYPED, TYPED),) if event.typed else (),
        )
        for event, onset, end in zip(events, onsets.tolist(), ends.tolist(), strict=True)
    ]


def _joined(segments: list[Segment]) -> Floats:
    """Join segments as (channels, samples), emptying the list so that the signal is held once."""
    end = sum(len(segment.stamps) for segment in segments)
    data = np.empty((segments[0].samples.shape[1], end))
    while segments:
        samples = segments.pop().samples
        data[:, end - len(samples) : end] = samples.T
        end -= len(samples)
    return data


def _fit_for_edf(data_uv: Floats, names: Names, notes: list[str]) -> Names:
    """Fill missing values in place, and return short ASCII labels, as EDF needs.

    The filling, and any channel too coarse in 16 bits a sample, are added to `notes`.
    """
    holed, coarse = [], []
    for name, row in zip(names, data_uv, strict=True):
        if not (present := np.isfinite(row)).all():
            holed.append(name)
            last = np.maximum.accumulate(np.where(present, np.arange(len(row)), present.argmax()))
            row[:] = np.nan_to_num(row[last])
        if np.ptp(row) / 2**16 > COARSEST_STEP_UV:
            coarse.append(name)
    if holed:
        notes.append(f"EDF has no missing values: the last value is held in {listed(holed)}.")
    if coarse:
        notes.append(
            f"EDF's 16 bits give steps of over {COARSEST_STEP_UV:g} µV in {listed(coarse)}. "
            "FIF and BrainVision keep the detail."
        )
    short = [name.encode("ascii", "replace").decode()[:EDF_LABEL_LENGTH] for name in names]
    return tuple(n if short.count(n) == 1 else f"Ch{i + 1}" for i, n in enumerate(short))


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """Make a hidden folder for drafts, and remove it afterwards.

    It is an ordinary one: on Windows a file keeps the owner-only rights of a temporary folder.
    """
    folder = parent / f".rtphi-{uuid.uuid4().hex[:8]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _write(raw: Any, path: Path, suffix: str, beside_it: Sequence[Annotation]) -> None:
    """Write the export into a draft folder and move it, so that a failure leaves no part behind."""
    try:
        with draft_folder(path.parent) as folder:
            draft = folder / (path.name[: -len(suffix)] + suffix)
            with quiet_mne():
                if suffix.startswith(".fif"):
                    raw.save(draft)
                else:
                    raw.export(draft, physical_range="channelwise")
            if beside_it:
                write_annotations(beside(draft), beside_it)
            files = {
                f: {draft: path, beside(draft): beside(path)}.get(f, path.with_name(f.name))
                for f in draft.parent.iterdir()
            }
            for file, target in files.items():
                target.touch(exist_ok=False)  # it may have appeared since it was checked
                file.replace(target)
    except OSError as error:
        raise cannot_write(path, error) from None
    except (ValueError, RuntimeError) as error:
        cause = plain(str(error)).rstrip(".")
        raise InputError(f"MNE cannot write {path.name}: {cause}. Try another format.") from None
