"""`rtphi replay`: monitor a file."""

import argparse
from pathlib import Path

from rtphi.cli.monitoring import run_monitor, set_reach
from rtphi.cli.options import Commands, add_monitor_options, non_negative, stated_settings


def register(commands: Commands) -> None:
    about = "Monitor a file as if it were live."
    parser = commands.add_parser("replay", help=about, description=about)
    parser.add_argument("file", type=Path, metavar="FILE", help="A recording of EEG.")
    parser.add_argument(
        "--speed",
        type=non_negative,
        default=1.0,
        metavar="X",
        help="So many times real time; 0 is as fast as possible.",
    )
    parser.add_argument(
        "--start", type=non_negative, default=0.0, metavar="SECONDS", help="Begin at this time."
    )
    add_monitor_options(parser, peers=False)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    settings = stated_settings(args)
    set_reach(args)
    from rtphi.runtime.replay import open_playable

    with open_playable(args.file, settings, args.start) as recording:
        run_monitor(args, recording, settings, speed=args.speed, start_s=args.start, file=args.file)
