"""`rtphi export`: a recording as FIF, EDF or BrainVision."""

import argparse
import sys
from pathlib import Path

from rtphi.cli.options import Commands, add_bad_option, add_reading_options, stated_settings
from rtphi.cli.progress import progress_bar
from rtphi.common.words import count


def register(commands: Commands) -> None:
    """Add `rtphi export` and its options to the parser."""
    parser = commands.add_parser(
        "export",
        help="Convert a recording to FIF, EDF or BrainVision.",
        description="Write a recording's EEG channels, unfiltered, with its marks and gaps. "
        "No file is ever overwritten.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="Any recording that rtphi reads.")
    parser.add_argument(
        "out", type=Path, metavar="OUT", help="The new file: .fif, .edf or .vhdr (BrainVision)."
    )
    add_reading_options(parser)
    add_bad_option(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Export the recording, and print what was written."""
    from rtphi.outputs.export import check_target, export
    from rtphi.runtime.pipeline import source_settings
    from rtphi.sources.files import open_recording

    settings = stated_settings(args)
    check_target(args.out)
    with open_recording(args.file, settings) as recording, progress_bar("Exporting") as progress:
        done = export(recording, source_settings(recording.header, settings), args.out, progress)
    for warning in done.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(
        f"Wrote {args.out}: {count(done.channels, 'EEG channel')}, {done.seconds:.1f} s, "
        f"{count(done.markers, 'marker')}, {count(done.gaps, 'gap')}."
    )
