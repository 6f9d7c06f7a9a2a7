"""`rtphi analyze`: a whole file at full speed."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from rtphi.cli.options import (
    Commands,
    add_result_options,
    add_settings_options,
    job_count,
    non_negative,
    positive,
    stated_measures,
    stated_settings,
)
from rtphi.cli.progress import progress_bar
from rtphi.errors import SettingsError
from rtphi.outputs.failures import Failures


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
    parser.add_argument(
        "--start", type=non_negative, default=0.0, metavar="S", help="Begin at this time."
    )
    parser.add_argument("--stop", type=positive, metavar="S", help="End at this time.")
    parser.add_argument(
        "--jobs",
        type=job_count,
        metavar="N",
        help="Processes for a file of ten minutes or more. Default: one a core, up to four. "
        "--csv, --report, --extras and --measures need one process.",
    )
    add_result_options(parser)
    add_settings_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    settings = stated_settings(args)
    if args.extras and not args.json:
        raise SettingsError("--extras adds to the JSON. Give --json too, or use --report.")

    from rtphi.api.analysis import analyze
    from rtphi.common.json_values import print_json
    from rtphi.outputs.csv import WholeCsv
    from rtphi.outputs.paths import check_outputs
    from rtphi.outputs.summary_text import print_summary
    from rtphi.report.collector import Collector
    from rtphi.results.frame import Frame

    check_outputs([args.csv, args.report], [args.file, args.config, *args.measures])
    collector = Collector() if args.report or args.extras else None
    failures = Failures()
    with ExitStack() as stack:
        table = stack.enter_context(WholeCsv(args.csv, args.csv_markers)) if args.csv else None

        def on_frame(frame: Frame) -> None:
            if table and not failures:
                with failures:
                    table.write(frame)
            if collector:
                collector.write(frame)

        summary = analyze(
            args.file,
            settings,
            measures=stated_measures(args),
            on_frame=on_frame if args.csv or collector else None,
            progress=stack.enter_context(progress_bar("Analysing")),
            start_s=args.start,
            stop_s=args.stop,
            jobs=args.jobs,
        )
        with failures:
            stack.close()
    if collector:
        from rtphi.report.extras import measure_extras

        extras = measure_extras(collector, summary)
        if args.report:
            from rtphi.report.recording_page import write_report

            with failures:
                write_report(args.report, collector, summary, extras)
    with failures:
        if args.extras:
            print_json(summary.to_dict() | {"extras": extras.to_dict()})
        else:
            print_summary(summary, args.json)
    failures.raise_any()
