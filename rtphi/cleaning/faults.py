"""What can spoil a channel, what helps against it, and how the cause is told from counts."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import compress

import numpy as np

from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.common.words import listed

WHOLE = 10_000
"""The count that stands for all of one update's samples, in the rows `LOST` and `DUE`."""
MOSTLY = 0.9


class Fault(IntEnum):
    """What is wrong with a channel. Where several faults hold at once, the last one counts.

    `NOISY`, `RAILED`, `FLAT` and `MARKED` can make a channel bad, which takes it out of use.
    """

    NONE = 0
    HUM = 1
    """Mains hum that the filter removes."""
    MOVEMENT = 2
    """An artefact with no other known cause."""
    BLINKS = 3
    MUSCLE = 4
    STRONG_ALPHA = 5
    """No artefact: alpha is so large that its harmonics pass the artefact limit."""
    LOST = 6
    NOISY = 7
    SWAMPED = 8
    """Mains hum so strong that it spoils the signal."""
    RAILED = 9
    """The samples are at the amplifier's limit, or are NaN."""
    FLAT = 10
    UNUSED = 11
    MARKED = 12
    """The user or the file has marked it as bad."""

    @property
    def word(self) -> str:
        """The fault's name as a user sees it."""
        return _WORDS.get(self, self.name.lower())

    @property
    def advice(self) -> str:
        """What helps against the fault, worded for the line beside one electrode."""
        return _ADVICE[self][0]

    @property
    def remedy(self) -> str:
        """What helps against the fault, worded for a summary of several channels."""
        return _ADVICE[self][-1]


_WORDS = {
    Fault.NONE: "clean",
    Fault.STRONG_ALPHA: "strong alpha",
    Fault.SWAMPED: "strong hum",
    Fault.MARKED: "marked bad",
}
_ADVICE = {
    Fault.NONE: ("",),
    Fault.HUM: ("It is filtered out, but often means poor contact. Check the ground.",),
    Fault.MOVEMENT: (
        "Keep the head still, and secure the leads.",
        "Check contact, and keep still.",
    ),
    Fault.BLINKS: ("Rest the eyes on one point, or choose “blinks: removed”.",),
    Fault.MUSCLE: ("Loosen the jaw, the forehead and the neck.",),
    Fault.STRONG_ALPHA: ("It passes the artefact limit. To keep it, raise that in Settings.",),
    Fault.LOST: (
        "Move the receiver closer, and charge the headset.",
        "Move the receiver closer, charge the headset, and turn off other Bluetooth devices.",
    ),
    Fault.NOISY: ("Part the hair under it, and reseat it or add gel.",),
    Fault.SWAMPED: (
        "Check the reference and the ground, and move away from power cables.",
        "Check the reference and ground electrodes, run the computer on its battery, and move "
        "away from power cables.",
    ),
    Fault.RAILED: (
        "Reseat it and the reference, or lower the gain.",
        "Reseat those electrodes, the reference and the ground, or lower the amplifier's gain.",
    ),
    Fault.FLAT: ("Check its contact and its lead.", "Check the electrodes and their leads."),
    Fault.UNUSED: (
        "Connect it, or leave it out under Source, Channels.",
        "Connect or reseat them, or say which sites are wired with --channels.",
    ),
    Fault.MARKED: ("It is left out by a mark in Review, or under Settings, Bad channels.",),
}

PAUSE_S = 5.0
"""A gap this long is a pause or a broken connection, and says nothing of the link's quality."""
_ARTEFACTS = f"artefacts, as from movement or a loose electrode. {Fault.MOVEMENT.remedy}"
ALL_FLAT = (
    "every channel is flat. Check that the headset is on and its electrodes are connected. "
    "If the unit may be wrong, give --units or --scale."
)


class FaultCount(IntEnum):
    """The rows of a tally: the (rows, channels) fault counts of one update, or the sum of many."""

    CLEAN = 0
    BAD = 1
    DEAD = 2
    """The channel is flat, railed, missing or floating, as an input with no electrode is."""
    WINDOWS = 3
    FLAT = 4
    HUGE = 5
    """The signal is larger than EEG in µV ever is for a whole second."""
    SPOILT = 6
    """The channel is over the artefact limit, railed or noisy."""
    HUM = 7
    """The channel is spoilt, and its signal is mostly mains hum."""
    BROKEN = 8
    """A gap or a filled packet touches the update."""
    BREAKS = 9
    """The update is broken, and the one before was not."""
    RAILED = 10
    LOST = 11
    """The samples that were lost. This row and `DUE`, those expected, are in parts of `WHOLE`."""
    DUE = 12
    MARKED = 13
    """The channel is marked as bad, by the user or in the file."""
    WATCHED = 14
    """Some channel could show a blink. This row and `BLINKS` are counted in the first column."""
    BLINKS = 15
    """A blink begins."""
    PAUSES = 16
    """A gap of `PAUSE_S` or more comes just before the update. It does not count as lost."""


def unused_in(tally: Ints) -> Bools:
    """Tell which channels were dead nearly throughout a tally; none if all were."""
    windows = tally[FaultCount.WINDOWS]
    unused: Bools = (tally[FaultCount.DEAD] > MOSTLY * windows) & (
        tally[FaultCount.CLEAN] < 0.02 * windows
    )
    return unused & ~unused.all()


def lost_share(tally: Ints) -> float:
    """Give the share of the expected samples that was lost, on the channels in use."""
    lost, due = tally[[FaultCount.LOST, FaultCount.DUE]][:, ~unused_in(tally)].sum(axis=1)
    return float(lost / due) if due else 0.0


def lost_in_words(share: float) -> str:
    return (
        f"{share:.{0 if share >= 0.01 else 1}%} of the samples were lost, usually on the wireless "
        f"link. {Fault.LOST.remedy}"
    )


def dead_in_words(tally: Ints) -> str:
    """Say in which ways a tally's channels are dead, such as "railed or flat"."""
    ways = {FaultCount.RAILED: "railed", FaultCount.FLAT: "flat", FaultCount.HUGE: "floating"}
    found = [
        way for row, way in ways.items() if np.any(tally[row] > 0.3 * tally[FaultCount.WINDOWS])
    ]
    return " or ".join(found) or "missing"


def railed_in_words(names: Sequence[str]) -> str:
    return f"railed, or stuck at one value: {listed(names, 12)}. {Fault.RAILED.remedy}"


def diagnosis(tally: Ints, names: Sequence[str], sites: Sequence[str]) -> tuple[str, bool]:
    """Say why `sites` (all, if empty) give no clean window, and whether no channel is usable.

    The cause is a sentence that follows a colon, with its remedy.
    """
    share: Floats = tally / np.maximum(tally[FaultCount.WINDOWS], 1)
    unused = unused_in(tally)
    all_dead = bool(share[FaultCount.DEAD].min() > MOSTLY)
    at = np.isin(names, sites) if sites and not all_dead else np.ones(len(names), bool)
    if unused[at].all():
        return (
            f"those inputs seem unused, since they are {dead_in_words(tally[:, at])} throughout. "
            + Fault.UNUSED.remedy,
            False,
        )
    at &= ~unused
    here = share[:, at].mean(axis=1)
    if here[FaultCount.MARKED] > max(
        here[FaultCount.SPOILT], here[FaultCount.BROKEN], here[FaultCount.DEAD], 0.1
    ):
        return "that signal is marked as bad.", False
    if here[FaultCount.FLAT] > MOSTLY and all_dead:
        return ALL_FLAT, True
    if here[FaultCount.HUM] > 0.5 * max(here[FaultCount.SPOILT], here[FaultCount.BROKEN], 0.2):
        return f"mains hum swamps the signal. {Fault.SWAMPED.remedy}", all_dead
    if here[FaultCount.RAILED] > 0.25 * max(here[FaultCount.SPOILT], here[FaultCount.BROKEN], 0.04):
        railed = at & (share[FaultCount.RAILED] > 0.5 * here[FaultCount.RAILED])
        return railed_in_words(list(compress(names, railed))), all_dead
    if share[FaultCount.HUGE, ~unused].min() > MOSTLY:
        return (
            "every channel is too large to be EEG in µV. If the numbers are counts or in another "
            "unit, give --scale or --units. Otherwise the reference electrode is off.",
            True,
        )
    # A loss spoils whole windows however short it is, while an artefact lasts several updates.
    if here[FaultCount.BROKEN] > max(here[FaultCount.SPOILT] / 3, 0.01):
        also = f" There are also {_ARTEFACTS}" if here[FaultCount.SPOILT] > 0.2 else ""
        return lost_in_words(lost_share(tally)) + also, all_dead
    if here[FaultCount.FLAT] > 0.5:
        return f"the signal is flat. {Fault.FLAT.remedy}", all_dead
    return _ARTEFACTS, False
