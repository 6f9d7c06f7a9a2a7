"""Learns a person's blinks from the first few, and the filter that removes them."""

from collections import deque
from statistics import median

import numpy as np
import scipy

from rtphi.cleaning.blink_finder import forehead, has_forehead_reference
from rtphi.common.arrays import Bools, Floats
from rtphi.common.words import clock
from rtphi.dsp.electrodes import Electrodes

LEAST_BLINKS = 3

_LEAST_UV = 50.0
_LEAST_SDS = 4.0
_SMOOTHING_S = 0.06
_REACH_S = 0.4
"""How far a blink extends to either side of its peak."""
_FRONTAL_SHARE = 0.5
_ALIKE_R = 0.9
_LEAST_CALM_S = 3
_MOST_KEPT = 12
_ENOUGH_CALM_S = 24
_LOADING = 0.05


class BlinkLearner:
    """Learns a spatial filter that removes blinks, from one second at a time until it `is_done`.

    The first filter comes as early as it can. It is made anew each time that the blinks or the
    calm signal behind it have doubled.
    """

    def __init__(self, electrodes: Electrodes, rate_hz: float) -> None:
        self._frontal = forehead(electrodes)
        self._has_forehead_reference = has_forehead_reference(electrodes)
        self._rate_hz = rate_hz
        self._before: Floats | None = None
        self._maps: deque[Floats] = deque(maxlen=2 * _MOST_KEPT)
        self._calm_uv: deque[float] = deque(maxlen=2 * _MOST_KEPT)
        self._products = np.zeros((len(electrodes.names),) * 2)
        self._calm_samples = self._fitted_blinks = self._fitted_calm = 0
        self._covariance = self._products.copy()
        has_channels = self._frontal.any() and len(electrodes.names) > 1
        self._possible = has_channels and not self._has_forehead_reference
        self.map_uv: Floats | None = None
        """The mean of the blinks' peaks, unreferenced."""
        self.learned_at_s: float | None = None

    @property
    def is_done(self) -> bool:
        enough = (
            self._fitted_blinks >= _MOST_KEPT
            and self._fitted_calm >= _ENOUGH_CALM_S * self._rate_hz
        )
        return enough or not self._possible

    @property
    def state(self) -> str:
        """A sentence that tells the user whether blinks are being removed."""
        if self.learned_at_s is not None:
            since = clock(self.learned_at_s)
            return f"Blinks are removed from {since} on, learned from {self._fitted_blinks}."
        if self._has_forehead_reference:
            return (
                "Blinks cannot be removed on this headset, whose reference is on the forehead. "
                "They are left out of the amplitudes."
            )
        if not self._possible:
            return "Blinks are not removed: that needs a channel on the forehead, and another."
        return f"Blinks are not removed: fewer than {LEAST_BLINKS} have come to learn from."

    def learn(self, second_uv: Floats, referenced: Floats, live: Bools, time_s: float) -> bool:
        """Look for blinks in one unreferenced second. Return True if that gives a new filter.

        `referenced` is the reference's matrix, and `live` are the channels with a signal.
        """
        if not (self._frontal & live).any():
            return False
        before, self._before = self._before, second_uv
        if before is None:
            return False
        both_uv = np.concatenate([before, second_uv])
        channels_uv = (both_uv @ referenced) * live
        smooth, reach = (round(span_s * self._rate_hz) for span_s in (_SMOOTHING_S, _REACH_S))
        forehead_uv = scipy.ndimage.uniform_filter1d(
            channels_uv[:, self._frontal & live].mean(axis=1), smooth
        )
        # Only the middle second is judged, so that each blink is seen once, and whole.
        middle = np.zeros(len(both_uv), bool)
        middle[len(before) // 2 : len(before) + len(second_uv) // 2] = True
        least_uv = max(_LEAST_UV, _LEAST_SDS * median(self._calm_uv or [0.0]))
        size_uv = np.abs(forehead_uv)
        for at in scipy.signal.find_peaks(size_uv, least_uv, distance=2 * reach)[0]:
            peak = slice(at - smooth // 2, at + smooth // 2 + 1)
            if (
                middle[at]
                and size_uv[at] > _FRONTAL_SHARE * np.abs(channels_uv[peak].mean(0)).max()
            ):
                # The high-pass gives a blink a second phase, which has the same map upside down.
                self._maps.append(both_uv[peak].mean(axis=0) * np.sign(forehead_uv[at]))
        if (calm := middle & (scipy.ndimage.maximum_filter1d(size_uv, 2 * reach) < least_uv)).any():
            self._calm_uv.append(float(np.sqrt(np.mean(forehead_uv[calm] ** 2))))
            self._products += both_uv[calm].T @ both_uv[calm]
            self._calm_samples += int(calm.sum())
        ready = self._calm_samples >= _LEAST_CALM_S * self._rate_hz
        return ready and len(self._maps) >= LEAST_BLINKS and self._refit(referenced * live, time_s)

    def removal(self, referenced: Floats, good: Bools) -> Floats | None:
        """Give the (channels, channels) matrix that removes blinks from the unreferenced signal.

        It is I − w·aᵀ, with a the blink's map and w weights on the `good` channels. Return None
        until a map is learned, or with fewer than two good channels.
        """
        if self.map_uv is None or good.sum() < 2:
            return None
        seen = referenced[:, good].astype(float)
        pattern = self.map_uv @ seen
        covariance = seen.T @ self._covariance @ seen
        covariance += _LOADING * np.diag(covariance).mean() * np.eye(len(pattern))
        weights = np.linalg.solve(covariance, pattern)
        removal: Floats = np.eye(len(good)) - np.outer(
            seen @ weights / (weights @ pattern), self.map_uv
        )
        return removal.astype(np.float32)

    def _refit(self, referenced: Floats, time_s: float) -> bool:
        """Refit to the largest group of similar maps, if due. A glance or a twitch has another."""
        maps = np.array(self._maps)
        directions = maps @ referenced
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        alike = directions @ directions.T > _ALIKE_R
        group = alike[alike.sum(axis=1).argmax()]
        blinks = int(group.sum())
        calm = self._calm_samples
        more_calm = (
            2 * self._fitted_calm <= calm and self._fitted_calm < _ENOUGH_CALM_S * self._rate_hz
        )
        more_blinks = 2 * self._fitted_blinks <= blinks and self._fitted_blinks < _MOST_KEPT
        if blinks < LEAST_BLINKS or not (more_calm or more_blinks):
            return False
        self.map_uv = maps[group].mean(axis=0)
        self._covariance = self._products.copy()
        self._fitted_blinks, self._fitted_calm = blinks, calm
        self.learned_at_s = self.learned_at_s or time_s
        return True
