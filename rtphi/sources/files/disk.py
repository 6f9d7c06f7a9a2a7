"""Reads bytes from a file that may have changed since it was opened, and decodes text."""

import codecs
import re
from pathlib import Path
from typing import BinaryIO

from rtphi.errors import InputError

START_BYTES = 2**16

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def reopened(path: Path) -> BinaryIO:
    """Open a recording's file for one read. None is kept open, so that any thread may read."""
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path} any more: {error.strerror}. Open it again.") from None


def read_exactly(file: BinaryIO, offset: int, size: int) -> bytes:
    """Read `size` bytes at `offset`. Raise `InputError` if the file has shrunk or is unreadable."""
    try:
        file.seek(offset)
        data = file.read(size)
    except OSError as error:
        raise InputError(f"Cannot read {file.name}: {error.strerror}. Check the disk.") from None
    if len(data) < size:
        raise InputError(f"{file.name} has shrunk since it was opened. Open it again.")
    return data


def encoding_of(start: bytes) -> str | None:
    """Guess a file's encoding from its first bytes; None if binary, even below a text header."""
    encoding = next((encoding for mark, encoding in _BOMS if start.startswith(mark)), None)
    for wide, high_bytes in (("utf-16-le", start[1:400:2]), ("utf-16-be", start[0:400:2])):
        if not encoding and high_bytes.count(0) > 0.9 * len(high_bytes) and b"\n" in start:
            encoding = wide
    # A program that crashed may have left a long run of NUL in its text.
    text = re.sub("(?<=.)\0{64,}", "", start.decode(encoding or "latin-1", "replace"), flags=re.S)
    controls = len(re.findall("[\0-\x08\x0e-\x19]", text))
    if controls > 16 + len(text) / 100 or (len(start) > 64 and not start.strip(b"\0")):
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return encoding or "cp1252"  # the numbers are the same in every code page
    return encoding or "utf-8"


def read_text(path: Path, most_bytes: int = -1) -> str:
    """Read a small table that lies beside a recording, in any encoding."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file.") from None
    return data.decode(encoding_of(data[:START_BYTES]) or "latin-1", "replace").rstrip("\x1a")


def damaged(path: Path, line: int, cause: str) -> InputError:
    """Make the error for a table that has a wrong line."""
    return InputError(
        f"Line {line} of {path} is damaged: {cause}. Correct it, or move the file away."
    )


def decoded(text: bytes) -> str:
    """Decode text as UTF-8, as the standards ask, or else as the cp1252 that many writers use."""
    try:
        return text.decode("utf-8")
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
