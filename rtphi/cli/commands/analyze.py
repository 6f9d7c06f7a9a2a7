"""`rtphi analyze`: a whole file at full speed."""

import argparse
from contextlib import ExitStack, closing
from pathlib import Path

from rtphi.cli.options import Commands, add_result_options, add_settings_options, stated_settings
from rtphi.cli.progress import progress_bar


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "analyze",
        help="run a whole file at full speed, and print its summary",
        description="Run a whole file, and print each measure beside its chance level.",
    )
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="EDF, BDF, BrainVision, EEGLAB, FIF, XDF or text."
    )
    add_result_options(parser)
    add_settings_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    settings = stated_settings(args)

    from rtphi.outputs.csv import CsvOutput
    from rtphi.outputs.paths import check_outputs
    from rtphi.outputs.summary_text import print_summary
    from rtphi.pipeline import analyze

    check_outputs([args.csv, args.report], [args.file, args.config])
    with ExitStack() as stack:
        table = stack.enter_context(closing(CsvOutput(args.csv))) if args.csv else None
        progress = stack.enter_context(progress_bar("Analysing"))
        summary = analyze(args.file, settings, on_frame=table.write if table else None, progress=progress)
    print_summary(summary, args.json)
