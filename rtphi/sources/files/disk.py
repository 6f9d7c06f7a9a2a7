"""Bytes from a file that may have changed since it was opened, and text from those bytes."""

from pathlib import Path
from typing import BinaryIO

from rtphi.errors import InputError


def reopened(path: Path) -> BinaryIO:
    """The file, for one pass. No recording keeps it open, so any thread may read it."""
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path} any more: {error.strerror}. Open it again.") from None


def read_exactly(file: BinaryIO, offset: int, size: int) -> bytes:
    """Bytes that were there when the file was opened."""
    try:
        file.seek(offset)
        data = file.read(size)
    except OSError as error:
        raise InputError(f"Cannot read {file.name}: {error.strerror}. Check the disk.") from None
    if len(data) < size:
        raise InputError(f"{file.name} has shrunk since it was opened. Open it again.")
    return data


def decoded(text: bytes) -> str:
    """UTF-8 as the standard asks, else the Western code page that many writers use."""
    try:
        return text.decode("utf-8")
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
