"""Settings as a TOML file."""

from pathlib import Path

from rtphi.errors import SettingsError
from rtphi.settings import OF_THE_SOURCE, Settings
from rtphi.storage.toml_file import read_toml, save_toml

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
    save_toml(path, {"format": FORMAT, **settings.to_dict()})
