"""Welch spectra of the posterior sites, and the Phi Coupling Index that they give."""

import numpy as np

from rtphi.arrays import Floats
from rtphi.engine.clean_signal import CleanSignal, updates_in
from rtphi.engine.frame import UPDATE_HZ, PciReading
from rtphi.engine.sums import Parts, RollingSums, Sums
from rtphi.measures import pci
from rtphi.measures.aperiodic import aperiodic_fit, has_peak
from rtphi.measures.estimate import Estimate
from rtphi.measures.spectra import hann_kernel
from rtphi.settings import Settings

_FIT_HZ = (2.0, 30.0)
_ROLLING_STEP = UPDATE_HZ // 2
_ANY_RATIO = 10.0


class PciTracker:
    """The summary's segments overlap by half; the rolling figure takes one twice a second."""

    def __init__(self, sites: list[int], rate_hz: float, top_hz: float, settings: Settings) -> None:
        self._sites = sites
        self._settings = settings
        segment_s = settings.pci_segment_s
        self.updates = updates_in(segment_s)
        self._welch_step = self.updates // 2
        lines = np.arange(int(_FIT_HZ[0] * segment_s), int(min(_FIT_HZ[1], top_hz) * segment_s) + 1)
        self.grid_hz: Floats = lines / segment_s
        self._kernel = hann_kernel(self.grid_hz, rate_hz, segment_s, density=True)
        self._weights = pci.moment_weights(
            self.grid_hz, settings.pci_theta_hz, settings.pci_alpha_hz
        )
        spectra = 1 if settings.pci_mean_signal else len(sites)
        # Power and clean segments by site; then, of the segments' moments, sums and products.
        self._zeros = [np.zeros(s) for s in ((spectra, len(lines)), spectra, 5, (4, 4))]
        self._recent = RollingSums(self._zeros, settings.pci_rolling_s - segment_s + 0.1)
        self.overall = Sums(self._zeros)
        self.recent: PciReading | None = None

    def step(self, signal: CleanSignal) -> None:
        """Count a segment into the summary, if one ends here."""
        if parts := self._segment_every(self._welch_step, signal):
            self.overall.add(parts)

    def roll(self, signal: CleanSignal, time_s: float) -> None:
        """Likewise for the rolling figure."""
        held, parts = self._recent.count, self._segment_every(_ROLLING_STEP, signal)
        self._recent.step(time_s, parts)
        if parts or self._recent.count < held - 1:  # the latter after a gap
            self.recent = self._read(self._recent, _ROLLING_STEP)

    def summary(self) -> PciReading | None:
        return self._read(self.overall, self._welch_step)

    def _segment_every(self, step: int, signal: CleanSignal) -> Parts | None:
        start = signal.updates - self.updates
        if start < 0 or start % step:
            return None
        clean = signal.usable(self.updates)[self._sites]
        window = signal.channels(self._kernel.samples)[:, self._sites]
        if self._settings.pci_mean_signal:
            working = signal.usable(0)[self._sites]
            window = window[:, working].sum(axis=1, keepdims=True) / max(int(working.sum()), 1)
            clean = np.array([working.any() and clean[working].all()])
        power = np.abs(self._kernel(window)).astype(float) ** 2 * clean[:, None]
        moments = power.sum(axis=0) @ self._weights / max(int(clean.sum()), 1)
        if not moments.all():
            return self._zeros
        return power, clean, np.append(moments, 1), np.outer(moments, moments)

    def _read(self, sums: Sums, step: int) -> PciReading | None:
        site_power, site_segments, moment_sums, product_sums = sums.totals
        if not (segments := int(moment_sums[4])):
            return None
        settings, epsilon = self._settings, self._settings.epsilon
        used = site_segments > 0
        power = np.mean(site_power[used] / site_segments[used, None], axis=0)
        theta_hz, alpha_hz = pci.centroids(power @ self._weights)
        fit = aperiodic_fit(self.grid_hz, power, settings.pci_alpha_hz)
        fit_theta_hz, fit_alpha_hz = pci.centroids(fit @ self._weights)
        ratio, background = alpha_hz / theta_hz, fit_alpha_hz / fit_theta_hz
        independent = pci.independent_segments(segments, step / self.updates)
        margin = pci.ratio_margin(moment_sums[:4] / segments, product_sums / segments, independent)
        band = pci.pci_range(background, _ANY_RATIO if margin is None else margin, epsilon)
        return PciReading(
            estimate=Estimate(pci.pci(ratio, epsilon), pci.pci(background, epsilon), *band),
            interval=None if margin is None else pci.pci_range(ratio, margin, epsilon),
            alpha_only=pci.pci(alpha_hz / fit_theta_hz, epsilon),
            ratio=ratio,
            theta_centroid_hz=theta_hz,
            alpha_centroid_hz=alpha_hz,
            boundary_convergence=pci.boundary_convergence(theta_hz, alpha_hz),
            has_theta_peak=has_peak(self.grid_hz, power, fit, settings.pci_theta_hz, independent),
            power=power,
            aperiodic=fit,
            clean_fraction=float(site_segments.mean() / sums.count),
        )
