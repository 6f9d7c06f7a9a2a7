"""Where outputs may go: never over an input, a recording or each other."""

import codecs
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from rtphi.errors import InputError, SettingsError, cannot_write

_OWN_STARTS = (b"time_s,theta_hz,", b"format,file,", b"\x89PNG", b"<!doctype html")
"""How the outputs that can be made again begin: tables of measures, a picture, a report."""
_NOT_ON_WINDOWS = '<>:"|?*'


def check_outputs(
    outputs: Iterable[Path | None], inputs: Iterable[Path | None] = (), new: Path | None = None
) -> None:
    """Raises `InputError` unless each output can be written without losing anything.

    `new` is a recording, which takes no existing file's place, whatever that holds.
    """
    read = [path for path in inputs if path and os.path.exists(path)]  # noqa: PTH110 (never raises)
    taken = {Path(os.path.realpath(new))} if new else set()
    if new:
        check_new_recording(new)
    for path in filter(None, outputs):
        try:
            _check(path, read)
            if path.resolve() in taken:
                raise SettingsError(f"Two outputs would go to {path}. Give each its own file.")
            taken.add(path.resolve())
        except OSError as error:
            raise cannot_write(path, error) from None


def check_new_recording(path: Path) -> None:
    """Raises `InputError` unless the path is free, and named as XDF files are."""
    _check_name(path)
    if os.path.lexists(path):
        raise InputError(
            f"{path} exists, and a recording never overwrites a file. Choose another name."
        )
    if path.suffix.casefold() != ".xdf":
        raise InputError(f"A recording is an XDF file: end its name in .xdf, not {path.name}.")


def check_writable(path: Path) -> None:
    """Raise `InputError` unless the path opens for writing. Nothing is changed or left behind.

    Only trying tells: `os.access` knows nothing of locks, of names, or of Windows' rights.
    """
    _check_name(path)
    try:
        if path.is_file():
            path.open("r+b").close()
        elif not path.exists():  # a device or a pipe is left alone: its reader would see an end
            real = Path(os.path.realpath(path))
            real.touch(exist_ok=False)
            real.unlink()
    except OSError as error:
        raise cannot_write(path, error) from None


def _check_name(path: Path) -> None:
    """Refuse a name that Windows forbids: it takes 12:30.csv for a hidden part of a file "12"."""
    if sys.platform == "win32" and set(path.name) & set(_NOT_ON_WINDOWS):
        raise InputError(
            f"Cannot write {path}: Windows allows none of {' '.join(_NOT_ON_WINDOWS)} in a name. "
            "Choose another."
        )


def _check(path: Path, inputs: list[Path]) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Make it first.")
    if path.is_file():
        if any(path.samefile(other) for other in inputs):
            raise InputError(f"{path} is an input, and is not overwritten. Choose another name.")
        with path.open("rb") as file:
            start = file.read(32).removeprefix(codecs.BOM_UTF8).lower()
        if start and not any(start.startswith(own.lower()) for own in _OWN_STARTS):
            raise InputError(
                f"{path} exists and may be a recording, so it is not overwritten. "
                "Choose another name."
            )
    check_writable(path)
