"""Theta and alpha peaks of every channel at each update, and the counts of their ratios."""

import numpy as np

from rtphi.arrays import Bools, Floats, Ints
from rtphi.engine.clean_signal import CleanSignal, updates_in
from rtphi.engine.frame import UPDATE_HZ, PeakReading, RatioReading
from rtphi.engine.summary import PeakSummary
from rtphi.engine.sums import Parts, RollingSums, Sums
from rtphi.measures.estimate import Estimate, share_estimate
from rtphi.measures.peaks import PeakBands, densest_share, noise_peaks, steadiness
from rtphi.measures.ratio import CHANCE_ERROR, RatioTable, design_effect
from rtphi.settings import Settings

# Overlapping windows repeat each other. On simulated noise, so much of a window's length passes
# between draws that are as good as independent: of a ratio's bin, and of a peak's hertz.
RATIO_DRAW_SHARE = 0.14
_PEAK_DRAW_SHARE = 0.3
_STEADINESS_STEP = UPDATE_HZ // 2


class PeakTracker:
    """Counts, by channel, the windows at each theta place, alpha place and ratio bin.

    The places are those of windows with both peaks. A clean window that lacks one is counted in
    the bin after the last.
    """

    def __init__(self, channels: int, rate_hz: float, settings: Settings) -> None:
        self.bands = PeakBands(settings.theta_hz, settings.alpha_hz, settings.peak_window_s)
        self.table = RatioTable(self.bands)
        self.updates = updates_in(settings.peak_window_s)
        self._kernel = self.bands.kernel(rate_hz)
        self._values = [
            np.r_[np.nan, self.bands.theta_tenths[1:] / 10],
            np.r_[np.nan, self.bands.alpha_tenths[1:] / 10],
            np.r_[self.table.bins, np.nan],
        ]
        self._edges = np.cumsum([0, *map(len, self._values)])
        self._offsets = self._edges[:3, None] + self._edges[3] * np.arange(channels)
        self._noise_shares = [densest_share(np.bincount(p)) for p in noise_peaks(self.bands)[1]]
        zeros = np.zeros((channels, self._edges[3]), np.int32), np.zeros(2, int)
        self._recent = RollingSums(zeros, settings.ratio_rolling_s)
        self.overall = Sums(zeros)
        self.clean: Bools = np.zeros(channels, bool)
        self._latest: tuple[Floats, tuple[Ints, Ints, Ints]] | None = None
        self._parts: Parts | None = None
        self.recent_ratios: RatioReading | None = None
        self._rolled = 0
        self._steadiness_of = -1, -1
        self._steadiness: tuple[Estimate | None, Estimate | None] = None, None

    def step(self, signal: CleanSignal) -> None:
        """Measure the newest window, and count it into the summary."""
        self.clean = signal.usable(self.updates) & signal.spatial.good
        if not np.count_nonzero(self.clean):
            self._latest = self._parts = None
            return
        amplitude = np.abs(self._kernel(signal.channels(self._kernel.samples)))
        theta, alpha = self.bands.find(amplitude)
        theta, alpha = theta * self.clean, alpha * self.clean
        bins = self.table.bin_of[theta, alpha]
        self._latest = amplitude, (theta, alpha, bins)

        paired = bins < len(self.table.bins)
        counts = np.zeros(self.overall.totals[0].shape, np.int32)
        counts.ravel()[np.add(self._offsets, (theta, alpha, bins))] = paired, paired, self.clean
        by_bin = np.bincount(bins[paired])
        self._parts = counts, np.array([by_bin @ by_bin, np.count_nonzero(paired) ** 2])
        self.overall.add(self._parts)

    def roll(self, signal: CleanSignal, time_s: float) -> None:
        """Count that window into the rolling figures too."""
        self._recent.step(time_s, self._parts)
        self._rolled = signal.updates

    def peaks(self, focus: int) -> PeakReading | None:
        """The latest window. Steadiness changes slowly, and is read twice a second."""
        if self._latest is None:
            return None
        amplitude, places = self._latest
        amplitude[~self.clean] = np.nan
        theta_hz, alpha_hz, ratio = (v[p] for v, p in zip(self._values, places, strict=True))
        if self._steadiness_of != (due := (focus, self._rolled // _STEADINESS_STEP)):
            per_draw = self._windows_per_draw(_PEAK_DRAW_SHARE)
            theta, alpha = (
                steadiness(counts[focus], share, per_draw)
                for counts, share in zip(
                    self._counts(self._recent), self._noise_shares, strict=False
                )
            )
            self._steadiness_of, self._steadiness = due, (theta, alpha)
        return PeakReading(amplitude, theta_hz, alpha_hz, ratio, *self._steadiness)

    def read_recent(self) -> None:
        """Bring `recent_ratios` up to date."""
        self.recent_ratios = self.ratios(self._recent)

    def ratios(self, sums: Sums) -> RatioReading | None:
        theta, alpha, bins = self._counts(sums)
        counts = bins[:, :-1].copy()
        pooled = counts.sum(axis=0)
        if not (windows := int(pooled.sum())):
            return None
        histogram, chance = pooled / windows, self.table.chance(theta, alpha)
        # Ordered pairs of different channels at one time: those in one bin, and all of them.
        alike, pairs = (int(total) - windows for total in sums.totals[1])
        shared = design_effect(1 + pairs / windows, alike / max(pairs, 1), histogram)
        draws = windows / shared / self._windows_per_draw(RATIO_DRAW_SHARE)
        harmonic, phi = (
            share_estimate(float(histogram[index]), float(chance[index]), draws, CHANCE_ERROR)
            for index in (self.table.harmonic_bin, self.table.phi_bin)
        )
        return RatioReading(harmonic, phi, histogram, chance, counts)

    def clean_windows(self) -> Ints:
        """By channel, over the whole run."""
        windows: Ints = self._counts(self.overall)[2].sum(axis=1)
        return windows

    def summary(self) -> PeakSummary | None:
        theta, alpha, _ = self._counts(self.overall)
        paired = theta.sum(axis=1)
        if not paired.any():
            return None
        theta_sums = theta @ self.bands.theta_tenths / 10
        alpha_sums = alpha @ self.bands.alpha_tenths / 10
        return PeakSummary(
            theta_hz=float(theta_sums.sum() / paired.sum()),
            alpha_hz=float(alpha_sums.sum() / paired.sum()),
            no_peak_fraction=float(1 - paired.sum() / self.clean_windows().sum()),
            channel_theta_hz=theta_sums / np.where(paired, paired, np.nan),
            channel_alpha_hz=alpha_sums / np.where(paired, paired, np.nan),
        )

    def _counts(self, sums: Sums) -> tuple[Ints, Ints, Ints]:
        counts, (_, alpha_start, bins_start, _) = sums.totals[0], self._edges
        return counts[:, :alpha_start], counts[:, alpha_start:bins_start], counts[:, bins_start:]

    def _windows_per_draw(self, share: float) -> float:
        return max(share * self.bands.window_s * UPDATE_HZ, 1.0)
