"""The one way in which signal that was recorded earlier is measured for a protocol."""

from collections import defaultdict
from collections.abc import Sequence

from rtphi.measures.user import UserMeasure
from rtphi.protocols.protocol import Protocol
from rtphi.results.frame import Frame
from rtphi.runtime.part import RecordingPart, measure_part
from rtphi.settings import Settings
from rtphi.sources.base import Recording
from rtphi.training.meter import MeterReading, ProtocolMeter
from rtphi.training.tally import BlockTally, MarkedBlocks
from rtphi.training.trainable import Trainable


class Remeasurement:
    """Measures earlier signal as a training would, for a sham, a reveal or a preview.

    It also notes the block that each reading lies in, where the signal has a training's markers.
    """

    def __init__(self, protocol: Protocol, trainable: Trainable, focus: int | None = None) -> None:
        """Use channel `focus` if the protocol names none; by default the first frame's focus."""
        self._focus = focus
        self.blocks = MarkedBlocks()
        self.readings: list[MeterReading] = []
        self._places: dict[BlockTally | None, list[int]] = defaultdict(list)
        self._protocol = protocol
        self._trainable = trainable
        self._meter: ProtocolMeter | None = None

    def take_recording(
        self, recording: Recording, settings: Settings, measures: Sequence[UserMeasure] = ()
    ) -> None:
        """Measure a whole recording with these settings."""
        measure_part(RecordingPart(recording), settings, measures, on_frame=self.take)

    def take(self, frame: Frame) -> None:
        """Measure the next frame, and file its readings under their block."""
        if not self._meter:
            focus = frame.focus if self._focus is None else self._focus
            self._meter = ProtocolMeter(self._protocol, self._trainable, frame.setup, focus)
        readings = [tick.reading for tick in self._meter.step(frame) if tick.reading]
        tally = self.blocks.take(frame, [reading.own for reading in readings])
        self._places[tally] += range(len(self.readings), len(self.readings) + len(readings))
        self.readings += readings

    def readings_of(self, tally: BlockTally) -> list[MeterReading]:
        return [self.readings[place] for place in self._places[tally]]

    def place_bands(self, baseline: Sequence[MeterReading]) -> float | None:
        """After the last frame, fit the filters to this baseline, if the protocol asks for that.

        All readings are then computed anew. Returns the alpha peak that a band follows, if any.
        """
        if not (self._meter and self._protocol.fits_to_baseline):
            return None
        peak_hz = self._meter.place(baseline).peak_hz
        self.readings = [*map(self._meter.again, self.readings)]
        for tally in self.blocks.tallies:
            tally.revalue(reading.own for reading in self.readings_of(tally))
        return peak_hz
