"""`rtphi runs`: list the library's runs, or add a folder of recordings to it."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from rtphi.cli.monitoring import tell
from rtphi.cli.options import Commands
from rtphi.cli.progress import progress_bar
from rtphi.common.words import ABSENT, clock, plain

if TYPE_CHECKING:
    from rtphi.library.entry import RunEntry

FORMAT = 1


def register(commands: Commands) -> None:
    about = "List the runs that were recorded on this machine, the newest first."
    parser = commands.add_parser("runs", help=about, description=about)
    parser.add_argument("--participant", metavar="CODE", help="List only this person's runs.")
    parser.add_argument(
        "--add", type=Path, metavar="FOLDER", help="First add the XDF recordings in this folder."
    )
    parser.add_argument("--json", action="store_true", help="Print the list as JSON.")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from rtphi.common.json_values import print_json
    from rtphi.library.index import list_runs

    if args.add:
        _add(args.add)
    runs, warning = list_runs(args.participant)
    if warning:
        tell(warning)
    if args.json:
        print_json({"format": FORMAT, "runs": [entry.to_dict() for entry in runs]})
    elif runs:
        print("\n".join(map(_text, runs)))
    else:
        whose = f" of {plain(args.participant)}" if args.participant else ""
        tell(f"No run{whose} is listed. Record with --record, or give --add FOLDER.")


def _add(folder: Path) -> None:
    from rtphi.api.earlier_runs import add_folder

    with progress_bar("Measuring") as progress:
        added = add_folder(folder, progress)
    for refusal in added.refusals:
        tell(f"Left out: {refusal}")
    tell(str(added))


def _text(entry: "RunEntry") -> str:
    parts = (
        f"{entry.started:%Y-%m-%d %H:%M}",
        entry.participant or ABSENT,
        entry.what,
        clock(entry.seconds),
    )
    file = f"Missing: {entry.file}" if entry.missing else str(entry.file)
    return "\n    ".join([" · ".join(map(plain, parts)), plain(entry.result), file])
