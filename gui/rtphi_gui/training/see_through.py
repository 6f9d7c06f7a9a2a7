"""Finds out whether a window can be see-through here. One that cannot would be black."""

import ctypes
from functools import cache

from PyQt5.QtGui import QGuiApplication

STAND_IN = "garden"
"""The display that is shown where the dimmer cannot be."""


def dimmer_problem() -> str:
    """Say why no see-through window can lie over other programs now; give "" if one can."""
    platform = QGuiApplication.platformName()
    if platform in ("windows", "cocoa") or (platform == "xcb" and _has_compositor()):
        return ""
    cause = f"Qt's platform {platform} cannot keep one on top"
    if platform == "xcb":
        cause = "no compositor is running: start one, such as picom"
    return f"The dimmer needs a see-through window, but {cause}. The {STAND_IN} is shown instead."


def _has_compositor() -> bool:
    """Ask the X server who owns the selection by which a compositor announces itself."""
    try:
        from PyQt5.QtX11Extras import QX11Info

        xlib = _xlib()
    except (ImportError, OSError):
        return False
    if not (display := int(QX11Info.display() or 0)):
        return False
    atom = xlib.XInternAtom(display, f"_NET_WM_CM_S{QX11Info.appScreen()}".encode(), 0)
    return bool(xlib.XGetSelectionOwner(display, atom))


@cache
def _xlib() -> ctypes.CDLL:
    xlib = ctypes.CDLL("libX11.so.6")
    xlib.XInternAtom.argtypes = ctypes.c_void_p, ctypes.c_char_p, ctypes.c_int
    xlib.XGetSelectionOwner.argtypes = ctypes.c_void_p, ctypes.c_ulong
    xlib.XInternAtom.restype = xlib.XGetSelectionOwner.restype = ctypes.c_ulong
    return xlib
