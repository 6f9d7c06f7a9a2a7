"""LSL sessions, which keep to this machine and apart from each other. Importing loads no LSL."""

import uuid
from pathlib import Path

LOOPBACK = Path(__file__).with_name("loopback.cfg").read_text()


def new_session(folder):
    """The variable that lets processes see only each other's streams. Its file is in `folder`."""
    config = Path(folder) / "lsl.cfg"
    config.write_text(LOOPBACK.replace("[lab]\n", f"[lab]\nSessionID = {uuid.uuid4().hex}\n"))
    return {"LSLAPICFG": str(config)}
