"""Waits for a file that another program is using.

Windows refuses to replace or delete a file while anyone has it open: another rtphi, a virus scanner
or a program that syncs the folder. It also refuses to open a file that is just being replaced.
"""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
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
