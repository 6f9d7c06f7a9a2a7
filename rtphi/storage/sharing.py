"""Replaces a file whole, and waits for one that another program is using.

Windows refuses to replace or delete a file while anyone has it open: another rtphi, a virus scanner
or a program that syncs the folder. It also refuses to open a file that is just being replaced.
"""

import os
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

_Result = TypeVar("_Result")
_PAUSES_S = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.1, 0.2)


def when_free(action: Callable[..., _Result], *arguments: object) -> _Result:
    """Call `action`, and try again for half a second while Windows denies it the file."""
    for pause_s in _PAUSES_S if sys.platform == "win32" else ():
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause_s)
    return action(*arguments)


def replace_file(path: Path, text: str, synced: bool = False) -> None:
    """Write a draft and move it into place, so that nobody reads half of it. Raise `OSError`.

    With `synced`, the text is on the disk before it replaces anything.
    """
    draft = path.with_name(f".rtphi-{uuid.uuid4().hex[:8]}.new")
    try:
        with draft.open("w", encoding="utf-8", newline="\n") as file:
            file.write(text)
            if synced:
                file.flush()
                os.fsync(file.fileno())
        when_free(draft.replace, path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise
