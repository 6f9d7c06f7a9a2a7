"""The options that several commands share."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from rtphi.errors import SettingsError
from rtphi.settings import PRESETS, RULES, Settings

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[Any]
else:
    Commands = Any

_READING = {
    "--channels": ("channels", "A,B,..."),
    "--units": ("units", "uV|mV|V"),
    "--rate": ("rate_hz", "HZ"),
}
_MEASURING = {
    "--reference": ("reference", "REF"),
    "--reject": ("reject_uv", "UV|off"),
    "--epsilon": ("epsilon", "E"),
    "--focus": ("focus", "CHANNEL"),
}


def positive(text: str) -> float:
    """An argparse type: a finite number above 0."""
    if (value := non_negative(text)) == 0:
        raise argparse.ArgumentTypeError("give a number above 0")
    return value


def non_negative(text: str) -> float:
    """An argparse type: a finite number from 0 up."""
    try:
        value = float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"give a positive number, not {text}")
    return value


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """--channels, --units and --rate."""
    _add_flags(parser.add_argument_group("what the source omits or gets wrong"), _READING)


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    """Every option that `stated_settings` reads."""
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


def add_result_options(parser: argparse.ArgumentParser, row: str = "update") -> None:
    """--json, --csv and --report."""
    group = parser.add_argument_group("results")
    group.add_argument("--json", action="store_true", help="Print the summary as JSON.")
    group.add_argument("--csv", type=Path, metavar="PATH", help=f"Write a row per {row}.")
    group.add_argument(
        "--report", type=Path, metavar="PATH.html", help="Write a self-contained page of figures."
    )


def stated_settings(args: argparse.Namespace) -> Settings:
    """The defaults, changed by the preset, then the file, then the flags."""
    given = vars(args)
    settings = Settings.preset(given["preset"]) if given.get("preset") else Settings()
    if given.get("config"):
        from rtphi.settings_file import load_settings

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


def _add_flags(group: argparse._ArgumentGroup, flags: dict[str, tuple[str, str]]) -> None:
    for flag, (name, metavar) in flags.items():
        group.add_argument(flag, dest=name, metavar=metavar, help=RULES[name].help)
