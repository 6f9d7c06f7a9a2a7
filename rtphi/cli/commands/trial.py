"""`rtphi protocol`, `allocate` and `reveal`: what comes before a training, and after."""

import argparse
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from rtphi.cli.monitoring import tell
from rtphi.cli.options import Commands, add_measures_option, stated_measures
from rtphi.errors import InputError, SettingsError

if TYPE_CHECKING:
    from rtphi.measures.user import UserMeasure
    from rtphi.training.recorded import RecordedTraining


def register(commands: Commands) -> None:
    about = "List the built-in protocols, show one, or copy it to edit."
    parser = commands.add_parser("protocol", help=about, description=about)
    parser.add_argument("name", nargs="?", metavar="NAME", help="The protocol to show.")
    parser.add_argument(
        "copy", nargs="?", type=Path, metavar="COPY.toml", help="A new file to copy it to."
    )
    parser.set_defaults(run=_protocol)

    about = "Make the allocation list of a blinded trial."
    parser = commands.add_parser("allocate", help=about, description=about)
    parser.add_argument("list", type=Path, metavar="LIST.toml", help="A new file.")
    parser.add_argument(
        "--participants", type=int, required=True, metavar="N", help="Half of them get sham."
    )
    parser.add_argument(
        "--seed", type=int, help="The same seed gives the same arms; by default it is random."
    )
    parser.set_defaults(run=_allocate)

    about = "Show each participant's arm, once a blinded trial is over."
    parser = commands.add_parser("reveal", help=about, description=about)
    parser.add_argument("list", type=Path, metavar="LIST.toml", help="From 'rtphi allocate'.")
    parser.add_argument(
        "recordings",
        nargs="*",
        type=Path,
        metavar="RECORDING",
        help="Of blinded runs: also show each block against the baseline.",
    )
    parser.add_argument("--json", action="store_true", help="Print it as JSON.")
    add_measures_option(parser)
    parser.set_defaults(run=_reveal)


def _protocol(args: argparse.Namespace) -> None:
    from rtphi.protocols.protocol_file import BUILT_IN, load_protocol
    from rtphi.storage.toml_file import write_new

    if args.name is None:
        for name in BUILT_IN:
            print(f"{name:13}{load_protocol(name).description}")
        print("\nTo make your own: rtphi protocol harmonic mine.toml")
    elif args.name not in BUILT_IN:
        raise SettingsError(f"There is no protocol {args.name!r}. Use {', '.join(BUILT_IN)}.")
    elif args.copy:
        write_new(args.copy, BUILT_IN[args.name].read_text(encoding="utf-8"))
        print(f"Edit {args.copy}, then try it: rtphi train {args.copy} --demo")
    else:
        print(BUILT_IN[args.name].read_text(encoding="utf-8"), end="")


def _allocate(args: argparse.Namespace) -> None:
    from rtphi.training.allocation import write_allocation

    codes = write_allocation(args.list, args.participants, args.seed).participants
    print(
        f"{args.list} allocates {codes[0]} to {codes[-1]}. Take them in that order:\n"
        f"rtphi train PROTOCOL --blind {args.list} --participant {codes[0]} --sham EARLIER.xdf"
    )


def _reveal(args: argparse.Namespace) -> None:
    from rtphi.common.json_values import print_json
    from rtphi.training.allocation import FORMAT, read_allocation

    arms = read_allocation(args.list).arms()
    measures = stated_measures(args)
    trainings = {path: _blinded_training(path, arms, measures) for path in args.recordings}
    if args.json:
        recordings = [
            {
                "file": str(path),
                "participant": training.participant,
                "arm": arms[training.participant],
                "protocol": training.protocol.to_dict(),
                "blocks": [asdict(block) for block in training.blocks],
            }
            for path, training in trainings.items()
        ]
        print_json({"format": FORMAT, "arms": arms, "recordings": recordings})
        return
    for participant, arm in arms.items():
        print(f"{participant}  {arm}")
        for path, training in trainings.items():
            if training.participant == participant:
                _print_blocks(path, training)


def _blinded_training(
    path: Path, arms: dict[str, str], measures: "Sequence[UserMeasure]"
) -> "RecordedTraining":
    from rtphi.training.recorded import read_training

    tell(f"Reading {path}…")
    training = read_training(path, measures)
    if not training.blinded or training.participant not in arms:
        raise InputError(f"{path} is not a blinded run of anyone on this list. Leave it out.")
    return training


def _print_blocks(path: Path, training: "RecordedTraining") -> None:
    from rtphi.training.wording import result_phrases

    print(f"  {path}: {training.figure.title}")
    for block in training.blocks:
        figures = ", ".join(result_phrases(training.figure, block))
        print(f"    {block.kind:9}{block.seconds:5.0f} s  {figures}")
