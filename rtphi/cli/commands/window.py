"""`rtphi` alone: the window, on its start screen."""

import argparse

from rtphi.cli.monitoring import (
    give_results,
    say_no_summary,
    set_reach,
    stop_signals,
    tell,
    window_opens,
)
from rtphi.cli.options import (
    Commands,
    add_beside_options,
    add_network_options,
    add_participant_option,
    add_screenshot_option,
    add_settings_options,
    stated_beside,
    stated_measures,
    stated_settings,
)


def register(commands: Commands) -> None:
    about = "Open the window on its start screen: streams found, open a file, demo. The default."
    parser = commands.add_parser("window", help=about, description=about)
    add_participant_option(parser)
    add_screenshot_option(parser)
    parser.add_argument("--json", action="store_true", help="Print the last summary as JSON.")
    add_beside_options(parser)
    add_network_options(parser)
    add_settings_options(parser)
    parser.set_defaults(run=run, monitors=True)


def run(args: argparse.Namespace) -> None:
    settings = stated_settings(args)
    set_reach(args)
    from rtphi.outputs.failures import Failures
    from rtphi.outputs.paths import check_outputs

    check_outputs([args.screenshot], [args.config, *args.measures])
    measures = stated_measures(args)
    if window_opens(args.screenshot):
        from rtphi_gui.app import run_window

        failures = Failures()
        with stop_signals() as stop, failures:
            monitor = run_window(
                None,
                settings,
                measures=measures,
                measure_files=args.measures,
                screenshot=args.screenshot,
                stop=stop,
                participant=args.participant or "",
                beside=stated_beside(args),
                failures=failures,
            )
            if monitor:
                give_results(monitor, args)
            elif args.json:
                say_no_summary(args)
        failures.raise_any()
    else:
        from rtphi.cli.commands.streams import print_streams
        from rtphi.sources.lsl import find_streams

        print_streams(find_streams(), args.json)
        tell("These work in a terminal: rtphi demo, rtphi live, rtphi replay FILE.")
