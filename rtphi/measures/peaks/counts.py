"""The counts from which the mean peaks and the shares of the ratios are read."""

import numpy as np

from rtphi.common.arrays import Bools, Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.measures.base import MeasureContext
from rtphi.measures.peaks.formula import PeakBands
from rtphi.measures.peaks.ratio import RatioTable


class PeakCounts:
    """Counts, for each channel, the windows at each theta place, alpha place and ratio bin.

    The places are those of windows with both peaks. A clean window that lacks one is counted in
    the bin after the last.
    """

    def __init__(self, context: MeasureContext) -> None:
        settings = context.settings
        channels = len(context.channels)
        self.bands = PeakBands(settings.theta_hz, settings.alpha_hz, settings.peak_window_s)
        self.table = RatioTable(self.bands)
        self.values = [
            np.r_[np.nan, self.bands.theta_tenths[1:] / 10],
            np.r_[np.nan, self.bands.alpha_tenths[1:] / 10],
            np.r_[self.table.bins, np.nan],
        ]
        """The frequency in Hz of each theta and alpha place, and the ratio of each bin."""
        _, self._alpha_start, self._bins_start, width = edges = np.cumsum(
            [0, *map(len, self.values)]
        )
        self._offsets = edges[:3, None] + width * np.arange(channels)
        self._shape = channels, width

    def of_window(self, theta: Ints, alpha: Ints, clean: Bools) -> tuple[Ints, Ints]:
        """Count one window's peaks. Also return each channel's theta place, alpha place and bin."""
        if np.count_nonzero(clean) < len(clean):
            theta, alpha = theta * clean, alpha * clean
        places = np.array([theta, alpha, self.table.bin_of[theta, alpha]])
        paired = places[2] < len(self.table.bins)
        counts = np.zeros(self._shape, np.int32)
        counts.put(self._offsets + places, np.array([paired, paired, clean], np.int32))
        return counts, places

    def split(self, counts: Ints) -> tuple[Ints, Ints, Ints]:
        """Split counts into three arrays: by theta place, by alpha place and by ratio bin."""
        alpha, bins = self._alpha_start, self._bins_start
        return counts[..., :alpha], counts[..., alpha:bins], counts[..., bins:]

    def windows_per_draw(self, share: float) -> float:
        """Count the windows, at least 1, that start within this share of one window's length."""
        return max(share * self.bands.window_s * UPDATE_HZ, 1.0)
