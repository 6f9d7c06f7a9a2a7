"""Errors meant for the user. Each message names the cause and the remedy in a line or two."""

import sys
from pathlib import Path


class InputError(ValueError):
    """A file, stream, output or measure cannot be used. The command exits with status 1.

    Examples
    --------
    >>> try:
    ...     rtphi.analyze("absent.edf")
    ... except rtphi.InputError as error:
    ...     print(error)
    There is no file absent.edf. Check the path.
    """


class SettingsError(InputError):
    """A setting or option makes no sense. The command exits with status 2.

    Examples
    --------
    >>> try:
    ...     rtphi.Settings(reject_uv=1)
    ... except rtphi.SettingsError as error:
    ...     print(error)
    reject_uv cannot be 1: give a number from 5 to 100000, or off.
    """


class MeasureError(InputError):
    """A user's own measure has failed. It ends the run, and `__cause__` is what was raised."""


def cannot_write(path: Path, error: OSError) -> InputError:
    """Make the error for a file that cannot be written, with its remedy.

    Windows denies a file that another program has open, as Excel does a table.
    """
    in_use = sys.platform == "win32" and isinstance(error, PermissionError)
    remedy = "Close it if another program has it open, or choose" if in_use else "Choose"
    return InputError(f"Cannot write {path}: {error.strerror}. {remedy} another place.")
