"""`rtphi demo`: monitor the simulated headset through real LSL."""

import argparse
from typing import TYPE_CHECKING

from rtphi.cli.monitoring import demo_source, run_monitor, set_reach
from rtphi.cli.options import Commands, add_beside_options, add_monitor_options, stated_settings

if TYPE_CHECKING:
    from rtphi_gui.window import MainWindow


def register(commands: Commands) -> None:
    about = "Monitor a simulated 64-channel headset through real LSL, kept on this machine."
    parser = commands.add_parser("demo", help=about, description=about)
    add_beside_options(parser)
    add_monitor_options(parser, peers=False)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    settings = stated_settings(args)
    set_reach(args, local=True)
    with demo_source() as source:
        run_monitor(args, source, settings, prepare_window=_open_on_measures)


def _open_on_measures(window: "MainWindow") -> None:
    """Skip the Signal view, on which a stream opens: a simulated headset needs no fitting."""
    window.dashboard.show_view(window.dashboard.measures)
