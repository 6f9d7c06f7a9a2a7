"""The channel names, unit and rate that a user has stated for a device, kept for its next use."""

import hashlib
import json
from pathlib import Path

from rtphi.common.words import plain
from rtphi.errors import InputError, SettingsError
from rtphi.settings import OF_THE_SOURCE, Settings
from rtphi.sources.base import Header
from rtphi.storage.toml_file import read_toml, store_toml, user_folder

FORMAT = 1


def remembered_settings(header: Header, settings: Settings) -> Settings:
    """Fill in what is remembered of this device wherever `settings` state nothing."""
    path = _path(header)
    if not path.is_file():
        return settings
    try:
        stored = read_toml(path, FORMAT)
        blank = [name for name in OF_THE_SOURCE if name in stored and not getattr(settings, name)]
        return settings.defaulting_to({name: stored[name] for name in blank})
    except SettingsError as error:
        raise InputError(f"{error} To forget this device, delete {path}.") from None


def remember(header: Header, settings: Settings) -> None:
    """Keep the channels, units and rate of `settings` for this device."""
    values = settings.to_dict()
    stored = {"format": FORMAT, "device": plain(header.sender or header.name)}
    store_toml(_path(header), stored | {name: values[name] for name in OF_THE_SOURCE})


def forget(header: Header) -> None:
    """Drop what is remembered of this device, if anything."""
    try:
        _path(header).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot delete {error.filename}: {error.strerror}.") from None


def _path(header: Header) -> Path:
    """Return the path of a device's file, which depends on its name and channel labels.

    The source id is left out, since some senders make up a new one at each start.
    """
    identity = json.dumps([header.sender or header.name, [c.label for c in header.channels]])
    return user_folder() / "devices" / f"{hashlib.sha256(identity.encode()).hexdigest()[:16]}.toml"
