"""Errors meant for the user. Each message names the cause and the remedy in a line or two."""


class InputError(ValueError):
    """A file, stream or output cannot be used. The command exits with status 1."""


class SettingsError(InputError):
    """A setting or option makes no sense. The command exits with status 2."""
