"""BrainVision, EEGLAB and FIF files through MNE's readers, and an `mne.io.Raw` itself."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from rtphi.arrays import Floats
from rtphi.errors import InputError
from rtphi.settings import UNITS_IN_UV, Settings
from rtphi.sources.base import Channel, Header, Recording
from rtphi.sources.files.counted import UNKNOWN_GAP_S, CountedRecording, Timeline, block_length
from rtphi.sources.files.disk import decoded
from rtphi.sources.files.events import GAP_MARK, SIMULATED_MARK, Triggers, gap_length_s
from rtphi.sources.layout import checked_rate
from rtphi.words import listed, plain

_JOINS = ("boundary", "EDGE boundary", "BAD boundary", "New Segment/")
_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"


def read(path: Path, settings: Settings) -> Recording:
    """Open a file. Its samples keep the file's own unit, so that --units means what it says."""
    notes: list[str] = []
    with _as_input_error(path.name):
        if path.suffix.lower() == ".vhdr":
            raw = _read_brainvision(path, notes)
            volts = [channel["range"] for channel in raw.info["chs"]]
        elif path.suffix.lower() == ".set":
            raw = mne.io.read_raw_eeglab(path)
            volts = [1e-6] * len(raw.ch_names)
        else:
            raw = mne.io.read_raw_fif(path, allow_maxshield="yes")
            volts = [1.0] * len(raw.ch_names)
    return _recording(raw, path.name, np.array(volts), settings, notes)


def from_raw(raw: Any, settings: Settings) -> Recording:
    """Read an `mne.io.Raw`, which is left unchanged."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"Cannot read a {type(raw).__name__}. Give a path or an mne.io.Raw.")
    name = Path(raw.filenames[0]).name if raw.filenames and raw.filenames[0] else "MNE Raw"
    return _recording(raw, name, np.ones(len(raw.ch_names)), settings, [])


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    try:
        with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # MNE's readers meet a damaged file with any kind of error
        cause = plain(str(error))[:300].rstrip(".") or type(error).__name__
        raise InputError(
            f"Cannot read {name}: {cause}. It must be a whole, continuous recording, "
            "with all its files in one folder."
        ) from error


def _read_brainvision(path: Path, notes: list[str]) -> Any:
    """The header names its two companions, and goes on doing so when all three are renamed."""
    mended = text = decoded(path.read_bytes())
    found = {}
    for key, suffixes in (("DataFile", (".eeg", ".dat")), ("MarkerFile", (".vmrk",))):
        line = re.search(rf"(?im)^{key}=([^\r\n]*)", text)
        named = line[1].strip() if line else ""
        beside = [path.with_suffix(s) for s in (Path(named).suffix, *suffixes) if s]
        twin = next((file for file in beside if file.is_file()), None)
        found[key] = twin or path.parent / named
        if line and twin and twin.name != named:
            notes.append(f"The header names {plain(named)}; {twin.name}, beside it, is read.")
        if line:
            mended = mended.replace(line[0], f"{key}={found[key].resolve()}")
    if not found["DataFile"].is_file():
        raise InputError(f"{path.name} needs its data file, {found['DataFile'].name}, beside it.")
    if not found["MarkerFile"].is_file():
        notes.append("The marker file (.vmrk) is missing, so there are no markers.")
        mended = re.sub(r"(?im)^MarkerFile=[^\r\n]*", "MarkerFile=none.vmrk", mended)
    if not notes and path.suffix == ".vhdr":
        return mne.io.read_raw_brainvision(path)
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "header.vhdr"
        Path(folder, "none.vmrk").write_text(_NO_MARKERS, encoding="utf-8")
        copy.write_bytes(re.sub(r"(?im)^Codepage=\S*", "Codepage=UTF-8", mended).encode())
        return mne.io.read_raw_brainvision(copy)


@dataclass
class _Annotations:
    """By sample number."""

    marks: list[tuple[float, str]] = field(default_factory=list)
    gaps: dict[int, float] = field(default_factory=dict)
    skips: list[tuple[int, int]] = field(default_factory=list)
    """Runs that MNE filled with zeros where acquisition had stopped."""
    joins: set[int] = field(default_factory=set)
    """Where parts meet, with an unknown time between them."""
    simulated: bool = False


def _annotations(raw: Any) -> _Annotations:
    found, rate_hz = _Annotations(), raw.info["sfreq"]
    for note in raw.annotations:
        at, text = (note["onset"] - raw.first_time) * rate_hz, str(note["description"])
        text = text.removeprefix("Comment/")  # BrainVision's type for plain text
        if (lost_s := gap_length_s(text)) is not None:
            found.gaps[round(at)] = lost_s
        elif text == GAP_MARK:
            found.skips.append((round(at), round(at + note["duration"] * rate_hz)))
        elif text == "boundary" and note["duration"] * rate_hz > 1:
            found.gaps[round(at + 0.25)] = note["duration"]  # EEGLAB puts it between two samples
        elif text in _JOINS:
            found.joins.add(round(at + 0.25))
        elif text == SIMULATED_MARK:
            found.simulated = True
        else:
            found.marks.append((at, text))
    found.joins = {at for at in found.joins if 0 < at < raw.n_times}
    return found


def _recording(
    raw: Any, name: str, volts: Floats, settings: Settings, notes: list[str]
) -> Recording:
    """`volts` is the size of each channel's unit in the file."""
    rate_hz = checked_rate(name, settings.rate_hz or raw.info["sfreq"])
    kinds = raw.get_channel_types()
    units = [
        next((unit for unit, uv in UNITS_IN_UV.items() if np.isclose(uv, size * 1e6)), "V")
        for size in volts
    ]
    divisors = np.array([UNITS_IN_UV[unit] / 1e6 for unit in units])
    channels = tuple(
        Channel(label, kind if kind in ("eeg", "stim") else f"other ({kind})", unit)
        for label, kind, unit in zip(raw.ch_names, kinds, units, strict=True)
    )
    if marked := [bad for bad in raw.info["bads"] if kinds[raw.ch_names.index(bad)] == "eeg"]:
        notes.append(f"Marked as bad in the file, but judged by their signal: {listed(marked)}.")
    found = _annotations(raw)
    for column in (column for column, kind in enumerate(kinds) if kind == "stim"):
        with _as_input_error(name):
            found.marks += _trigger_marks(raw, column, notes)
    if found.joins:
        notes.append(
            f"The file is joined from {len(found.joins) + 1} parts. The time between them "
            f"is unknown, and is taken as {UNKNOWN_GAP_S:g} s."
        )

    def read_samples(start: int, stop: int) -> Floats:
        with _as_input_error(name):
            samples: Floats = raw.get_data(start=start, stop=stop).T / divisors
        for first, end in found.skips:
            samples[max(0, first - start) : max(0, end - start)] = np.nan
        return samples

    gaps = dict.fromkeys(found.joins, UNKNOWN_GAP_S) | found.gaps
    timeline = Timeline(int(raw.n_times), rate_hz, gaps)
    header = Header(name, rate_hz, channels, simulated=found.simulated, exact_stamps=True)
    return CountedRecording(header, timeline, read_samples, timeline.events(found.marks), notes)


def _trigger_marks(raw: Any, column: int, notes: list[str]) -> list[tuple[float, str]]:
    triggers = Triggers(raw.ch_names[column])
    length = 16 * block_length(len(raw.ch_names))
    for start in range(0, raw.n_times, length):
        triggers.push(raw.get_data([column], start, min(start + length, raw.n_times))[0])
    notes += triggers.warnings
    return triggers.found
