"""The headsets that can be connected: every EEG board of BrainFlow, and the Mind Monitor app."""

import re
import sys
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from typing import Any

from rtphi.bridge.boards import BOARDS, COMMON_BOARDS, Checked, Link, Traits
from rtphi.errors import InputError, SettingsError
from rtphi.settings import RATE_LIMITS_HZ, Names

_BY_PORT = (
    "Switch the board on, and check its battery, that its dongle is in this port, and that no "
    "other program has it open."
)
_ADVICE = {
    Link.SERIAL: _BY_PORT,
    Link.BLED112: _BY_PORT,
    Link.BLUETOOTH: "Switch the headset and Bluetooth on, and close any app that is using it.",
    Link.NETWORK: "Switch it on, and check that it is on this network, and the firewall.",
    Link.PHONE: "Connect the Muse to the app. What to type into the phone is shown next.",
    Link.DIRECT: "Check its cable, and that no other program is using it.",
}


@dataclass(frozen=True)
class SupportedHeadset:
    """A kind of headset that `rtphi connect` can stream from."""

    name: str
    """The name that the user gives to `rtphi connect`."""
    model: str
    """Its maker and model."""
    title: str
    """The stream's name."""
    rate_hz: float
    labels: Names
    traits: Traits
    board: str = ""
    """The headset's name among BrainFlow's `BoardIds`."""

    @property
    def advice(self) -> str:
        """What the user must do so that it connects."""
        return f"{_ADVICE[self.traits.link]} {self.traits.advice}".strip()

    def contains(self, phrase: str) -> bool:
        """Whether a phrase is in its model, name or link, apart from case, spaces and signs."""
        texts = (self.model, self.name, self.traits.link.value)
        return any(_letters(phrase) in _letters(text) for text in texts)

    def layouts(self) -> dict[int, dict[str, Any]]:
        """Return BrainFlow's description of the rows of each of the board's presets."""
        if not self.board:
            return {}
        shim = brainflow()
        board = shim.BoardIds[self.board]
        presets = shim.BoardShim.get_board_presets(board)
        return {int(it): shim.BoardShim.get_board_descr(board, it) for it in presets}


_MIND_MONITOR = SupportedHeadset(
    "mind-monitor",
    "Interaxon Muse, by Mind Monitor",
    "Mind Monitor",
    256,
    ("TP9", "AF7", "AF8", "TP10"),
    Traits(Link.PHONE, Checked.RUN),
)
_MIND_MONITOR_2014 = replace(
    _MIND_MONITOR,
    name="mind-monitor-2014",
    model="Interaxon Muse 2014, by Mind Monitor",
    rate_hz=220,
)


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
        return [_MIND_MONITOR, _MIND_MONITOR_2014], str(error)
    common = [boards.pop(f"{row.pattern}_BOARD") for row in COMMON_BOARDS]
    others = [it for it in boards.values() if it.rate_hz >= RATE_LIMITS_HZ[0]]
    others = sorted([*others, _MIND_MONITOR_2014], key=lambda device: device.model.casefold())
    return [*common, _MIND_MONITOR, *others], ""


def find_device(name: str) -> SupportedHeadset:
    """Look up a headset by rtphi's name for it or by BrainFlow's board name."""
    wanted = _spelled(name)
    devices, problem = available_devices()
    for device in devices:
        if wanted in (device.name, _spelled(device.board) or device.name):
            return device
    if problem:
        raise InputError(problem)
    if slow := next((it for it in _boards().values() if it.name == wanted), None):
        raise SettingsError(
            f"{slow.model} sends {slow.rate_hz:g} Hz, too slow for EEG: rtphi needs "
            f"{RATE_LIMITS_HZ[0]:g} Hz or more."
        )
    close = get_close_matches(wanted, [device.name for device in devices], 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    raise SettingsError(f"There is no device {name!r}.{hint} 'rtphi connect' lists them.")


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def _spelled(board: str) -> str:
    return board.lower().replace("_", "-").replace("-board", "")


def _boards() -> dict[str, SupportedHeadset]:
    shim = brainflow()
    ids = (board for board in shim.BoardIds if board.name != "NO_BOARD")
    described = {board.name: shim.BoardShim.get_board_descr(board) for board in ids}
    return {board: _device(board, it) for board, it in described.items() if it.get("eeg_channels")}


def _device(board: str, description: dict[str, Any]) -> SupportedHeadset:
    matches = ((row, re.fullmatch(row.pattern, board.replace("_BOARD", ""))) for row in BOARDS)
    row, match = next((row, match) for row, match in matches if match)
    sites = description.get("eeg_names")
    numbered = (f"Ch{n + 1}" for n in range(len(description["eeg_channels"])))
    return SupportedHeadset(
        name=row.name or _spelled(board),
        model=match.expand(row.model).format(description["name"]),
        title=row.title or description["name"],
        rate_hz=description["sampling_rate"],
        labels=tuple(sites.split(",") if sites else numbered),
        traits=row.traits if sites else replace(row.traits, wired_by_user=True),
        board=board,
    )
