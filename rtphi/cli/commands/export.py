"""`rtphi export`: a recording as FIF, EDF or BrainVision, or in a BIDS data set."""

import argparse
import sys
from pathlib import Path

from rtphi.cli.options import Commands, add_bad_option, add_reading_options, stated_settings
from rtphi.cli.progress import progress_bar
from rtphi.common.words import count
from rtphi.errors import SettingsError


def register(commands: Commands) -> None:
    """Add `rtphi export` and its options to the parser."""
    parser = commands.add_parser(
        "export",
        help="Convert a recording to FIF, EDF, BrainVision or BIDS.",
        description="Write a recording's EEG channels, unfiltered, with its marks and gaps. "
        "No file is ever overwritten.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="Any recording that rtphi reads.")
    parser.add_argument(
        "out",
        type=Path,
        metavar="OUT",
        help="The new file: .fif, .edf or .vhdr (BrainVision). With --bids, the data set's folder.",
    )
    bids = parser.add_argument_group("BIDS")
    bids.add_argument("--bids", action="store_true", help="Add it to a new or existing data set.")
    for flag, metavar, text in (
        ("--task", "NAME", "The task. Default: the run's plan or protocol."),
        ("--participant", "CODE", "The subject. Default: the run's participant."),
        ("--visit", "LABEL", "The session, if the data set has sessions."),
    ):
        bids.add_argument(flag, metavar=metavar, default="", help=text)
    add_reading_options(parser)
    add_bad_option(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Export the recording, and print what was written."""
    from rtphi.outputs.bids import BidsPlace, export_bids
    from rtphi.outputs.export import check_target, export
    from rtphi.runtime.pipeline import source_settings
    from rtphi.sources.files import open_recording

    settings = stated_settings(args)
    path = args.out
    if not args.bids:
        if args.task or args.participant or args.visit:
            raise SettingsError("--task, --participant and --visit are for BIDS. Add --bids.")
        check_target(path)
    with open_recording(args.file, settings) as recording, progress_bar("Exporting") as progress:
        settings = source_settings(recording.header, settings)
        if args.bids:
            place = BidsPlace(args.out, args.participant, args.task, args.visit)
            place = place.filled_from(recording).checked()
            path = place.path
            done = export_bids(recording, settings, place, progress)
        else:
            done = export(recording, settings, path, progress)
    for warning in done.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(
        f"Wrote {path}: {count(done.channels, 'EEG channel')}, {done.seconds:.1f} s, "
        f"{count(done.markers, 'marker')}, {count(done.gaps, 'gap')}."
    )
