"""Recordings on disk. `open_recording` picks the reader, by a file's content before its name."""

import os
import re
from importlib import import_module
from pathlib import Path
from typing import Any

from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.base import Recording

NOT_TEXT_SUFFIXES = (".edf", ".bdf", ".xdf", ".vhdr", ".set", ".fif", ".fif.gz")
SUFFIXES = (*NOT_TEXT_SUFFIXES, ".csv", ".tsv", ".txt")
"""What to look for in a folder or a file dialog."""

_READER_BY_START = {b"XDF:": "xdf.reader", b"\xffBIOSEMI": "edf"}
_READER_BY_SUFFIX = {
    ".edf": "edf",
    ".bdf": "edf",
    ".rec": "edf",
    ".xdf": "xdf.reader",
    ".vhdr": "mne_raw",
    ".set": "mne_raw",
    ".fif": "mne_raw",
    ".fif.gz": "mne_raw",
}
_XDF_STREAM = re.compile(r"(.+\.xdf)#(\d{1,4})", re.IGNORECASE)
_HEADER_BY_SUFFIX = {".vmrk": ".vhdr", ".eeg": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def open_recording(source: "str | os.PathLike[str] | Any", settings: Settings) -> Recording:
    """Open a path or an `mne.io.Raw`. Of the settings, only the channels and the rate matter.

    Where stamps are counted from samples, a stated rate becomes the header's and the stamps'.
    FILE.xdf#2 is the second stream of that file.
    """
    if not isinstance(source, str | os.PathLike):
        from rtphi.sources.files.mne_raw import from_raw

        return from_raw(source, settings)
    path = Path(source)
    try:
        if (chosen := _XDF_STREAM.fullmatch(path.name)) and not path.exists():
            from rtphi.sources.files.xdf.reader import read

            path = _main_file(path.with_name(chosen[1]))
            return read(path, settings, int(chosen[2]))
        path = _main_file(path)
        with path.open("rb") as file:
            start = file.read(256)
        if not start:
            raise InputError(f"{path} is empty. Check that the recording was saved.")
        reader = import_module(f"{__name__}.{_reader(path, start)}")
        recording: Recording = reader.read(path, settings)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file.") from None
    return recording


def _main_file(path: Path) -> Path:
    """The file itself, or its header where a format has several files."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a recording in it, or use 'rtphi study'.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Save the recording to one first.")
    suffix = _HEADER_BY_SUFFIX.get(path.suffix.lower())
    if suffix and path.exists() and path.with_suffix(suffix).is_file():
        return path.with_suffix(suffix)
    return path


def _reader(path: Path, start: bytes) -> str:
    for magic, reader in _READER_BY_START.items():
        if start.startswith(magic):
            return reader
    if start.startswith(b"0       ") and b"\n" not in start:
        return "edf"
    name = path.name.lower()
    return next(
        (r for suffix, r in _READER_BY_SUFFIX.items() if name.endswith(suffix)), "text.reader"
    )
