"""The one folder into which the window records, whichever folder rtphi was started from."""

import os
from contextlib import suppress
from pathlib import Path

from platformdirs import user_documents_path

from rtphi.errors import InputError
from rtphi.storage.toml_file import read_toml, store_toml, user_folder

FORMAT = 1


def recordings_folder() -> Path:
    """Give the folder that the user chose, or else `rtphi` among their documents.

    With `RTPHI_HOME` set, the default lies in there. The folder may not exist yet.
    """
    with suppress(InputError):
        chosen = read_toml(_place(), FORMAT).get("folder")
        if isinstance(chosen, str) and Path(chosen).is_absolute():
            return Path(chosen)
    if os.environ.get("RTPHI_HOME"):
        return user_folder().absolute() / "recordings"
    return user_documents_path() / "rtphi"


def choose_recordings_folder(folder: Path) -> None:
    """Have the window record into this folder from now on."""
    store_toml(_place(), {"format": FORMAT, "folder": str(folder.absolute())})


def _place() -> Path:
    return user_folder() / "recordings.toml"
