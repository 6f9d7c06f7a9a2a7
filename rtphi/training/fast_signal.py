"""The cleaned signal of a few channels, tick by tick, ahead of the engine's updates."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rtphi.cleaning.front_end import FilteredUpdate, FrontEnd
from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.dsp.ring import RingBuffer
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi.training.gate import SIGNAL_LOST, WAITING, artefact_at, fault_at


class TickWindow(NamedTuple):
    """The latest cleaned signal at one tick, and which of its channels are good."""

    signal_uv: Floats
    """The signal up to the present tick, shaped (samples, `FastSignal.channels`)."""
    good: Bools


class FastSignal:
    """Cleans a few channels at every tick, without waiting for the engine's next update.

    It runs a copy of the engine's filter, with the reference and bad channels of the last frame.
    An artefact makes the signal unusable from its tick until it has left the window.
    """

    def __init__(self, setup: Setup, groups: list[Ints], samples: int) -> None:
        """Keep so many `samples` of the channels in `groups`, one group for each amplitude.

        An artefact or a bad contact in any group freezes the feedback.
        """
        self._setup = setup
        self._groups = groups
        self.channels: Ints = np.unique(np.concatenate(groups))
        self._front = FrontEnd(len(setup.channels), setup.rate_hz, setup.settings, setup.rails_uv)
        self._unreferenced = RingBuffer(samples, len(setup.channels))
        self._limit_uv = setup.settings.reject_uv or math.inf
        self._frame: Frame | None = None
        self._frame_fault = self._tick_fault = WAITING
        self._clean_samples = 0

    def follow(self, frame: Frame) -> None:
        """Adopt the reference, bad channels and faults of the newest frame."""
        self._frame = frame
        faults = (fault_at(frame, group) for group in self._groups)
        doubt = "the sampling rate is in doubt" if frame.withheld else ""
        self._frame_fault = doubt or next(filter(None, faults), "")

    def step(self, unfiltered_uv: Floats, gaps: Mapping[int, float]) -> TickWindow | str:
        """Clean one tick's samples, and give the latest window or the reason why it is unusable."""
        filtered = self._front.process(unfiltered_uv, gaps)
        self._unreferenced.append(filtered.clean_uv)
        self._clean_samples += len(filtered.clean_uv)
        if not self._frame:
            return WAITING
        spatial = self._frame.spatial
        referenced = spatial.referenced[:, self.channels]
        good = spatial.good[self.channels]
        rejected = good & self._rejected(filtered, referenced, spatial.heavy_reference)
        if gaps or rejected.any():
            self._clean_samples = 0
            self._tick_fault = (
                SIGNAL_LOST if gaps else artefact_at(self._setup, self.channels[rejected])
            )
        if self._frame_fault or self._clean_samples < self._unreferenced.length:
            return self._frame_fault or self._tick_fault
        return TickWindow(self._unreferenced.last(self._unreferenced.length) @ referenced, good)

    def _rejected(
        self, filtered: FilteredUpdate, referenced: Floats, heavy_reference: Ints
    ) -> Bools:
        rejected = (np.abs(filtered.without_alpha_uv @ referenced) > self._limit_uv).any(axis=0)
        if filtered.lost is not None:
            touched = filtered.lost.channels
            rejected |= touched[self.channels] | touched[heavy_reference].any()
        return np.asarray(rejected)
