"""Standard output and error, which may be files, or pipes whose reader has gone."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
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
def json_alone(for_good: bool) -> Iterator[None]:
    """Keep standard output for JSON, and send whatever else is printed to standard error.

    `for_good` also diverts C libraries, child processes, and what is printed as the process ends.
    """
    from rtphi.common.json_values import json_streams

    with ExitStack() as stack:
        stream = sys.stdout
        if for_good and stream is sys.__stdout__ and stream and sys.stderr:
            stream = stack.enter_context(os.fdopen(os.dup(1), "w", encoding="utf-8"))
            os.dup2(2, 1)
        else:
            stack.enter_context(redirect_stdout(sys.stderr))
        json_streams.append(stream)
        stack.callback(json_streams.pop)
        yield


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
