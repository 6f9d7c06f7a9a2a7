"""Silences a library for a while, from any number of threads at once."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager


class SharedContext:
    """Enters a context with the first thread that comes, and leaves it with the last that goes.

    Warning filters and log levels belong to the whole process. If two threads each saved and
    restored them, the one that left last would restore the other's changes for good.
    """

    def __init__(self, context: Callable[[], AbstractContextManager[object]]) -> None:
        self._context = context
        self._lock = threading.Lock()
        self._stack = ExitStack()
        self._users = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._stack.enter_context(self._context())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._stack.close()


def _mne_errors_only() -> AbstractContextManager[object]:
    import mne

    context: AbstractContextManager[object] = mne.use_log_level("error")
    return context


unshown_warnings = SharedContext(lambda: warnings.catch_warnings(record=True))
"""A context in which no warning is printed. Changes to the filters are undone at its end."""
_mne_log = SharedContext(_mne_errors_only)


@contextmanager
def quiet_mne() -> Iterator[None]:
    """Keep MNE from logging anything but errors, and ignore all warnings."""
    with _mne_log, unshown_warnings:
        warnings.simplefilter("ignore")
        yield
