"""`rtphi analyze`: a whole file at full speed."""

import argparse
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from pathlib import Path

from rtphi.cli.options import Commands, add_result_options, add_settings_options, stated_settings
from rtphi.cli.progress import progress_bar
from rtphi.errors import SettingsError


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "analyze",
        help="Run a whole file at full speed, and print its summary.",
        description="Run a whole file, and print each measure beside its chance level.",
    )
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="EDF, BDF, BrainVision, EEGLAB, FIF, XDF or text."
    )
    parser.add_argument(
        "--extras",
        action="store_true",
        help="With --json: add the papers' costlier analyses, which a report also shows.",
    )
    add_result_options(parser)
    add_settings_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    settings = stated_settings(args)
    if args.extras and not args.json:
        raise SettingsError("--extras adds to the JSON. Give --json too, or use --report.")

    from rtphi.analysis.collector import Collector
    from rtphi.engine.frame import Frame
    from rtphi.outputs.csv import CsvOutput
    from rtphi.outputs.paths import check_outputs
    from rtphi.outputs.summary_text import print_summary
    from rtphi.pipeline import analyze

    check_outputs([args.csv, args.report], [args.file, args.config])
    collector = Collector() if args.report or args.extras else None
    with ExitStack() as stack:

        @cache
        def table() -> CsvOutput:
            """Opened by the first frame, so that an unusable file costs no earlier table."""
            return stack.enter_context(closing(CsvOutput(args.csv)))

        def on_frame(frame: Frame) -> None:
            if args.csv:
                table().write(frame)
            if collector:
                collector.write(frame)

        summary = analyze(
            args.file,
            settings,
            on_frame=on_frame if args.csv or collector else None,
            progress=stack.enter_context(progress_bar("Analysing")),
        )
    if collector:
        from rtphi.analysis.extras import measure_extras

        extras = measure_extras(collector, summary)
        if args.report:
            from rtphi.analysis.report import write_report

            write_report(args.report, collector, summary, extras)
        if args.extras:
            summary = replace(summary, extras={"extras": extras.to_dict()})
    print_summary(summary, args.json)
