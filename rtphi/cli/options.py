"""The options that several commands share."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from rtphi.common.words import plain
from rtphi.errors import SettingsError
from rtphi.settings import PRESETS, RULES, Settings

if TYPE_CHECKING:
    from rtphi.measures.user import UserMeasure
    from rtphi.sources.lsl.choice import StreamChoice

    Commands: TypeAlias = argparse._SubParsersAction[Any]
else:
    Commands = Any

_READING = {
    "--channels": ("channels", "A,B,..."),
    "--units": ("units", "uV|mV|V|nV"),
    "--scale": ("scale_uv", "UV"),
    "--rate": ("rate_hz", "HZ"),
}
_MEASURING = {
    "--reference": ("reference", "REF"),
    "--reject": ("reject_uv", "UV|off"),
    "--blinks": ("blinks", "reject|remove"),
    "--bad": ("bad", "A,B,..."),
    "--conditions": ("conditions", "A,B,..."),
    "--epsilon": ("epsilon", "E"),
    "--focus": ("focus", "CHANNEL"),
}


def job_count(text: str) -> int:
    """Parse an argument as a number of processes."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number from 1 up, not {text!r}")
    return int(text)


def positive(text: str) -> float:
    """Parse an argument as a finite number above 0."""
    if (value := non_negative(text)) == 0:
        raise argparse.ArgumentTypeError("give a number above 0")
    return value


def non_negative(text: str) -> float:
    """Parse an argument as a finite number from 0 up."""
    try:
        value = float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"give a positive number, not {text}")
    return value


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add --channels, --units, --scale and --rate, which correct what a source says of itself."""
    _add_flags(parser.add_argument_group("what the source omits or gets wrong"), _READING)


def add_bad_option(parser: argparse.ArgumentParser) -> None:
    """Add --bad, for a command that has no other setting of the cleaning."""
    _add_flags(parser.add_argument_group("marks"), {"--bad": _MEASURING["--bad"]})


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    """Add every option that `stated_settings` and `stated_measures` read."""
    add_reading_options(parser)
    group = parser.add_argument_group("settings (flags override the file, and the file the preset)")
    group.add_argument("--preset", choices=PRESETS, help="The recipe of the PCI paper's table.")
    group.add_argument("--config", type=Path, metavar="FILE.toml", help="A file of settings.")
    _add_flags(group, _MEASURING)
    group.add_argument(
        "--set",
        action="append",
        metavar="NAME=VALUE",
        help="Any other setting, such as alpha_hz=8-13. May be repeated.",
    )
    add_measures_option(parser)


def add_measures_option(parser: argparse.ArgumentParser) -> None:
    """Add --measures, which `stated_measures` reads."""
    parser.add_argument(
        "--measures",
        action="append",
        default=[],
        type=Path,
        metavar="FILE.py",
        help="Run this Python file, and compute the measures that it defines. May be repeated.",
    )


def add_result_options(parser: argparse.ArgumentParser, row: str = "update") -> None:
    """Add --json, --csv and --report. `row` says what one row of the CSV stands for."""
    group = parser.add_argument_group("results")
    group.add_argument("--json", action="store_true", help="Print the summary as JSON.")
    group.add_argument("--csv", type=Path, metavar="PATH", help=f"Write a row per {row}.")
    if row == "update":
        group.add_argument(
            "--csv-markers",
            action="store_true",
            help="Give the CSV the text columns condition and markers.",
        )
    group.add_argument(
        "--report", type=Path, metavar="PATH.html", help="Write a self-contained page of figures."
    )


def add_network_options(parser: argparse.ArgumentParser, peers: bool = True) -> None:
    """Add --local and, with `peers`, --peer. `set_reach` reads them."""
    group = parser.add_argument_group("network")
    group.add_argument(
        "--local",
        action="store_true",
        help="Look for and announce streams on this machine only. An LSLAPICFG that is set wins.",
    )
    if peers:
        group.add_argument(
            "--peer",
            action="append",
            metavar="HOST",
            help="Also ask this machine for streams, where there is no multicast. May be repeated.",
        )


def add_beside_options(parser: argparse.ArgumentParser) -> None:
    """Add --markers and --also, which `stated_beside` reads."""
    group = parser.add_argument_group("streams beside the EEG, by name, NAME@HOST or source id")
    group.add_argument(
        "--markers",
        action="extend",
        type=_stream_names,
        metavar="NAME,...|none",
        help="Take only these marker streams. By default all are taken.",
    )
    group.add_argument(
        "--also",
        action="append",
        type=_stream_name,
        metavar="NAME",
        help="Put this stream into the recording too. May be repeated.",
    )


def add_screenshot_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--screenshot", type=Path, metavar="PATH.png", help="Save the window at the end."
    )


def add_participant_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--participant",
        type=_code,
        metavar="CODE",
        help="Whose EEG it is. A recording keeps the code, also in its default name.",
    )


def add_monitor_options(parser: argparse.ArgumentParser, peers: bool = True) -> None:
    """Add every option that `run_monitor`, `set_reach` and `stated_settings` read."""
    group = parser.add_argument_group("the run")
    group.add_argument("--seconds", type=positive, metavar="N", help="Stop after N s of signal.")
    add_participant_option(group)
    view = group.add_mutually_exclusive_group()
    view.add_argument("--no-window", action="store_true", help="Show a live view in the terminal.")
    add_screenshot_option(view)
    group.add_argument(
        "--record",
        nargs="?",
        const="",
        metavar="PATH.xdf",
        help="Record everything to a new file; by default under recordings/.",
    )
    group.add_argument(
        "--outlet",
        nargs="?",
        const="rtphi",
        metavar="NAME",
        help="Publish the measures as an LSL stream; by default named rtphi.",
    )
    group.add_argument(
        "--osc", type=_address, metavar="HOST:PORT", help="Send the measures as /rtphi/LABEL."
    )
    parser.set_defaults(monitors=True)
    add_result_options(parser)
    add_network_options(parser, peers)
    add_settings_options(parser)


def stated_settings(args: argparse.Namespace) -> Settings:
    """Build the settings: the defaults, changed by the preset, then the file, then the flags."""
    given = vars(args)
    settings = Settings.preset(given["preset"]) if given.get("preset") else Settings()
    if given.get("config"):
        from rtphi.storage.settings_file import load_settings

        settings = load_settings(given["config"], settings)
    values = {}
    for pair in given.get("set") or ():
        name, equals, value = pair.partition("=")
        if not equals:
            raise SettingsError(f"--set takes NAME=VALUE, such as alpha_hz=8-13, not {pair!r}.")
        values[name.strip()] = value.strip()
    flagged = (name for name, _ in (_READING | _MEASURING).values())
    values |= {name: given[name] for name in flagged if given.get(name) is not None}
    return settings.changed(values)


def stated_measures(args: argparse.Namespace) -> "tuple[UserMeasure, ...]":
    """Load the user's own measures from the files that --measures names."""
    from rtphi.measures.user_file import load_measures

    return load_measures(args.measures)


def stated_beside(args: argparse.Namespace) -> "StreamChoice":
    """Read --markers and --also, of a command that may lack them."""
    from rtphi.sources.lsl.choice import StreamChoice

    markers, also = vars(args).get("markers"), vars(args).get("also")
    return StreamChoice(None if markers is None else tuple(markers), tuple(also or ()))


def _stream_name(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("a name is empty: 'rtphi streams' lists them")
    return text


def _stream_names(text: str) -> list[str]:
    is_none = text.strip().casefold() == "none"
    return [] if is_none else [_stream_name(name.strip()) for name in text.split(",")]


def _code(text: str) -> str:
    if not plain(text):
        raise argparse.ArgumentTypeError("the code is empty: give one such as P01")
    return plain(text)


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65_536):
        raise argparse.ArgumentTypeError(f"give HOST:PORT, such as 127.0.0.1:9000, not {text!r}")
    return host.strip("[]"), int(port)


def _add_flags(group: argparse._ArgumentGroup, flags: dict[str, tuple[str, str]]) -> None:
    for flag, (name, metavar) in flags.items():
        group.add_argument(flag, dest=name, metavar=metavar, help=RULES[name].help)
