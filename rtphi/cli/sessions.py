"""What `rtphi train` and `rtphi guide` have in common."""

import argparse
import math
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rtphi.cli.monitoring import run_monitor, tell
from rtphi.cli.options import add_beside_options, add_monitor_options, non_negative
from rtphi.common.words import plain
from rtphi.errors import SettingsError
from rtphi.settings import Settings

if TYPE_CHECKING:
    from rtphi.measures.user import UserMeasure
    from rtphi.runtime.control import RunControl
    from rtphi.runtime.stream import LiveSource
    from rtphi.sources.base import Recording
    from rtphi.training.music import Music
    from rtphi.training.session import Session
    from rtphi_gui.window import MainWindow

_BAR_CELLS = 10


def add_source_options(parser: argparse.ArgumentParser) -> None:
    """Add the choice of a stream, a file or the demo, and all the options of a monitor."""
    parser.add_argument(
        "name",
        nargs="?",
        metavar="NAME",
        help="The stream's name, source id or uid. With one EEG stream around, none is needed.",
    )
    group = parser.add_argument_group("with no headset")
    source = group.add_mutually_exclusive_group()
    source.add_argument("--replay", type=Path, metavar="FILE", help="Run on a recording.")
    source.add_argument("--demo", action="store_true", help="Run on the simulated headset.")
    group.add_argument(
        "--speed",
        type=non_negative,
        metavar="X",
        help="So many times real time; 0 is as fast as possible.",
    )
    add_beside_options(parser)
    add_monitor_options(parser)


def check_source(args: argparse.Namespace) -> None:
    played = args.replay or args.demo
    if played and args.name:
        raise SettingsError(f"Give the stream {args.name!r} or --replay or --demo, not two.")
    if args.speed is not None and not played:
        raise SettingsError("A stream has its own pace: --speed needs --replay or --demo.")


def run_session(
    args: argparse.Namespace,
    session: "Session",
    source: "Recording | LiveSource",
    settings: Settings,
    measures: "Sequence[UserMeasure]",
    inputs: Iterable[Path | None],
    music: "Music | None" = None,
) -> None:
    """Run a training or a guided run on a source, in the window or the terminal, until it ends."""
    from rtphi.training.runner import SessionRunner

    runners: list[SessionRunner] = []
    args.participant = session.participant or args.participant  # as the allocation list spells it

    def prepare_monitor(monitor: "RunControl") -> None:
        announced = monitor.status.live or args.outlet is not None
        runners.append(SessionRunner(session, monitor, announced=announced, ends_run=True))

    def prepare_window(window: "MainWindow") -> None:
        from rtphi_gui.training.control import SessionControl

        control = SessionControl(window, runners[0], music=music)
        if control.display_problem:
            tell(control.display_problem)
        if (problem := control.speaker.problem) and session.sound:
            tell(f"No sound: {problem}. The {session.what} goes on without it.")

    run_monitor(
        args,
        source,
        settings,
        measures=measures,
        speed=1.0 if args.speed is None else args.speed,
        file=args.replay,
        inputs=[path for path in inputs if path],
        extras=session.extras,
        prepare_monitor=prepare_monitor,
        prepare_window=prepare_window,
        terminal_line=lambda: _line(session, runners[0].monitor.status.state == "running"),
    )


def _line(session: "Session", flowing: bool) -> str:
    """Describe a session's progress in one line for the terminal.

    A log prints the line whenever it changes, so there it has no countdown or feedback bar.
    """
    from rtphi.training.wording import arm_text, block_text, signal_text

    now = session.progress
    if now.phase != "running":
        return ""
    parts = [arm_text(session), block_text(session, now)]
    if not session.extras:
        parts.append(plain(now.block.instruction))
    if not flowing:
        parts.append("paused until the signal is back")
    elif sys.stderr.isatty():
        parts.append(f"{math.ceil(now.left_s)} s left")
        if now.feedback is not None and not session.blinded:
            bar = ("#" * round(now.feedback * _BAR_CELLS)).ljust(_BAR_CELLS, ".")
            parts.append(f"[{bar}] {'REWARD' if now.reward else '      '}")
        parts.append(signal_text(session, now))
    elif not now.left_s and now.frozen and now.block.kind == "baseline":
        parts.append("it goes on until there is usable signal")
    return " · ".join(filter(None, parts))
