"""The table of boards: what BrainFlow's descriptions of them leave out, read from its drivers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

from rtphi.bridge.stamps import PacketCounter
from rtphi.sources.devices import ATHENA_RAILS_UV, CYTON_RAILS_UV, MUSE_RAILS_UV


class Link(Enum):
    """How a device reaches this computer."""

    SERIAL = "serial port"
    BLED112 = "BLED112 dongle"
    """A serial port too, but one that leaves USB for a moment when its driver resets it."""
    BLUETOOTH = "Bluetooth"
    NETWORK = "network"
    PHONE = "phone app"
    DIRECT = "direct"

    @property
    def is_serial(self) -> bool:
        return self in (Link.SERIAL, Link.BLED112)


class Checked(Enum):
    """How far rtphi's handling of a device was checked. No real headset was tried."""

    RUN = "run on an imitation"
    READ = "source read"
    NEITHER = "not checked"


@dataclass(frozen=True)
class Traits:
    """What a kind of board needs in order to open, what it sends, and how it closes."""

    link: Link
    checked: Checked = Checked.NEITHER
    needs: Mapping[str, str | int] = field(default_factory=dict)
    """The fields of `BrainFlowInputParams` to set, unless the user sets them."""
    advice: str = ""
    """What the user must do, beyond what every board on that link needs."""
    unit_uv: float = 1.0
    """The unit of the driver's numbers, in µV."""
    rails_uv: tuple[float, float] | None = None
    counter: PacketCounter | None = None
    closing_s: float = 0.0
    """How long the driver itself waits before it lets go of the board."""
    wired_by_user: bool = False
    """Whether the inputs can be wired to any site, so that their labels are only the usual ones."""
    daisy: bool | None = None
    """For a Cyton, whether its driver expects a Daisy on it."""


@dataclass(frozen=True)
class BoardRow:
    """One board, or a family of them, in the table."""

    pattern: str
    """Matches the whole of BrainFlow's name for the board, less its "_BOARD"."""
    model: str
    r"""The maker and the model. \1 is the pattern's group, and {} BrainFlow's own title."""
    traits: Traits
    name: str = ""
    """The name for `rtphi connect`, if it is not BrainFlow's."""
    title: str = ""
    """The stream's name, if it is not the one in BrainFlow's description."""


_MUSE_2016 = Traits(
    Link.BLUETOOTH,
    Checked.READ,
    rails_uv=MUSE_RAILS_UV,
    counter=PacketCounter(wrap=2**16, samples=12),
    closing_s=4.0,
)
# These presets switch the pulse sensor on.
_MUSE_2 = replace(_MUSE_2016, needs={"other_info": "p50"})
_MUSE_S = replace(_MUSE_2016, needs={"other_info": "p61"})
_ATHENA = replace(_MUSE_2016, rails_uv=ATHENA_RAILS_UV, counter=None)

_CYTON = Traits(
    Link.SERIAL,
    Checked.RUN,
    advice="The Cyton's switch must be on PC.",
    rails_uv=CYTON_RAILS_UV,
    counter=PacketCounter(wrap=256),
    closing_s=1.0,
    wired_by_user=True,
    daisy=False,
)
_DAISY = replace(_CYTON, counter=PacketCounter(wrap=256, step=2), daisy=True)
_GANGLION = Traits(
    Link.BLED112,
    Checked.RUN,
    # Without it the dongle is not opened, and firmware 2 is decoded as firmware 3.
    needs={"other_info": "fw:auto"},
    rails_uv=(-15_686.0, 15_686.0),
    counter=PacketCounter(wrap=100, samples=2),
    closing_s=2.0,
)
_GANGLION_NATIVE = replace(_GANGLION, link=Link.BLUETOOTH, checked=Checked.READ, closing_s=4.0)

# A shield sends to this port of ours, and is stopped by a web request that may take 10 s.
_SHIELD = Traits(Link.NETWORK, Checked.READ, {"ip_port": 6789}, closing_s=10.0, wired_by_user=True)
_CYTON_WIFI = replace(_SHIELD, rails_uv=CYTON_RAILS_UV, counter=_CYTON.counter, daisy=False)
_GANGLION_WIFI = replace(_SHIELD, rails_uv=_GANGLION.rails_uv)
_GALEA = Traits(Link.NETWORK, Checked.READ, advice="It may need its ip_address.", closing_s=2.0)

_UNICORN = Traits(
    Link.BLUETOOTH,
    Checked.READ,
    advice="Pair it through its own dongle. It does not work on macOS, and on Linux it needs "
    "libbluetooth (sudo apt install libbluetooth3).",
    counter=PacketCounter(wrap=2**32),
)
# Its driver numbers the samples itself, so that count shows no loss.
_BRAINBIT = Traits(
    Link.BLUETOOTH,
    Checked.READ,
    advice="On Linux it works only through a BLED112 dongle, as brainbit-bled.",
    rails_uv=(-400_000.0, 400_000.0),
)
_BRAINBIT_BLED = replace(
    _BRAINBIT, link=Link.BLED112, advice="", counter=PacketCounter(wrap=2**11, samples=2)
)
_NEUROSITY = Traits(Link.NETWORK, Checked.READ, advice="Turn on OSC Raw Mode in its settings.")
_ANT_NEURO = Traits(Link.DIRECT, Checked.READ, advice="It does not work on macOS.", unit_uv=1e6)


def _by_dongle(traits: Traits) -> Traits:
    return replace(traits, link=Link.BLED112, closing_s=1.0)


COMMON_BOARDS = (
    BoardRow("MUSE_2", "Interaxon Muse 2", _MUSE_2, "muse", "Muse"),
    BoardRow("MUSE_S", "Interaxon Muse S", _MUSE_S),
    BoardRow("MUSE_S_ATHENA", "Interaxon Muse S Athena", _ATHENA),
    BoardRow("MUSE_2016", "Interaxon Muse 2016", _MUSE_2016),
    BoardRow("CYTON", "OpenBCI Cyton", _CYTON, "cyton", "OpenBCI Cyton"),
    BoardRow("CYTON_DAISY", "OpenBCI Cyton and Daisy", _DAISY, "daisy", "OpenBCI Cyton and Daisy"),
    BoardRow("GANGLION", "OpenBCI Ganglion", _GANGLION, "ganglion", "OpenBCI Ganglion"),
    BoardRow("GANGLION_NATIVE", "OpenBCI Ganglion", _GANGLION_NATIVE),
    BoardRow("UNICORN", "g.tec Unicorn Hybrid Black", _UNICORN, "unicorn", "Unicorn"),
    BoardRow("BRAINBIT", "BrainBit Headband", _BRAINBIT, "brainbit", "BrainBit"),
    BoardRow("CROWN", "Neurosity Crown", _NEUROSITY, "crown", "Neurosity Crown"),
)
BOARDS = (
    *COMMON_BOARDS,
    BoardRow("MUSE_2_BLED", "Interaxon Muse 2", _by_dongle(_MUSE_2)),
    BoardRow("MUSE_S_BLED", "Interaxon Muse S", _by_dongle(_MUSE_S)),
    BoardRow("MUSE_2016_BLED", "Interaxon Muse 2016", _by_dongle(_MUSE_2016)),
    BoardRow("CYTON_WIFI", "OpenBCI Cyton, Wi-Fi shield", _CYTON_WIFI),
    BoardRow(
        "CYTON_DAISY_WIFI",
        "OpenBCI Cyton and Daisy, Wi-Fi shield",
        replace(_CYTON_WIFI, daisy=True),
    ),
    BoardRow("GANGLION_WIFI", "OpenBCI Ganglion, Wi-Fi shield", _GANGLION_WIFI),
    BoardRow("GALEA", "OpenBCI Galea", _GALEA),
    BoardRow("BRAINBIT_BLED", "BrainBit Headband", _BRAINBIT_BLED),
    BoardRow("NOTION_(.)", r"Neurosity Notion \1", _NEUROSITY),
    BoardRow("ANT_NEURO_EE_(.*)", r"ANT Neuro eego EE-\1", _ANT_NEURO),
    BoardRow("NTL_WIFI", "NTL Wi-Fi", _SHIELD),
    BoardRow("EXPLORE_(.)_CHAN", r"Mentalab Explore, \1 channels", Traits(Link.BLUETOOTH)),
    BoardRow("EXPLORE_PLUS_(.*)_CHAN", r"Mentalab Explore+, \1 channels", Traits(Link.BLUETOOTH)),
    BoardRow("NEUROPAWN.*", "NeuroPawn {}", Traits(Link.SERIAL)),
    BoardRow("FREEEEG.*|IRONBCI.*", "{}", Traits(Link.SERIAL)),
    BoardRow("BIOLISTENER", "{}", Traits(Link.NETWORK)),
    BoardRow("PIEEG", "PiEEG", Traits(Link.DIRECT, wired_by_user=True)),
    BoardRow("SYNCHRONI.*", "Synchroni {}", Traits(Link.BLUETOOTH)),
    BoardRow("OB[0-9].*", "OYMotion {}", Traits(Link.BLUETOOTH)),
    BoardRow("SYNTHETIC", "Test signal, from BrainFlow", Traits(Link.DIRECT, Checked.RUN)),
    BoardRow(".*", "{}", Traits(Link.BLUETOOTH)),
)
"""A board takes the first row that matches it."""
