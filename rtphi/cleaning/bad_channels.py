"""Judges once a second which channels are flat, missing or far noisier than the rest."""

from collections import deque

import numpy as np

from rtphi.cleaning.faults import Fault
from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.dsp.electrodes import AVERAGE_CHANNELS
from rtphi.settings import Settings

_MAD_TO_SD = 1.4826
_MEMORY_S = 5
_RECOVERY_S = 2
_OUTLIER_SDS = 3.0
_RECOVERY_SHARE = 0.75
_QUIET_UV = 20.0


class ChannelJudge:
    """Decides each channel's `Fault`. A fault shows at once, and is cleared only slowly."""

    def __init__(self, marked: Bools, settings: Settings) -> None:
        self._settings = settings
        self._marked = marked
        channels = len(marked)
        self.states: Ints = (marked * Fault.MARKED.value).astype(np.int8)
        self.noise_uv: Floats = np.full(channels, np.nan)
        self.sd_uv: Floats = np.zeros(channels)
        self._faults: deque[Ints] = deque(maxlen=_RECOVERY_S)
        self._noise_uv: deque[Floats] = deque(maxlen=_MEMORY_S)

    def judge(self, clean_uv: Floats, without_alpha_uv: Floats, missing_share: Floats) -> None:
        """Update `states` from a second of unreferenced (samples, channels), and missing shares."""
        faults = np.zeros(len(self.states), np.int8)
        self.sd_uv = _MAD_TO_SD * _median(np.abs(clean_uv))
        faults[self.sd_uv < self._settings.flat_uv] = Fault.FLAT.value
        faults[missing_share > 0.5] = Fault.RAILED.value
        faults[self._marked] = Fault.MARKED.value
        self._faults.append(faults)
        recent = np.array(self._faults)
        states = recent.max(axis=0)
        # A channel that was railed a second ago is not taken for flat, though it has no signal.
        states[(recent == Fault.RAILED.value).any(axis=0)] = Fault.RAILED.value
        live = states == Fault.NONE.value
        if np.count_nonzero(live) >= AVERAGE_CHANNELS:
            # Noise at the recording's reference is in every channel, and would hide the outlier.
            without_alpha_uv = without_alpha_uv - _median(without_alpha_uv[:, live].T)[:, None]
        self._noise_uv.append(without_alpha_uv.std(axis=0))
        self.noise_uv = _median(np.array(self._noise_uv))
        if self._settings.reject_uv is not None and np.count_nonzero(live) >= 3:
            states[live & self._outliers(live)] = Fault.NOISY.value
        self.states = states

    def _outliers(self, live: Bools) -> Bools:
        levels = np.log(np.maximum(self.noise_uv[live], 1e-6))
        typical = _median(levels)
        spread = _MAD_TO_SD * _median(np.abs(levels - typical))
        factor = max(self._settings.noisy_factor, float(np.exp(_OUTLIER_SDS * spread)))
        limit_uv = max(factor * float(np.exp(typical)), _QUIET_UV)
        was_noisy = self.states == Fault.NOISY.value
        return self.noise_uv > limit_uv * np.where(was_noisy, _RECOVERY_SHARE, 1)


def _median(values: Floats) -> Floats:
    """Give the median down the first axis (the lower middle one), far faster than `np.median`."""
    middle: Floats = np.sort(values, axis=0)[(len(values) - 1) // 2]
    return middle
