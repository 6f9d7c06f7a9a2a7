"""The headsets that can be connected: every EEG board of BrainFlow, and the Mind Monitor app."""

import re
import sys
from dataclasses import dataclass
from difflib import get_close_matches
from enum import Enum
from functools import cache
from importlib.resources import files
from typing import Any

from rtphi.bridge.stamps import PacketCounter
from rtphi.errors import InputError, SettingsError
from rtphi.settings import Names


class Link(Enum):
    """How a device reaches this computer."""

    SERIAL = "serial port"
    BLUETOOTH = "Bluetooth"
    NETWORK = "network"
    PHONE = "phone app"
    DIRECT = "direct"


@dataclass(frozen=True)
class SupportedHeadset:
    """A kind of headset that `rtphi connect` can stream from."""

    name: str
    """The name that the user gives to `rtphi connect`."""
    title: str
    """The stream's name, by which `rtphi.sources.devices` knows the amplifier's range."""
    link: Link
    rate_hz: float
    labels: Names
    wired_by_user: bool = False
    """Whether the inputs can be wired to any site, so that `labels` are only the usual ones."""
    board: str = ""
    """The headset's name among BrainFlow's `BoardIds`."""
    counter: PacketCounter | None = None


_MUSE = ("TP9", "AF7", "AF8", "TP10")
_APPS = (
    SupportedHeadset("mind-monitor", "Mind Monitor", Link.PHONE, 256, _MUSE),
    SupportedHeadset("mind-monitor-2014", "Mind Monitor", Link.PHONE, 220, _MUSE),
)
_COMMON = {
    "MUSE_2_BOARD": ("muse", "Muse"),
    "CYTON_BOARD": ("cyton", "OpenBCI Cyton"),
    "CYTON_DAISY_BOARD": ("daisy", "OpenBCI Cyton and Daisy"),
    "GANGLION_BOARD": ("ganglion", "OpenBCI Ganglion"),
    "UNICORN_BOARD": ("unicorn", "Unicorn"),
    "BRAINBIT_BOARD": ("brainbit", "BrainBit"),
    "CROWN_BOARD": ("crown", "Neurosity Crown"),
}
SHORT_NAMES = tuple(name for name, _ in _COMMON.values())

# What BrainFlow's descriptions leave out, by patterns in its boards' names. The first that fits.
_LINKS = {
    r"(CYTON|CYTON_DAISY|GANGLION)_BOARD|BLED|FREEEEG|IRONBCI|KNIGHT": Link.SERIAL,
    r"WIFI|NOTION|CROWN|GALEA|BIOLISTENER": Link.NETWORK,
    r"SYNTHETIC|ANT_NEURO|PIEEG": Link.DIRECT,
    r"": Link.BLUETOOTH,
}
_COUNTERS = {
    r"(CYTON|SYNTHETIC)_BOARD": PacketCounter(wrap=256),
    r"CYTON_DAISY_BOARD": PacketCounter(wrap=256, step=2),
    r"GANGLION(_NATIVE)?_BOARD": PacketCounter(wrap=100, samples=2),
    r"MUSE_(2|S|2016)_BOARD": PacketCounter(wrap=2**16, samples=12),
    r"UNICORN": PacketCounter(wrap=2**32),
}
_WIRED_BY_USER = r"CYTON|NTL|PIEEG"


@cache
def brainflow() -> Any:
    """Import BrainFlow's `board_shim` module, with its logging switched off."""
    try:
        import serial  # noqa: F401 (the extra's other half)
        from brainflow import board_shim
    except ImportError:
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise InputError(
            "BrainFlow, which drives every headset but Mind Monitor, is not installed. "
            f'Install it with: {python} -m pip install "rtphi[devices]"'
        ) from None
    # On Python 3.11 its own look-up fails, and falls back on pkg_resources, which may be absent.
    board_shim.files = lambda _: files("brainflow")
    try:
        board_shim.BoardShim.disable_board_logger()
    except OSError as error:
        raise InputError(
            f"BrainFlow's library does not load on this computer ({error}). On Linux for Arm, "
            "build BrainFlow from its source."
        ) from None
    return board_shim


def available_devices() -> tuple[list[SupportedHeadset], str]:
    """List the headsets, common ones first, and say why BrainFlow's are missing, if they are."""
    try:
        boards = _boards()
    except InputError as error:
        return list(_APPS), str(error)
    common = [boards.pop(board) for board in _COMMON]
    return [*common, *_APPS, *sorted(boards.values(), key=lambda device: device.name)], ""


def find_device(name: str) -> SupportedHeadset:
    """Look up a headset by rtphi's name for it or by BrainFlow's board name."""
    wanted = _spelled(name)
    devices, problem = available_devices()
    for device in devices:
        if wanted in (device.name, _spelled(device.board) or device.name):
            return device
    if problem:
        raise InputError(problem)
    close = get_close_matches(wanted, [device.name for device in devices], 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    raise SettingsError(f"There is no device {name!r}.{hint} 'rtphi connect' lists them.")


def _spelled(board: str) -> str:
    return board.lower().replace("_", "-").replace("-board", "")


def _boards() -> dict[str, SupportedHeadset]:
    shim = brainflow()
    ids = (board for board in shim.BoardIds if board.name != "NO_BOARD")
    described = {board.name: shim.BoardShim.get_board_descr(board) for board in ids}
    return {board: _device(board, it) for board, it in described.items() if it.get("eeg_channels")}


def _device(board: str, description: dict[str, Any]) -> SupportedHeadset:
    name, title = _COMMON.get(board, (_spelled(board), description["name"]))
    sites = description.get("eeg_names")
    numbered = (f"Ch{n + 1}" for n in range(len(description["eeg_channels"])))
    return SupportedHeadset(
        name,
        title,
        link=next(link for pattern, link in _LINKS.items() if re.search(pattern, board)),
        rate_hz=description["sampling_rate"],
        labels=tuple(sites.split(",") if sites else numbered),
        wired_by_user=not sites or bool(re.match(_WIRED_BY_USER, board)),
        board=board,
        counter=next((it for pattern, it in _COUNTERS.items() if re.match(pattern, board)), None),
    )
