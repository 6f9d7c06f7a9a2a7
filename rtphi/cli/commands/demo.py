"""`rtphi demo`: monitor the simulated headset through real LSL."""

import argparse

from rtphi.cli.monitoring import demo_source, run_monitor, set_reach
from rtphi.cli.options import Commands, add_monitor_options, stated_settings


def register(commands: Commands) -> None:
    about = "Monitor a simulated 64-channel headset through real LSL, kept on this machine."
    parser = commands.add_parser("demo", help=about, description=about)
    add_monitor_options(parser, peers=False)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    settings = stated_settings(args)
    set_reach(args, local=True)
    with demo_source() as source:
        run_monitor(args, source, settings)
