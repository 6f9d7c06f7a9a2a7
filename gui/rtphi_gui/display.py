"""Checks that a window can open. Qt aborts the process if not, so a child process tries first."""

import os
import re
import subprocess
import sys
from tempfile import TemporaryFile

_PROBE = "from PyQt5.QtWidgets import QApplication; QApplication(['rtphi'])"
_PATIENCE_S = 20
_LIBRARIES = (
    "libxcb-xinerama0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0 "
    "libxcb-shape0 libxkbcommon-x11-0 libgl1"
)


def display_problem() -> str | None:
    """Say why no window can open, and what to do about it. Return None if one can."""
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if sys.platform in ("win32", "darwin") and not platform:
        return None
    if not (platform or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return "There is no display. Run rtphi on a desktop, or connect with ssh -X."
    # Not a pipe: a process that Qt starts may inherit that, and keep it open for good.
    with TemporaryFile() as log:
        try:
            probe = subprocess.run(
                [sys.executable, "-P", "-c", _PROBE],
                env=os.environ | {"QT_DEBUG_PLUGINS": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                timeout=_PATIENCE_S,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return "The display does not answer. Check DISPLAY, and the connection to it."
        log.seek(0)
        return _explain(log.read().decode(errors="replace")) if probe.returncode else None


def _explain(log: str) -> str:
    if missing := re.search(r"(lib[\w.+-]+): cannot open shared object", log):
        return (
            f"Qt needs the system library {missing[1]}. "
            f"On Debian or Ubuntu: sudo apt install {_LIBRARIES}"
        )
    if "No module named" in log:
        return "PyQt5 is not installed. Install it with: pip install PyQt5"
    if "could not connect to display" in log:
        return (
            f"Cannot connect to the display {os.environ.get('DISPLAY', '')!r}. "
            "Check DISPLAY, or connect with ssh -X."
        )
    return "Qt cannot start. Unset QT_QPA_PLATFORM and QT_PLUGIN_PATH, or reinstall PyQt5."
