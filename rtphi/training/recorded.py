"""A recording measured as a protocol measures: for a sham, and to open a blinded run."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtphi.errors import InputError
from rtphi.measures.figure import Figure
from rtphi.measures.user import UserMeasure
from rtphi.protocols.figures import trainable_of
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.protocol_file import protocol_from
from rtphi.protocols.result import BlockResult
from rtphi.results.frame import Frame
from rtphi.runtime.analysis import analyze
from rtphi.runtime.recorded_training import last_announced, stored_training
from rtphi.settings import Settings
from rtphi.sources.files import open_recording
from rtphi.training.meter import MeterReading, ProtocolMeter
from rtphi.training.tally import BlockTally, MarkedBlocks, results_of
from rtphi.training.trainable import Trainable


@dataclass(frozen=True)
class RecordedTraining:
    protocol: Protocol
    figure: Figure
    participant: str
    blinded: bool
    blocks: list[BlockResult]


class Follower:
    """Measures frames as a session does, and notes the block that each reading lies in."""

    def __init__(self, protocol: Protocol, trainable: Trainable) -> None:
        self.blocks = MarkedBlocks()
        self.readings: list[MeterReading] = []
        self._places: dict[BlockTally | None, list[int]] = defaultdict(list)
        self._protocol, self._trainable = protocol, trainable
        self._meter: ProtocolMeter | None = None

    def take(self, frame: Frame) -> None:
        if not self._meter:
            self._meter = ProtocolMeter(self._protocol, self._trainable, frame.setup, frame.focus)
        readings = [tick.reading for tick in self._meter.step(frame) if tick.reading]
        tally = self.blocks.take(frame, [reading.own for reading in readings])
        self._places[tally] += range(len(self.readings), len(self.readings) + len(readings))
        self.readings += readings

    def readings_of(self, tally: BlockTally) -> list[MeterReading]:
        return [self.readings[place] for place in self._places[tally]]

    def place_bands(self, baseline: Sequence[MeterReading]) -> None:
        """After the last frame: measure it all around the alpha peak, where a band follows that."""
        if self._meter and self._protocol.follows_peak:
            self._meter.place(baseline)
            self.readings = [*map(self._meter.again, self.readings)]
            for tally in self.blocks.tallies:
                tally.revalue(reading.own for reading in self.readings_of(tally))


def read_training(path: Path, measures: Sequence[UserMeasure] = ()) -> RecordedTraining:
    """The last training of a recording, with the participant's own measure in each block."""
    with open_recording(path, Settings()) as recording:
        about, stored = last_announced(recording) or {}, stored_training(recording.header)
    try:
        protocol = protocol_from(about["protocol"], measures)
        participant, blinded = str(about["participant"] or ""), about["arm"] == "blinded"
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{path} holds no training on one of rtphi's own measures. Give a recording that "
            "'rtphi train' or the window's Train made, and --measures if it trained your own."
        ) from None
    trainable = trainable_of(protocol, measures)
    follower = Follower(protocol, trainable)
    analyze(path, protocol.applied_to(Settings()), measures=measures, on_frame=follower.take)
    if tallies := follower.blocks.tallies:
        follower.place_bands(follower.readings_of(tallies[0]))
    blocks = [
        replace(block, start_s=follower.blocks.marked_s[tally])
        for block, tally in zip(results_of(tallies, blinded=False), tallies, strict=True)
    ]
    if stored and len(stored.blocks) == len(blocks):  # markers give rewards only by the update
        pairs = zip(blocks, stored.blocks, strict=True)
        blocks = [replace(block, reward_fraction=live.reward_fraction) for block, live in pairs]
    return RecordedTraining(protocol, trainable.figure, participant, blinded, blocks)
