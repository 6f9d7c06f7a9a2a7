"""Reads BrainVision files through MNE, adding checks that MNE does not make."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne

from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.sources.files.disk import decoded

_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"


def read_raw(path: Path, notes: list[str]) -> Any:
    """Open a BrainVision header as an `mne.io.Raw`, and add any warnings to `notes`.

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
