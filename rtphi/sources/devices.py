"""Known devices: what their streams and files leave unsaid. To add one, add a row."""

import re
from dataclasses import dataclass

from rtphi.settings import Names
from rtphi.sources.base import Header

MUSE_RAILS_UV = (-1000.0, 1000.0)
ATHENA_RAILS_UV = (-725.0, 725.0)
CYTON_RAILS_UV = (-187_500.0, 187_500.0)

_CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
_DAISY = (*_CYTON, "F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4")
_UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_OPENBCI = r"^obci_eeg|openbci|^cyton"
_OPENBCI_GUI = r"^obci_eeg|^openbcigui$"


@dataclass(frozen=True)
class Device:
    """A known device, matched by a pattern in a source's name, id or type, and by its channels."""

    name: str
    pattern: str
    counts: tuple[int, ...] = ()
    """The numbers of EEG channels, by their labels, that the device may have; empty for any."""
    sites: Names = ()
    """The usual sites of its first channels. Unlabelled channels after those are not EEG."""
    fixed_sites: bool = False
    """Its electrodes cannot be moved, so the sites are applied, not only offered."""
    rails_uv: tuple[float, float] | None = None
    step_uv: float = 0.0
    other_rails_uv: tuple[float, float] | None = None
    """The range of another model of a like name, whose values are no multiples of `step_uv`."""
    refusal: str = ""
    """Why such a source is not EEG, though it says so."""


DEVICES = (
    Device("Muse (Mind Monitor)", r"^mind monitor$", rails_uv=(0.0, 1682.815)),
    Device("Muse (Muse Direct)", r"^muse direct$", rails_uv=(0.0, 1682.815)),
    Device(
        "Muse",
        r"^(muse ?(2|s|2016|athena)?(bled)?|bluemuse|muse-lsl|muse.* \(brainflow\))$",
        (4, 5),
        rails_uv=MUSE_RAILS_UV,
        step_uv=1000 / 2048,
        other_rails_uv=ATHENA_RAILS_UV,
    ),
    Device("Muse S Athena (OpenMuse)", r"^muse[_-]eeg", (4,), rails_uv=(0.0, 1450.0)),
    Device("OpenBCI Ganglion", _OPENBCI, (4,)),
    Device("OpenBCI Cyton", _OPENBCI, (8,), _CYTON, rails_uv=CYTON_RAILS_UV),
    Device("OpenBCI Cyton and Daisy", _OPENBCI, (16,), _DAISY, rails_uv=CYTON_RAILS_UV),
    Device(
        "OpenBCI GUI",
        _OPENBCI_GUI,
        (1, 2, 3, 5, 6, 125),
        refusal="it holds the OpenBCI GUI's band powers, FFT, focus, pulse, markers or "
        "accelerometer. In its Networking widget, set the data type to TimeSeriesRaw",
    ),
    Device("Unicorn", r"^UN-\d{4}\.|unicorn", (8, 17), _UNICORN, fixed_sites=True),
    Device("Unicorn", r"^data$", (17,), _UNICORN, fixed_sites=True),
    Device("Emotiv", r"^emotiv"),
    Device("BioSemi", r"^biosemi$", rails_uv=(-262_144.0, 262_144.0)),
    Device("Brain Products", r"^(liveamp|actichamp|brainamp)"),
)


def is_openbci_gui(*names: str) -> bool:
    """Whether a stream's name or source id is one that the OpenBCI GUI gives."""
    return any(re.search(_OPENBCI_GUI, name, re.IGNORECASE) for name in names)


def identify(header: Header, eeg_count: int) -> Device | None:
    """Find the first of `DEVICES` that fits a source with this many possible EEG channels."""
    names = (header.sender or header.name, header.source_id, header.kind)
    for device in DEVICES:
        named = any(re.search(device.pattern, name, re.IGNORECASE) for name in names)
        if named and (not device.counts or eeg_count in device.counts):
            return device
    return None
