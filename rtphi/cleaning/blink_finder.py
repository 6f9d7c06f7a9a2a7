"""Finds blinks as they happen, so that they can be counted and kept out of the amplitudes."""

import math
from collections import deque
from statistics import median

import numpy as np

from rtphi.cleaning.faults import Fault
from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.dsp.electrodes import AVERAGE_CHANNELS, Electrodes

_FOREHEAD_Y = 0.8
_FOREHEAD_DEPTH = 0.08
_MUSE_SITES = ("TP9", "TP10", "AF7", "AF8")
_MOST_MUSE_CHANNELS = 8
_LEAST_UV = 25.0
_LEAST_MUSE_UV = 15.0
_LEAST_MEDIANS = 6.0
_MEMORY_UPDATES = 15 * UPDATE_HZ
_RINGING_UPDATES = 10
"""For so long the high-pass filter rings after a blink: first the other way, then weakly back."""
_RINGING_SHARE = 0.6


def forehead(electrodes: Electrodes) -> Bools:
    """Mark the channels nearest to the eyes, if they lie on the forehead."""
    front = np.nan_to_num(electrodes.positions[:, 1])
    nearest: Bools = front > max(front.max() - _FOREHEAD_DEPTH, _FOREHEAD_Y)
    return nearest


def has_forehead_reference(electrodes: Electrodes) -> bool:
    """Tell whether the headset is a Muse, whose reference carries blinks to behind the ears."""
    is_small = len(electrodes.names) <= _MOST_MUSE_CHANNELS
    return is_small and len(electrodes.present(_MUSE_SITES)) == len(_MUSE_SITES)


class BlinkFinder:
    """Takes a large, slow deflection that goes the same way on the left and right for a blink.

    It judges each update's mean, which is a low-pass filter that costs next to nothing. A glance
    to the side goes opposite ways, and a loose electrode moves one side alone.
    """

    def __init__(self, electrodes: Electrodes, states: Ints) -> None:
        self._sites = forehead(electrodes)
        self._least_uv = _LEAST_UV
        self.is_behind_ears = has_forehead_reference(electrodes)
        if self.is_behind_ears:
            self._least_uv = _LEAST_MUSE_UV
            self._sites = electrodes.among(_MUSE_SITES[:2], "channels")
        rightward = electrodes.positions[:, 0]
        self._sides = rightward < 0.1, rightward > -0.1
        self._sizes_uv: deque[float] = deque(maxlen=_MEMORY_UPDATES)
        self._limit_uv = 2 * self._least_uv
        self._states = b""
        self._weights: Floats | None = None
        self._direction = self._peak_uv = 0.0
        self._began_at = self._forward_at = -math.inf
        self.seen_at = -math.inf
        """The number of the latest update that held a part of a blink."""
        self.review(states)

    @property
    def is_watching(self) -> bool:
        """Whether any channel that could show a blink is working."""
        return self._weights is not None

    def review(self, states: Ints) -> None:
        """Set the limit from the last seconds, and choose channels by their `Fault` states."""
        if self._sizes_uv:
            self._limit_uv = max(self._least_uv, _LEAST_MEDIANS * median(self._sizes_uv))
        if states.tobytes() == self._states:
            return
        self._states = states.tobytes()
        good = states == Fault.NONE
        sites = self._sites & good
        if not sites.any():  # blinks may be what makes them noisy
            sites = self._sites & (states == Fault.NOISY)
        self._weights = None
        if sites.any():
            sides = np.array([sites & side if sites[side].any() else sites for side in self._sides])
            weights = sides.T / sides.sum(axis=1)
            others = good & ~self._sites
            if others.sum() >= AVERAGE_CHANNELS:  # wherever the recording's reference lies
                weights[others] -= 1 / others.sum()
            self._weights = weights.astype(np.float32)

    def step(self, update: int, without_alpha_uv: Floats) -> bool:
        """Judge one update's unreferenced (samples, channels). Return True if a blink begins."""
        if self._weights is None:
            return False
        left, right = map(sum, without_alpha_uv.dot(self._weights).T.tolist())
        size_uv = min(abs(left), abs(right)) / len(without_alpha_uv)
        self._sizes_uv.append(size_uv)
        if size_uv < self._limit_uv or left * right < 0:
            return False
        self.seen_at = update
        if update - self._began_at > _RINGING_UPDATES and update - self._forward_at > 1:
            self._direction = left
            self._peak_uv = 0.0
        begins = False
        if left * self._direction > 0:
            begins = update - self._forward_at > 1 and size_uv > _RINGING_SHARE * self._peak_uv
            self._forward_at = update
        if begins:
            self._began_at = update
        self._peak_uv = max(self._peak_uv, size_uv)
        return begins
