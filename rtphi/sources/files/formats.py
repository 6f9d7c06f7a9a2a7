"""Detects a file's format, by its content first and then by its name."""

import re
from contextlib import suppress
from pathlib import Path

from rtphi.errors import InputError
from rtphi.sources.files.bids_sidecars import is_sidecar
from rtphi.sources.files.disk import START_BYTES, encoding_of

NOT_TEXT_SUFFIXES = (
    *(".edf", ".bdf", ".xdf", ".vhdr", ".set", ".fif", ".fif.gz"),
    *(".gdf", ".cnt", ".nedf", ".ahdr", ".lay", ".cdt"),
)
SUFFIXES = (
    *NOT_TEXT_SUFFIXES,
    *(".raw", ".rec", ".data", ".dap", ".nxe", ".csv", ".tsv", ".txt", ".asc", ".easy"),
    *(".zip", ".gz", ".xdfz"),
)
"""What to look for in a folder or a file dialog."""
ANNOTATIONS_SUFFIX = ".annotations.txt"
FOLDER_SUFFIXES = (".mff", ".ds", ".mefd")
"""These recordings are folders."""

KNOWN = "rtphi reads EDF, BDF, XDF, tables of numbers as text, and the formats that MNE reads"

ARCHIVE = "archive"
_READER_BY_START = {
    rb"XDF:": "xdf.reader",
    rb"\xffBIOSEMI|0 {7}([^\n]{248}|[^\n]*\Z)": "edf",
    rb"PK\x03\x04|PK\x05\x06|\x1f\x8b": ARCHIVE,
    rb"\xd0\xcf\x11\xe0": "text.reader",  # which refuses a spreadsheet by name
    rb"(BCI2000V|HeaderLen)=": "mne_raw",
    rb"(?si).*?^[0-9A-F]{2}(, ?[0-9A-F]{6}){8}": "text.sd_card",
}
_NIHON_KOHDEN = (b"EEG-", b"QI-", b"DAE-")
_READER_BY_SUFFIX = {
    (".edf", ".bdf", ".rec"): "edf",
    (".xdf",): "xdf.reader",
    (*NOT_TEXT_SUFFIXES, ".dap", ".rs3", ".cef", ".dpa", ".hdr"): "mne_raw",
}
_HEADERS_BY_SUFFIX = {
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay", ".dap"),
    ".fdt": (".set",),
    ".info": (".easy",),
}


def main_file(path: Path) -> Path:
    """Return the file to open: `path`, or its header file where a format has several files."""
    if path.is_dir() and path.suffix.lower() not in FOLDER_SUFFIXES:
        raise InputError(f"{path} is a folder. Name a recording in it, or use 'rtphi study'.")
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is not an ordinary file. Save the recording to one first.")
    if path.name.endswith(ANNOTATIONS_SUFFIX):
        recording = path.name.removesuffix(ANNOTATIONS_SUFFIX)
        raise InputError(f"{path.name} holds the marks of {recording}. Open that recording.")
    suffixes = _HEADERS_BY_SUFFIX.get(path.suffix.lower(), ()) if path.exists() else ()
    headers = (path.with_suffix(each) for suffix in suffixes for each in (suffix, suffix.upper()))
    return next((file for file in headers if file.is_file()), path)


def recordings_in(folder: Path) -> list[Path]:
    """List the recordings under a folder, known by name or by content, each by its main file."""
    found = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.name.endswith(ANNOTATIONS_SUFFIX) or is_sidecar(path):
            continue
        if path.is_dir() and path.suffix.lower() in FOLDER_SUFFIXES:
            found.append(path)
        elif path.is_dir() and not path.is_symlink():
            with suppress(PermissionError):
                found += recordings_in(path)
        elif path.is_file() and main_file(path) == path and _looks_like_a_recording(path):
            found.append(path)
    return found


def _looks_like_a_recording(path: Path) -> bool:
    if path.name.lower().endswith(SUFFIXES):
        return True
    try:
        with path.open("rb") as file:
            start = file.read(1024)
    except OSError:
        return False
    if path.suffix.lower() == ".dat" and encoding_of(start):
        return True
    if path.suffix.lower() == ".eeg":  # BrainVision's has no header, and opens only by its .vhdr
        return start.startswith(_NIHON_KOHDEN)
    return _reader_by_start(start) not in (None, ARCHIVE, "text.reader")


def _reader_by_start(start: bytes) -> str | None:
    fitting = (r for pattern, r in _READER_BY_START.items() if re.match(pattern, start, re.M))
    return next(fitting, None)


def reader_for(path: Path) -> str:
    """Name the module that reads this file. Binary formats that rtphi cannot read go to MNE."""
    name = path.name.lower()
    if path.is_dir():
        return "mne_raw"
    with path.open("rb") as file:
        start = file.read(START_BYTES)
    if not start:
        raise InputError(f"{path} is empty. Check that the recording was saved.")
    if name.endswith(".fif.gz"):
        return "mne_raw"
    if reader := _reader_by_start(start[:1024]):
        return reader
    for suffixes, reader in _READER_BY_SUFFIX.items():
        if name.endswith(suffixes):
            return reader
    return "text.reader" if encoding_of(start) else "mne_raw"
