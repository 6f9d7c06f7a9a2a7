"""Detects a file's format, by its content first and then by its name."""

import re
from pathlib import Path

from rtphi.errors import InputError
from rtphi.sources.files.disk import START_BYTES, encoding_of

NOT_TEXT_SUFFIXES = (
    *(".edf", ".bdf", ".xdf", ".vhdr", ".set", ".fif", ".fif.gz"),
    *(".gdf", ".cnt", ".nedf", ".ahdr", ".lay", ".cdt"),
)
SUFFIXES = (*NOT_TEXT_SUFFIXES, ".csv", ".tsv", ".txt", ".easy", ".zip", ".gz")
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
    rb"(?s).*?^[0-9A-F]{2}(,[0-9A-F]{6}){8}": "text.sd_card",
}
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
    return next((file for file in map(path.with_suffix, suffixes) if file.is_file()), path)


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
    for pattern, reader in _READER_BY_START.items():
        if re.match(pattern, start[:1024], re.MULTILINE):
            return reader
    for suffixes, reader in _READER_BY_SUFFIX.items():
        if name.endswith(suffixes):
            return reader
    return "text.reader" if encoding_of(start) else "mne_raw"
