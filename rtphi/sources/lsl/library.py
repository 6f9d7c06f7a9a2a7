"""pylsl, for all of rtphi to import from here: a file needs no LSL, so loading it may fail."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

from rtphi.errors import InputError

__all__ = ["is_loaded", "pylsl"]


class _Absent(type):
    """Stands in for pylsl and every name in it. It may be named, but a call says the remedy."""

    def __getattr__(cls, name: str) -> "_Absent":
        if name.startswith("_"):
            raise AttributeError(name)
        return cls

    def __call__(cls, *_: object, **__: object) -> NoReturn:
        remedy = {
            "win32": "Install Microsoft's Visual C++ Redistributable (x64)",
            "darwin": "Run 'brew install labstreaminglayer/tap/lsl'",
        }.get(sys.platform, "Install liblsl, and set PYLSL_LIB to its file")
        raise InputError(
            f"The LSL library cannot be loaded, so files work but streams do not. {remedy}, "
            "or reinstall pylsl."
        )


def _imported() -> Any:
    try:
        return import_module("pylsl")
    except RuntimeError:
        if sys.platform != "win32":
            raise
    # PyQt5 ships the Visual C++ runtime that liblsl needs, and puts it on the search path.
    # That copy is old and would hide the system's, so it is the second choice.
    import_module("PyQt5")
    return import_module("pylsl")


def load() -> Any:
    """Import pylsl, able to receive every format. Return a stand-in if it cannot be loaded."""
    try:
        module = _imported()
    except (ImportError, RuntimeError):
        return _Absent("pylsl", (Exception,), {})
    # On Windows pylsl refuses int64, though the liblsl that it ships reads it.
    module.lib.fmt2pull_sample[module.cf_int64] = module.lib.lib.lsl_pull_sample_l
    module.lib.fmt2pull_chunk[module.cf_int64] = module.lib.lib.lsl_pull_chunk_l
    return module


if TYPE_CHECKING:
    import pylsl
else:
    pylsl = load()

is_loaded = not isinstance(pylsl, _Absent)
