"""`rtphi live`: monitor an LSL stream."""

import argparse

from rtphi.cli.monitoring import run_monitor, set_reach
from rtphi.cli.options import Commands, add_beside_options, add_monitor_options, stated_settings


def register(commands: Commands) -> None:
    about = "Monitor an LSL stream."
    parser = commands.add_parser("live", help=about, description=about)
    parser.add_argument(
        "name",
        nargs="?",
        metavar="NAME",
        help="The stream's name, source id or uid. With one EEG stream around, none is needed.",
    )
    add_beside_options(parser)
    add_monitor_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    settings = stated_settings(args)
    set_reach(args)
    from rtphi.runtime.stream import LiveSource

    run_monitor(args, LiveSource(args.name or None), settings)
