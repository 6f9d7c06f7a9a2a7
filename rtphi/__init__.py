"""A live EEG monitor. The names in `__all__` are the public API; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtphi.errors import InputError, SettingsError
from rtphi.settings import Settings
from rtphi.version import __version__

if TYPE_CHECKING:
    from rtphi.engine.engine import Engine
    from rtphi.engine.frame import Frame
    from rtphi.engine.summary import Summary
    from rtphi.monitor import live, replay
    from rtphi.pipeline import analyze
    from rtphi.training.trainer import train

# Loaded on first use, so that `rtphi --help` does not wait for NumPy, SciPy and MNE.
_HOMES = {
    "Engine": "rtphi.engine.engine",
    "Frame": "rtphi.engine.frame",
    "Summary": "rtphi.engine.summary",
    "analyze": "rtphi.pipeline",
    "live": "rtphi.monitor",
    "replay": "rtphi.monitor",
    "train": "rtphi.training.trainer",
}

__all__ = [
    "Engine",
    "Frame",
    "InputError",
    "Settings",
    "SettingsError",
    "Summary",
    "__version__",
    "analyze",
    "live",
    "replay",
    "train",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtphi' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
