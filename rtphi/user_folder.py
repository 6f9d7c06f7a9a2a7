"""Where rtphi keeps what it remembers for a user."""

import os
from pathlib import Path

from platformdirs import user_config_path


def user_folder() -> Path:
    """`RTPHI_HOME`, or the system's place for settings. It may not exist yet."""
    return Path(os.environ.get("RTPHI_HOME") or user_config_path("rtphi", appauthor=False))
