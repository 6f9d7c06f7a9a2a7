"""`rtphi streams`: list the LSL streams in sight."""

import argparse
import re
from typing import TYPE_CHECKING

from rtphi.cli.monitoring import set_reach, tell
from rtphi.cli.options import Commands, add_network_options, positive

if TYPE_CHECKING:
    from rtphi.sources.lsl import StreamFound

FORMAT = 1


def register(commands: Commands) -> None:
    about = "List the LSL streams in sight, and say which can be monitored."
    parser = commands.add_parser("streams", help=about, description=about)
    parser.add_argument(
        "--wait", type=positive, default=1.5, metavar="SECONDS", help="How long to look."
    )
    parser.add_argument("--json", action="store_true", help="Print the list as JSON.")
    add_network_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    set_reach(args)
    from rtphi.sources.lsl import find_streams

    print_streams(find_streams(args.wait), args.json)


def print_streams(streams: "list[StreamFound]", as_json: bool = False) -> None:
    """Print the streams on stdout. If there are none, print what to check on stderr."""
    from rtphi.common.json_values import print_json
    from rtphi.sources.lsl.finder import what_to_check

    if as_json:
        print_json({"format": FORMAT, "streams": list(map(_as_json, streams))})
    else:
        for stream in streams:
            print(f"{stream}\n    {stream.problem or _how_to_monitor(stream, streams)}")
    if not streams:
        tell(f"No LSL stream is in sight. {what_to_check()}")


def _how_to_monitor(stream: "StreamFound", streams: "list[StreamFound]") -> str:
    usable = [other for other in streams if not other.problem]
    for key in (stream.name, stream.source_id):
        unique = sum(key in (other.name, other.source_id) for other in usable) == 1
        if unique and re.fullmatch(r"\w[\w .:()#+-]*", key):
            word = f'"{key}"' if re.search(r"[ ()#]", key) else key
            return f"Can be monitored: rtphi live {word}"
    return f"Can be monitored: rtphi live {stream.uid}"


def _as_json(stream: "StreamFound") -> dict[str, object]:
    return {
        "name": stream.name,
        "type": stream.kind,
        "source_id": stream.source_id,
        "uid": stream.uid,
        "host": stream.host,
        "channels": stream.channel_count,
        "rate_hz": stream.rate_hz,
        "can_monitor": not stream.problem,
        "problem": stream.problem or None,
    }
