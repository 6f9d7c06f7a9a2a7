"""A live EEG monitor. The names in `__all__` are the public API; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtphi.errors import InputError, SettingsError
from rtphi.settings import Settings
from rtphi.version import __version__

if TYPE_CHECKING:
    from rtphi.api.analysis import analyze, table
    from rtphi.api.monitor import live, replay
    from rtphi.api.train import train
    from rtphi.engine.engine import Engine
    from rtphi.measures.user import measure
    from rtphi.results.frame import Frame
    from rtphi.results.summary import Summary

# Loaded on first use, so that `rtphi --help` does not wait for NumPy, SciPy and MNE.
_HOMES = {
    "Engine": "rtphi.engine.engine",
    "Frame": "rtphi.results.frame",
    "Summary": "rtphi.results.summary",
    "analyze": "rtphi.api.analysis",
    "live": "rtphi.api.monitor",
    "measure": "rtphi.measures.user",
    "replay": "rtphi.api.monitor",
    "table": "rtphi.api.analysis",
    "train": "rtphi.api.train",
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
    "measure",
    "replay",
    "table",
    "train",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtphi' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
