"""`rtphi study`: many recordings, and what differs between their conditions."""

import argparse
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from rtphi.cli.monitoring import tell
from rtphi.cli.options import (
    Commands,
    add_result_options,
    add_settings_options,
    job_count,
    stated_settings,
)
from rtphi.cli.progress import progress_bar
from rtphi.outputs.failures import Failures


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "study",
        help="Analyse many files, and compare conditions.",
        description="Analyse many recordings, compare their conditions, and correlate the measures "
        "with the table's other columns. Of trainings, show learning within and across visits. "
        "A file that fails is listed, and the rest go on.",
    )
    parser.add_argument(
        "table",
        type=Path,
        metavar="TABLE.csv|FOLDER",
        help="A table with the column file (relative to it), and optionally subject, condition "
        "and any others; theta_centroid_hz and alpha_centroid_hz may stand in for file. "
        "Or a folder of recordings, or a BIDS data set.",
    )
    parser.add_argument(
        "--jobs", type=job_count, metavar="N", help="Files to analyse at once. Default: one a core."
    )
    parser.add_argument(
        "--dask",
        type=_address,
        metavar="ADDRESS",
        help="Run on the Dask cluster of this scheduler, in place of --jobs. Its workers need "
        "rtphi, and the files under the same paths.",
    )
    parser.add_argument(
        "--extras",
        action="store_true",
        help="Add the slower analyses, such as phase locking and "
        "travelling waves, as --report does.",
    )
    parser.add_argument(
        "--reveal",
        type=Path,
        metavar="LIST.toml",
        help="The allocation list of a blinded trial that is over: compare real with sham.",
    )
    add_result_options(parser, row="recording")
    add_settings_options(parser)
    parser.set_defaults(run=run)


def _address(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("give the scheduler's address, as tcp://HOST:PORT")
    return text.strip()


def run(args: argparse.Namespace) -> None:
    settings = stated_settings(args)

    from rtphi.common.json_values import print_json
    from rtphi.outputs.paths import check_outputs
    from rtphi.study.bids import read_data_set
    from rtphi.study.outputs import text_lines, write_csv
    from rtphi.study.study import run_study
    from rtphi.study.table import read_study
    from rtphi.training.allocation import read_allocation
    from rtphi.training.recorded import revealed

    reveal = partial(revealed, read_allocation(args.reveal)) if args.reveal else None
    table = read_data_set(args.table) or read_study(args.table)
    inputs = [args.table, args.config, args.reveal, *args.measures]
    inputs += [entry.path for entry in table.entries]
    check_outputs([args.csv, args.report], inputs)
    with ExitStack() as stack:
        cluster = None
        if args.dask:
            from rtphi.study.cluster import on_cluster

            cluster = stack.enter_context(on_cluster(args.dask))
        progress = stack.enter_context(progress_bar(f"Analysing {len(table.entries)} recordings"))
        with_extras = args.extras or args.report is not None
        study = run_study(
            table,
            settings,
            measure_files=args.measures,
            with_extras=with_extras,
            jobs=args.jobs,
            progress=progress,
            reveal=reveal,
            cluster=cluster,
        )
    failures = Failures()
    if args.csv:
        with failures:
            write_csv(args.csv, study)
    if args.report:
        from rtphi.study.report.page import write_study_report

        with failures:
            write_study_report(args.report, study)
    with failures:
        if args.json:
            for row in study.failed:
                tell(f"left out: {row.reason}")
            print_json(study.to_dict())
        else:
            print("\n".join(text_lines(study)))
    failures.raise_any()
