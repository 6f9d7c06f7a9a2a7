"""`rtphi train`: neurofeedback on a stream, a file or the simulated headset."""

import argparse
import os
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rtphi.cli.monitoring import set_reach, tell
from rtphi.cli.options import Commands, positive, stated_measures, stated_settings
from rtphi.cli.sessions import add_source_options, check_source, run_session
from rtphi.common.words import count
from rtphi.errors import SettingsError
from rtphi.settings import Settings

if TYPE_CHECKING:
    from rtphi.sources.base import Recording


def register(commands: Commands) -> None:
    about = "Run neurofeedback on a stream, a file or the simulated headset."
    parser = commands.add_parser("train", help=about, description=about)
    parser.add_argument(
        "protocol",
        metavar="PROTOCOL",
        help="A built-in one, such as alpha or harmonic, or a .toml file: see 'rtphi protocol'.",
    )
    group = parser.add_argument_group("the training")
    for kind in ("baseline", "feedback"):
        group.add_argument(
            f"--{kind}", type=positive, metavar="SECONDS", help=f"The length of each {kind} block."
        )
    group.add_argument(
        "--sites",
        type=_pairs,
        default={},
        metavar="SITE=CHANNEL,…",
        help="Use these channels in place of the protocol's sites, such as C4=TP10.",
    )
    group.add_argument(
        "--display",
        choices=("garden", "circle", "dimmer"),
        help="What the participant sees, in place of the protocol's display.",
    )
    group.add_argument(
        "--music",
        type=Path,
        metavar="FILE",
        help="Let the feedback set the loudness of this MP3, Ogg, FLAC or WAV file, in place of "
        "the tone.",
    )
    group.add_argument(
        "--sham",
        type=Path,
        metavar="FILE",
        help="Feed back this earlier recording instead, or one from this folder of donors.",
    )
    group.add_argument(
        "--blind",
        type=Path,
        metavar="LIST.toml",
        help="Let a list from 'rtphi allocate' choose between real feedback and --sham, and hide "
        "the measures. A stream is then always recorded.",
    )
    add_source_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    _check_usage(args)
    stated = stated_settings(args)
    set_reach(args, local=args.demo)
    from rtphi.training.sites import MissingSitesError

    try:
        _train(args, stated)
    except MissingSitesError as error:
        offer = ",".join(map("=".join, {**args.sites, **error.nearest}.items()))
        remedy = f" To train there, give --sites {offer}" if error.nearest else ""
        raise SettingsError(f"{error}{remedy}") from None


def _train(args: argparse.Namespace, stated: Settings) -> None:
    from rtphi.protocols.protocol_file import load_protocol
    from rtphi.runtime.pipeline import source_settings
    from rtphi.runtime.replay import open_playable
    from rtphi.runtime.stream import LiveSource
    from rtphi.sources.simulator import Simulator
    from rtphi.training.runner import new_session
    from rtphi.training.wording import length_warning

    measures = stated_measures(args)
    written = load_protocol(args.protocol, measures)
    written = written.with_lengths(baseline=args.baseline, feedback=args.feedback)
    written = written.with_display(args.display or written.display)
    music = None
    if args.music:
        from rtphi.training.music import Music

        music = Music(args.music)
        written = replace(written, sound=True)
        if args.no_window:
            tell("No sound: the music needs the window. The training goes on without it.")
    named = {site.casefold() for site in written.sites}
    if strays := [site for site in args.sites if site.casefold() not in named]:
        sites = ", ".join(written.sites) or "none, so list its channels in a copy of it"
        raise SettingsError(f"--sites names {strays[0]!r}, but the protocol's sites are {sites}.")
    written = written.at_sites(args.sites)
    protocol = written.yielding_to(stated)
    settings = protocol.applied_to(stated)
    if overridden := settings.differences_from(written.applied_to(stated)):
        tell(f"Your flags or settings file override the protocol's {', '.join(overridden)}.")
    with ExitStack() as stack:
        recording: Recording | None = Simulator() if args.demo else None
        if args.replay:
            recording = stack.enter_context(open_playable(args.replay, settings))
        if args.sham:
            tell(f"Reading {args.sham}…")
        session = new_session(
            protocol,
            source_settings(recording.header, settings) if recording else settings,
            header=recording.header if recording else None,
            measures=measures,
            sham=args.sham,
            allocation=args.blind,
            participant=args.participant or "",
        )
        if recording and (warning := length_warning(protocol, recording.duration_s)):
            tell(warning)
        if session.notice:
            tell(session.notice)
        if moves := len(session.thresholds.repeated):
            tell(
                f"The recorded training has {count(moves, 'move')} of a threshold, to be repeated."
            )
        if session.blinded and not recording and args.record is None:
            args.record = ""  # nothing else keeps what the trial measures
        source = recording or LiveSource(args.name or None)
        inputs = args.sham, args.blind, args.music, Path(args.protocol)
        run_session(args, session, source, settings, measures, inputs, music)


def _pairs(text: str) -> dict[str, str]:
    pairs = [[name.strip() for name in pair.split("=")] for pair in text.split(",")]
    if not all(len(pair) == 2 and all(pair) for pair in pairs):
        raise argparse.ArgumentTypeError("give pairs such as F3=AF7,F4=AF8")
    return {pair[0]: pair[1] for pair in pairs}


def _check_usage(args: argparse.Namespace) -> None:
    check_source(args)
    if args.blind and not (args.participant and args.sham):
        raise SettingsError(
            "A blinded run needs --blind LIST.toml, --participant CODE and --sham FILE, all three."
        )
    if args.sham and args.replay and os.path.realpath(args.sham) == os.path.realpath(args.replay):
        raise SettingsError("--sham and --replay are one file, which is no sham. Give another.")
