"""The formats that MNE reads, and an `mne.io.Raw` itself."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

import mne
import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.quiet import quiet_mne
from rtphi.common.words import listed, plain
from rtphi.dsp.scalp import standard_name
from rtphi.errors import InputError
from rtphi.settings import UNITS_IN_UV, Names, Settings
from rtphi.sources.base import Channel, Header, Recording
from rtphi.sources.files import brainvision, neuroscan
from rtphi.sources.files.counted import CountedRecording, SampleTimes, chunk_length
from rtphi.sources.files.events import GAP_MARK, SIMULATED_MARK, counted_once, gap_length_s, gaps_of
from rtphi.sources.files.formats import KNOWN
from rtphi.sources.layout import checked_rate
from rtphi.sources.timing import JITTER_S
from rtphi.sources.triggers import Triggers


def read(path: Path, settings: Settings) -> Recording:
    """Open a file. Its samples keep the file's own unit, so that --units means what it says."""
    notes: list[str] = []
    gaps: list[tuple[int, float]] = []
    with _as_input_error(path.name):
        if path.suffix.lower() == ".vhdr":
            raw, gaps = brainvision.read_raw(path, notes)
            kinds = zip(raw.info["chs"], raw.get_channel_types(), strict=True)
            volts = [np.nan if kind == "misc" else channel["range"] for channel, kind in kinds]
        elif path.suffix.lower() == ".set":
            raw = mne.io.read_raw_eeglab(path)
            gaps = _long_cuts(path, raw)
            volts = [1e-6] * len(raw.ch_names)
        else:
            raw, size = _read_other(path, notes)
            volts = [size] * len(raw.ch_names)
    return _recording(raw, path.name, np.array(volts), settings, notes, gaps)


def _long_cuts(path: Path, raw: Any) -> list[tuple[int, float]]:
    """Read an EEGLAB file's gaps again if one lasts past its end, where MNE has shortened it."""
    ends_s = raw.annotations.onset + raw.annotations.duration
    if not np.any((raw.annotations.duration > 0) & (ends_s >= raw.times[-1])):
        return []
    return _annotations(raw, mne.read_annotations(path)).gaps


def _read_other(path: Path, notes: list[str]) -> tuple[Any, float]:
    """Open any other MNE format. Return the Raw, and the volts in one unit (NaN if unknown).

    `mne.io.read_raw` needs help with some formats.
    """
    start = b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(9)
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return mne.io.read_raw_fif(path, allow_maxshield="yes"), 1.0
    if start in (b"BCI2000V=", b"HeaderLen"):
        notes.append(
            "MNE reads a BCI2000 file without its gains and labels. If SourceChGain is not 1, "
            "give it with --scale."
        )
        return mne.io.read_raw_bci2k(path, preload=True), np.nan
    if path.suffix.lower() == ".cnt":  # `read_raw` would try both, and hide why they failed
        is_ant = start.startswith((b"RIFF", b"RF64"))
        return (mne.io.read_raw_ant if is_ant else neuroscan.read_raw)(path), 1.0
    if path.suffix.lower() == ".raw":
        return mne.io.read_raw_egi(path), 1.0
    if path.suffix.lower() == ".data":
        return mne.io.read_raw_nicolet(path, "eeg"), 1.0
    # MNE fails on a part of an NEDF file that begins within one of its blocks.
    return mne.io.read_raw(path, preload=path.suffix.lower() == ".nedf"), 1.0


def from_raw(raw: Any, settings: Settings) -> Recording:
    """Read an `mne.io.Raw`, which is left unchanged."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"Cannot read a {type(raw).__name__}. Give a path or an mne.io.Raw.")
    name = Path(raw.filenames[0]).name if raw.filenames and raw.filenames[0] else "MNE Raw"
    return _recording(raw, name, np.ones(len(raw.ch_names)), settings, [])


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    try:
        with quiet_mne():
            yield
    except InputError:
        raise
    except Exception as error:  # MNE's readers meet a damaged file with any kind of error
        if missing := re.search(r"pip install (\S+)|No module named '(\w+)", str(error)):
            package = missing[1] or missing[2]
            raise InputError(
                f"To read {name}, MNE needs {package}. Install it: pip install {package}"
            ) from error
        if re.match("Unsupported file type|Could not read file using any", str(error)) or (
            name.lower().endswith(".txt")
        ):
            raise InputError(f"{name} is in no format that is known. {KNOWN}.") from error
        cause = str(error)
        if re.search(r'File ".*", line \d', cause):  # some readers quote a traceback
            messages = re.findall(r"(?m)^\W*[\w.]*(?:Error|Exception|error): (.*)", cause)
            cause = messages[-1] if messages else ""
        cause = plain(cause)[:300].rstrip(".") or type(error).__name__
        raise InputError(
            f"Cannot read {name}: {cause}. It must be a whole, continuous recording, "
            "with all its files in one folder."
        ) from error


@dataclass
class _Annotations:
    """A Raw's annotations, sorted into markers and gaps, and placed by sample number."""

    marks: list[tuple[float, str, float, Names]] = field(default_factory=list)
    """Each marker, as (sample number, text, length in samples, channels)."""
    gaps: list[tuple[int, float]] = field(default_factory=list)
    """Each gap, as (the sample after it, its seconds or NaN)."""
    skips: list[tuple[int, int]] = field(default_factory=list)
    """Runs that MNE filled with zeros where acquisition had stopped."""
    simulated: bool = False


def _annotations(raw: Any, annotations: Any) -> _Annotations:
    found = _Annotations()
    rate_hz = raw.info["sfreq"]
    held_until: dict[str, int] = {}
    for note in annotations:
        at = (note["onset"] - raw.first_time) * rate_hz
        text = str(note["description"])
        text = text.removeprefix("Comment/")  # BrainVision's type for plain text
        if (lost_s := gap_length_s(text, note["duration"], rate_hz)) is not None:
            found.gaps.append((round(at + 0.25), lost_s))  # EEGLAB puts it between two samples
        elif text == GAP_MARK:
            found.skips.append((round(at), round(at + note["duration"] * rate_hz)))
        elif text == SIMULATED_MARK:
            found.simulated = True
        elif held_until.get(text) != round(at) - 1:
            found.marks.append((at, text, note["duration"] * rate_hz, note.get("ch_names", ())))
        if text in raw.ch_names:  # MNE annotates every sample for which an EGI event lasts
            held_until[text] = round(at)
    return found


def _recording(
    raw: Any,
    name: str,
    volts: Floats,
    settings: Settings,
    notes: list[str],
    gaps: Sequence[tuple[int, float]] = (),
) -> Recording:
    """Wrap a Raw as a recording. `volts` is each channel's unit in the file, or NaN if unknown.

    `gaps` are those that the file states more exactly than MNE's annotations do.
    """
    rate_hz = checked_rate(name, settings.rate_hz or raw.info["sfreq"])
    kinds = raw.get_channel_types()
    units = [
        next((unit for unit, uv in UNITS_IN_UV.items() if np.isclose(uv, size * 1e6)), "V")
        for size in volts
    ]
    divisors = np.array([UNITS_IN_UV[unit] / 1e6 for unit in units])
    typed = zip(raw.ch_names, kinds, strict=True)
    misc = [label for label, kind in typed if kind == "misc" and standard_name(label)]
    used = () if "eeg" in kinds else misc
    if misc:
        outcome = "taken as EEG" if used else "left out. To use them, name them with --channels"
        notes.append(f"Scalp sites that the file types as misc are {outcome}: {listed(misc)}.")
    kinds = [
        "eeg" if label in used else kind for label, kind in zip(raw.ch_names, kinds, strict=True)
    ]
    channels = tuple(
        Channel(
            label, kind if kind in ("eeg", "stim") else f"other ({kind})", unit if size > 0 else ""
        )
        for label, kind, unit, size in zip(raw.ch_names, kinds, units, volts, strict=True)
    )
    found = _annotations(raw, raw.annotations)

    def read_samples(start: int, stop: int) -> Floats:
        with _as_input_error(name):
            samples: Floats = raw.get_data(start=start, stop=stop).T / divisors
        for first, end in found.skips:
            samples[max(0, first - start) : max(0, end - start)] = np.nan
        return samples

    count = int(raw.n_times)
    timeline = SampleTimes(count, rate_hz, gaps_of([*gaps, *found.gaps], count, notes))
    started = raw.info["meas_date"] and raw.info["meas_date"] + timedelta(seconds=raw.first_time)
    header = Header(
        name,
        rate_hz,
        channels,
        simulated=found.simulated,
        exact_stamps=True,
        started=started,
        bad_channels=tuple(raw.info["bads"]),
    )
    events = [timeline.lasting(at, length, text, about) for at, text, length, about in found.marks]
    with _as_input_error(name):
        coded = {
            raw.ch_names[column]: timeline.events(_trigger_marks(raw, column, notes))
            for column, kind in enumerate(kinds)
            if kind == "stim"
        }
    events = counted_once(events, coded, JITTER_S, notes)
    return CountedRecording(header, timeline, read_samples, events, notes)


def _trigger_marks(raw: Any, column: int, notes: list[str]) -> list[tuple[float, str]]:
    triggers = Triggers(raw.ch_names[column])
    length = 16 * chunk_length(len(raw.ch_names))
    for start in range(0, raw.n_times, length):
        triggers.push(raw.get_data([column], start, min(start + length, raw.n_times))[0])
    marks = triggers.found()
    notes += triggers.warnings
    return marks
