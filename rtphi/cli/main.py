"""The `rtphi` command: parse, run, and turn errors into a message and an exit status."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from typing import NoReturn

from rtphi.cli.monitoring import say_no_summary, tell
from rtphi.cli.standard_streams import json_alone, standard_streams
from rtphi.errors import InputError, SettingsError
from rtphi.version import __version__

_COMMAND_MODULES = (
    "demo",
    "connect",
    "streams",
    "live",
    "replay",
    "play",
    "analyze",
    "runs",
    "export",
    "study",
    "guide",
    "train",
    "trial",
    "window",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\nSee '{self.prog} --help'.\n")


class _Terminated(KeyboardInterrupt):
    pass


def _terminate(*_: object) -> NoReturn:
    raise _Terminated


def build_parser() -> argparse.ArgumentParser:
    """Build the argument parser, with every command in `rtphi.cli.commands`."""
    parser = _Parser(
        prog="rtphi",
        description="A live EEG monitor of theta and alpha peaks, their ratio, the Phi Coupling "
        "Index and anterior-posterior convergence. With no command, it opens the window.",
        epilog="New here? Try 'rtphi demo'. rtphi is a research tool, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"rtphi {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in _COMMAND_MODULES:
        import_module(f"rtphi.cli.commands.{name}").register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 when done, 1 for unusable input, 2 for wrong usage.

    Ctrl-C or SIGTERM is the normal end of a monitor. Any other command that is stopped so
    has the status 128 plus the signal's number.
    """
    # Our products are small, and idle BLAS threads spin. NumPy reads this when it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "window")
    with standard_streams():
        args = build_parser().parse_args(words)
        with json_alone(for_good=argv is None) if getattr(args, "json", False) else nullcontext():
            return _run(args)
    return 0  # the reader of our output has gone


def _run(args: argparse.Namespace) -> int:
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        args.run(args)
    except InputError as error:
        tell(str(error))
        return 2 if isinstance(error, SettingsError) else 1
    except KeyboardInterrupt as stop:
        if not getattr(args, "monitors", False):
            tell("Stopped before the work was done.")
            return 128 + (signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT)
        say_no_summary(args)
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
