"""Keeps the computer awake, since someone who sits still with closed eyes seems to be away."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED, _ES_DISPLAY_REQUIRED = 0x80000000, 0x1, 0x2


@contextmanager
def kept_awake() -> Iterator[None]:
    """Prevent sleep, a dark screen and App Nap on Windows and macOS. Exit on the same thread."""
    if sys.platform == "win32":
        set_state = ctypes.windll.kernel32.SetThreadExecutionState
        set_state(ctypes.c_uint32(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED | _ES_DISPLAY_REQUIRED))
        try:
            yield
        finally:
            set_state(ctypes.c_uint32(_ES_CONTINUOUS))
    elif sys.platform == "darwin":
        import appnope

        options = appnope.NSActivityUserInitiated | appnope.NSActivityIdleDisplaySleepDisabled
        with appnope.nope_scope(options, "Monitoring EEG"):
            yield
    else:
        yield
