"""What a protocol measures, tick by tick. Ticks are placed by sample count within each update."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtphi.common.updates import TICKS, tick_ends
from rtphi.measures.figure import TrainedValue
from rtphi.protocols.protocol import Protocol
from rtphi.results.frame import Frame, PendingSamples
from rtphi.results.setup import Setup
from rtphi.training.amplitudes import Amplitudes, BaselineFit
from rtphi.training.fast_signal import TickWindow
from rtphi.training.gate import ArtefactGate
from rtphi.training.lag import FeedbackLag, amplitude_lag
from rtphi.training.sites import check_sites
from rtphi.training.trainable import Trainable


@dataclass(frozen=True, slots=True)
class MeterReading:
    """What was measured of the participant at one decision. `own` is the trained value."""

    own: TrainedValue | None
    frozen: str = ""
    """Why there is no value, in words for the operator."""
    inhibits_uv: tuple[float, ...] = ()
    excerpt: TickWindow | None = None
    """The signal behind the reading, kept if the filters are to be fitted to a baseline."""


class Tick(NamedTuple):
    """One of the short steps into which an update is divided, with its LSL stamp and reading."""

    number: int
    """The tick's position within its update, counted from 1."""
    stamp: float | None
    reading: MeterReading | None
    """The reading, made at every tick for an amplitude and at an update's last for a figure."""


class ProtocolMeter:
    """Measures a protocol's trained value and inhibits, tick by tick.

    Give it every frame. Samples passed to `ahead` before their frame give the same ticks sooner.
    """

    def __init__(
        self,
        protocol: Protocol,
        trainable: Trainable,
        setup: Setup,
        focus: int,
        fit: BaselineFit | None = None,
    ) -> None:
        """Set up for one headset. Raise `InputError` if the protocol cannot run on it."""
        check_sites(protocol, setup.electrodes)
        self.setup = setup
        self._protocol = protocol
        self._gate: ArtefactGate | None = None
        self.delay_s: float | None = None
        """The stated delay plus half the smoothing; None for a function of a frame."""
        if protocol.band:
            found = [setup.electrodes.index(name, "channels") for name in protocol.channels]
            trained = np.unique(found or [focus])
            self.delay_s = protocol.delay_s
        else:
            self._gate = ArtefactGate(trainable, protocol.channels, setup, focus)
            trained = self._gate.channels
            if not trainable.function:
                self.delay_s = setup.readers[trainable.figure.measure].timing.delay_s
        if self.delay_s is not None:
            self.delay_s = round(self.delay_s + protocol.smoothing_s / 2, 4)
        self.lag = (
            amplitude_lag(protocol, setup.settings) if protocol.band else FeedbackLag(self.delay_s)
        )
        self.channels = tuple(setup.channels[index] for index in trained)
        self.amplitudes = (
            Amplitudes(protocol, setup, trained, fit or BaselineFit())
            if protocol.amplitudes
            else None
        )
        self._ends = tick_ends(setup.rate_hz)
        self._ticks = self._row = 0

    def ahead(self, signal: PendingSamples | Frame) -> Iterator[Tick]:
        """Yield the new ticks that these samples complete, except the update's last tick."""
        for end in self._ends[self._ticks :]:
            if end > len(signal.unfiltered_uv):
                return
            yield self._tick(signal, end, None)

    def step(self, frame: Frame) -> Iterator[Tick]:
        """Yield the ticks of a frame's update that `ahead` has not yielded yet."""
        yield from self.ahead(frame)
        if self.amplitudes:
            self.amplitudes.signal.follow(frame)
        gated = self._gate.read(frame) if self._gate else None
        last = self._tick(frame, len(frame.unfiltered_uv), gated)
        self._ticks = self._row = 0
        yield last

    def place(self, baseline: Sequence[MeterReading]) -> BaselineFit:
        """Fit the filters to a baseline, and give what they took from it."""
        if not self.amplitudes:
            return BaselineFit()
        fit = self.amplitudes.fit_to([reading.excerpt for reading in baseline if reading.excerpt])
        self.amplitudes.place(fit)
        return fit

    def again(self, reading: MeterReading) -> MeterReading:
        """Recompute an earlier reading in the present bands. Pass readings in their order."""
        return self._reading(reading.excerpt or reading.frozen, reading.own if self._gate else None)

    def _tick(
        self, signal: PendingSamples | Frame, end: int, gated: TrainedValue | str | None
    ) -> Tick:
        start = self._row
        self._row = end
        self._ticks += 1
        excerpt: TickWindow | str = ""
        if self.amplitudes:
            gaps = {
                row - start: lost_s for row, lost_s in signal.gaps.items() if start <= row < end
            }
            excerpt = self.amplitudes.signal.step(signal.unfiltered_uv[start:end], gaps)
        newer_s = (len(signal.unfiltered_uv) - end) / self.setup.rate_hz
        stamp = signal.stamp and signal.stamp - newer_s
        if self._gate and self._ticks < TICKS:
            return Tick(self._ticks, stamp, None)
        if isinstance(gated, str):
            return Tick(self._ticks, stamp, self._reading(gated, None))
        return Tick(self._ticks, stamp, self._reading(excerpt, gated))

    def _reading(self, excerpt: TickWindow | str, figure: TrainedValue | None) -> MeterReading:
        if not self.amplitudes:
            return MeterReading(figure, str(excerpt))
        if isinstance(excerpt, str):
            self.amplitudes.skip()
            return MeterReading(None, excerpt)
        value, inhibits_uv = self.amplitudes.read(excerpt)
        own = figure if value is None else TrainedValue(value)
        kept = excerpt if self._protocol.fits_to_baseline else None
        return MeterReading(own, "", inhibits_uv, kept)
