"""Errors meant for the user. Each message names the cause and the remedy in a line or two."""

from pathlib import Path


class InputError(ValueError):
    """A file, stream or output cannot be used. The command exits with status 1."""


class SettingsError(InputError):
    """A setting or option makes no sense. The command exits with status 2."""


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another place.")
