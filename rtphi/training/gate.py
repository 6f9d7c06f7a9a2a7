"""Decides whether an update is clean enough to feed back, alike in both arms of a trial."""

from rtphi.cleaning.faults import Fault
from rtphi.common.arrays import Ints
from rtphi.common.updates import steps_in
from rtphi.common.words import listed
from rtphi.measures.figure import TrainedValue
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi.settings import Names
from rtphi.training.trainable import Trainable

WAITING = "waiting for enough clean signal"
SIGNAL_LOST = "signal was lost"


class ArtefactGate:
    """Passes the trained figure on only while its channels are clean and its value is fresh.

    The engine's rolling figures outlast an artefact, so their presence proves nothing.
    """

    def __init__(self, trainable: Trainable, named: Names, setup: Setup, focus: int) -> None:
        self._trainable = trainable
        self.channels = trainable.channels(setup, named, focus)
        self._needed = steps_in(trainable.settle_s(setup))
        self._clean_updates = 0

    def read(self, frame: Frame) -> TrainedValue | str:
        """Give a frame's trained value, or the reason why it is unusable. Call for every frame."""
        fault = fault_at(frame, self.channels)
        self._clean_updates = 0 if fault else self._clean_updates + 1
        # A user's measure may keep a state, and so sees every frame.
        reading = self._trainable.read(frame, self.channels)
        return reading if reading and self._clean_updates >= self._needed else fault or WAITING


def fault_at(frame: Frame, channels: Ints) -> str:
    """Tell the operator what is wrong with these channels; give "" if nothing is."""
    if frame.after_gap:
        return SIGNAL_LOST
    # A bad channel is in no figure, so one dead electrode need not end a training.
    good = frame.quality.states[channels] == Fault.NONE
    if 2 * good.sum() < len(good):
        return f"bad contact at {_names(frame.setup, channels[~good])}"
    rejected = channels[good & ~frame.quality.clean[channels]]
    if len(rejected) > 1 and not frame.quality.clean.any():
        return "no clean signal"
    return artefact_at(frame.setup, rejected)


def artefact_at(setup: Setup, channels: Ints) -> str:
    """Word an artefact at these channels for the operator; give "" for no channels."""
    return f"artefact at {_names(setup, channels)}" if len(channels) else ""


def _names(setup: Setup, channels: Ints) -> str:
    return listed([setup.channels[index] for index in channels], 3)
