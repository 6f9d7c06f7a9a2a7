"""A zip or gzip of one recording, unpacked into a temporary folder that goes when it is closed."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from rtphi.common.words import listed, plain
from rtphi.errors import InputError
from rtphi.sources.base import Chunk, Recording
from rtphi.sources.files.formats import FOLDER_SUFFIXES, NOT_TEXT_SUFFIXES, SUFFIXES, main_file

MOST_BYTES = 4 * 2**30
MOST_TIMES = 100
"""The most that an archive may expand by. EEG packs to between a half and a twentieth."""
ALWAYS_BYTES = 64 * 2**20
MOST_MEMBERS = 1000

_NO_RECORDING = re.compile(
    r"(^|/)(\.|__MACOSX/|(readme|licen[cs]e)[^/]*$)|\.annotations\.txt$", re.IGNORECASE
)
_SPREADSHEET_PARTS = {"[Content_Types].xml", "mimetype"}
# The last two are how zipfile meets a password and a broken name.
_UNREADABLE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, ValueError)


class Unpacked(Recording):
    """The recording inside a zip or gzip archive, unpacked and then opened by `read`."""

    def __init__(self, path: Path, read: Callable[[Path], Recording]) -> None:
        self._folder = TemporaryDirectory(prefix="rtphi-", ignore_cleanup_errors=True)
        try:
            self._inner = inner = read(_unpack(path, Path(self._folder.name)))
        except BaseException:
            self._folder.cleanup()
            raise
        self.header = replace(inner.header, name=path.name)
        self.first_stamp = inner.first_stamp
        self.duration_s = inner.duration_s
        self.events = inner.events
        self.warnings = inner.warnings

    def chunks(self, start_s: float = 0.0) -> Iterator[Chunk]:
        return self._inner.chunks(start_s)

    def close(self) -> None:
        self._inner.close()
        self._folder.cleanup()


def _unpack(path: Path, folder: Path) -> Path:
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    try:
        return _unzip(path, folder) if is_zip else _gunzip(path, folder)
    except InputError:
        raise
    except _UNREADABLE as error:
        raise InputError(
            f"Cannot unpack {path.name}: {plain(str(error))[:200].rstrip('.')}. "
            "Use another copy, or unpack it yourself."
        ) from None


def _check_size(path: Path, packed: int, unpacked: int) -> None:
    if unpacked > min(MOST_BYTES, ALWAYS_BYTES + MOST_TIMES * packed):
        raise InputError(
            f"{path.name} expands past the limit of {MOST_BYTES >> 30} GB, or of {MOST_TIMES} "
            "times its size. If it is a recording, unpack it yourself."
        )


def _gunzip(path: Path, folder: Path) -> Path:
    name = re.sub(r"(?i)\.gz(ip)?$|(?<=\.xdf)z$", "", path.name)
    target = folder / (name.strip(".") or "recording")
    with path.open("rb") as packed, gzip.open(packed) as source, target.open("wb") as file:
        while data := source.read(2**20):
            _check_size(path, packed.tell(), file.tell() + len(data))
            file.write(data)
    return target


def _unzip(path: Path, folder: Path) -> Path:
    if not zipfile.is_zipfile(path):
        raise InputError(
            f"{path.name} is a damaged zip archive or spreadsheet. Save it as CSV, or use another "
            "copy."
        )
    with zipfile.ZipFile(path) as archive:
        if _SPREADSHEET_PARTS.intersection(archive.namelist()):
            raise InputError(f"{path.name} is a spreadsheet or a document. Save it as CSV.")
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) > MOST_MEMBERS:
            raise InputError(f"{path.name} holds {len(members)} files. Unpack it, and name one.")
        # zipfile gives no more than a member claims, and keeps every name inside the folder.
        _check_size(path, path.stat().st_size, sum(member.file_size for member in members))
        if any(member.compress_type not in (0, zipfile.ZIP_DEFLATED) for member in members):
            raise ValueError("it is packed by a method whose size cannot be bounded")
        archive.extractall(folder, members)
    names = (file.relative_to(folder).as_posix() for file in sorted(folder.rglob("*")))
    found = [folder / name for name in names if not _NO_RECORDING.search(name)]
    recordings = _of_kind(found, FOLDER_SUFFIXES)
    files = list(dict.fromkeys(main_file(file) for file in found if file.is_file()))
    recordings = (
        recordings or _of_kind(files, NOT_TEXT_SUFFIXES) or _of_kind(files, SUFFIXES) or files
    )
    if len(recordings) != 1:
        held = listed([plain(file.name) for file in recordings]) or "nothing"
        raise InputError(f"{path.name} holds {held}, not one recording. Unpack it, and name one.")
    return recordings[0]


def _of_kind(paths: list[Path], suffixes: tuple[str, ...]) -> list[Path]:
    return [path for path in paths if path.name.lower().endswith(suffixes)]
