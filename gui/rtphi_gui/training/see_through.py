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
        xlib, display = _x_server()
    except OSError:
        return False
    atom = xlib.XInternAtom(display, b"_NET_WM_CM_S%d" % xlib.XDefaultScreen(display), 0)
    return bool(xlib.XGetSelectionOwner(display, atom))


@cache
def _x_server() -> tuple[ctypes.CDLL, ctypes.c_void_p]:
    """Load Xlib and connect to the screen's server, since PyQt5 does not offer that question."""
    xlib = ctypes.CDLL("libX11.so.6")
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    xlib.XGetSelectionOwner.argtypes = ctypes.c_void_p, ctypes.c_ulong
    xlib.XInternAtom.restype = xlib.XGetSelectionOwner.restype = ctypes.c_ulong
    if not (display := xlib.XOpenDisplay(None)):
        raise OSError("The X server refuses a connection.")
    return xlib, ctypes.c_void_p(display)
