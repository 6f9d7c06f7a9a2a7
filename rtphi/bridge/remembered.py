"""The headset last connected in the window, and what was chosen for each one."""

import re
from dataclasses import asdict, dataclass

from rtphi.storage.toml_file import read_toml, store_toml, user_folder

FORMAT = 1
_FILE = "headsets.toml"


@dataclass(frozen=True)
class HeadsetChoice:
    """A headset with its port, sites and options, as the user typed them."""

    device: str
    port: str = ""
    sites: str = ""
    options: str = ""

    def arguments(self) -> list[str]:
        """Build the command-line arguments with which `rtphi connect` connects this headset."""
        options = (f"--option={option}" for option in self.options.split())
        sites = re.sub(r"\s*,\s*|\s+", ",", self.sites)
        return [self.device, f"--port={self.port}", f"--channels={sites}", *options]


def remembered_choices() -> list[HeadsetChoice]:
    """Load the stored headset choices, latest first. An unusable file gives an empty list."""
    try:
        stored = read_toml(user_folder() / _FILE, FORMAT)["headsets"]
        return [
            HeadsetChoice(**{key: str(text) for key, text in dict(it).items()}) for it in stored
        ]
    except (KeyError, TypeError, ValueError):  # InputError is among them
        return []


def remember_choice(choice: HeadsetChoice) -> None:
    choices = [choice, *(old for old in remembered_choices() if old.device != choice.device)]
    stored = {"format": FORMAT, "headsets": list(map(asdict, choices))}
    store_toml(user_folder() / _FILE, stored)
