"""`rtphi guide`: a timed run of conditions, with instructions, that ends on what changed."""

import argparse
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from rtphi.cli.monitoring import set_reach, tell
from rtphi.cli.options import Commands, stated_measures, stated_settings
from rtphi.cli.sessions import add_source_options, check_source, run_session

if TYPE_CHECKING:
    from rtphi.sources.base import Recording


def register(commands: Commands) -> None:
    about = "Guide a person through timed conditions, record them, and say what changed."
    parser = commands.add_parser("guide", help=about, description=about)
    parser.add_argument("plan", metavar="PLAN", help="eyes, arithmetic, or a .toml file.")
    parser.add_argument(
        "--copy", type=Path, metavar="COPY.toml", help="Only copy a built-in plan, to edit."
    )
    add_source_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    check_source(args)
    settings = stated_settings(args)
    set_reach(args, local=args.demo)
    from rtphi.protocols.plan import PLANS, load_plan
    from rtphi.runtime.replay import open_playable
    from rtphi.runtime.stream import LiveSource
    from rtphi.storage.toml_file import toml_text, write_new
    from rtphi.training.guide import Guide, head_following
    from rtphi.training.wording import length_warning

    plan = load_plan(args.plan)
    if args.copy:
        write_new(args.copy, toml_text(PLANS.get(args.plan, Path(args.plan))))
        print(f"Edit {args.copy}, then try it: rtphi guide {args.copy} --demo")
        return
    if args.record is None and not args.replay:
        args.record = ""
    with ExitStack() as stack:
        source: Recording | LiveSource = LiveSource(args.name or None)
        if args.demo:
            source = head_following(plan)
        elif args.replay:
            source = stack.enter_context(open_playable(args.replay, settings))
            if warning := length_warning(plan, source.duration_s):
                tell(warning)
        run_session(args, Guide(plan), source, settings, stated_measures(args), [Path(args.plan)])
