"""Settings as a TOML file."""

from pathlib import Path

import tomli_w

from rtphi.errors import SettingsError, cannot_write
from rtphi.settings import OF_THE_SOURCE, Settings
from rtphi.storage.toml_file import read_toml

FORMAT = 1


def load_settings(path: Path, base: Settings) -> Settings:
    """Read a settings file, and return `base` changed by what the file states."""
    values = read_toml(path, FORMAT)
    try:
        settings = base.changed(values)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None
    # A saved file holds every setting. Its blanks must not undo what is known of a source.
    return settings.without(*(name for name in OF_THE_SOURCE if not getattr(settings, name)))


def save_settings(path: Path, settings: Settings) -> None:
    """Write every setting, so that the file means the same if a default changes."""
    try:
        path.write_text(tomli_w.dumps({"format": FORMAT, **settings.to_dict()}), encoding="utf-8")
    except OSError as error:
        raise cannot_write(path, error) from None
