"""Standard output and error, which may be files, or pipes whose reader has gone."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from rtphi.outputs.failures import is_closed_pipe


@contextmanager
def standard_streams() -> Iterator[None]:
    """Write redirected output as UTF-8 whatever the code page, and end quietly at a closed pipe."""
    streams = [each for each in (sys.stdout, sys.stderr) if isinstance(each, io.TextIOWrapper)]
    for stream in streams:
        stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        with unless_closed(sys.stdout):
            yield
    finally:
        for stream in streams:
            with unless_closed(stream):
                stream.flush()


@contextmanager
def unless_closed(stream: TextIO) -> Iterator[None]:
    """Leave the block quietly if that stream turns out to have no reader."""
    try:
        yield
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        # What is left in its buffer would fail again when Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
