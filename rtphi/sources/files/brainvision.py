"""Reads BrainVision files through MNE, adding checks that MNE does not make."""

import math
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne

from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.sources.files.disk import decoded
from rtphi.sources.files.events import gap_length_s

_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
_SEGMENT = re.compile(r"(?m)^Mk\d+=New Segment,([^,\n]*),(\d{1,12}),\d*,\d*,?(\d*)")


def read_raw(path: Path, notes: list[str]) -> tuple[Any, list[tuple[int, float]]]:
    """Open a BrainVision header as an `mne.io.Raw` and its gaps, and add warnings to `notes`.

    A header keeps the old names of its data and marker files when all three are renamed, so files
    with the header's own name are preferred.
    """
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
    notes += _check_length(text, found["DataFile"])
    markers = ""
    if found["MarkerFile"].is_file():
        markers = decoded(found["MarkerFile"].read_bytes())
    else:
        notes.append("The marker file (.vmrk) is missing, so there are no markers.")
        mended = re.sub(r"(?im)^MarkerFile=[^\r\n]*", "MarkerFile=none.vmrk", mended)
    if not notes and path.suffix == ".vhdr":
        raw = mne.io.read_raw_brainvision(path)
    else:
        with TemporaryDirectory() as folder:
            copy = Path(folder) / "header.vhdr"
            Path(folder, "none.vmrk").write_text(_NO_MARKERS, encoding="utf-8")
            copy.write_bytes(re.sub(r"(?im)^Codepage=\S*", "Codepage=UTF-8", mended).encode())
            raw = mne.io.read_raw_brainvision(copy)
    return raw, _gaps(markers, raw.info["sfreq"])


def _gaps(markers: str, rate_hz: float) -> list[tuple[int, float]]:
    """List the first sample of each segment with the seconds before it, by its text or its date.

    MNE drops the dates, and the first segment's marker wherever it lies.
    """
    gaps = []
    last_origin_s = math.nan
    for text, position, date in _SEGMENT.findall(markers):
        sample = int(position) - 1
        origin_s = math.nan
        with suppress(ValueError):
            start = datetime.strptime(f"{date}Z", "%Y%m%d%H%M%S%f%z")
            origin_s = start.timestamp() - sample / rate_hz
        lost_s = gap_length_s(text, 0.0, rate_hz) or origin_s - last_origin_s
        gaps.append((sample, lost_s if lost_s * rate_hz > 1 else math.nan))
        last_origin_s = origin_s
    return gaps


def _check_length(header: str, data: Path) -> list[str]:
    """Warn if the data file's size does not fit the header; raise if channels would be mixed.

    MNE finds each channel of a vectorised file by the file's size, whatever the header says.
    """

    def field(key: str) -> str:
        line = re.search(rf"(?im)^{key} *= *(\w{{1,16}})", header)
        return line[1].upper() if line else ""

    if field("DataFormat") == "ASCII":
        return []
    sample_bytes = int(field("NumberOfChannels")) * (2 if "16" in field("BinaryFormat") else 4)
    held, spare = divmod(data.stat().st_size, sample_bytes)
    stated = int(field("DataPoints") or held)
    if held == stated and not spare:
        return []
    damage = f"{data.name} is {'longer than it should be' if held > stated else 'cut short'}"
    if field("DataPoints"):
        damage += f": its header promises {stated} samples, and it holds {held}"
    if field("DataOrientation") == "VECTORIZED":
        raise InputError(
            f"{damage}. Its channels lie end to end, and would be mixed. Use another copy."
        )
    return [f"{damage}. Every whole sample is read."]
