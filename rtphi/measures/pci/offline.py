"""PCI of a recording with frontal theta, and without the aperiodic background."""

from dataclasses import dataclass

import numpy as np

from rtphi.common.arrays import Bools, Floats
from rtphi.common.updates import updates_in
from rtphi.dsp.aperiodic import aperiodic_fit, has_peak, in_band
from rtphi.dsp.kernels import hann_kernel
from rtphi.measures.excerpt import Excerpt, amplitudes
from rtphi.measures.pci import formula as pci
from rtphi.measures.pci import variants as pci_variants
from rtphi.measures.pci.measure import Pci, against_background
from rtphi.settings import Names
from rtphi.stats.estimate import Estimate

_LEAST_SEGMENTS = 3
_NOISE_SPECTRA = 2000


@dataclass(frozen=True)
class PciFigures:
    """One variant of PCI. Its chance level is what the background alone would give."""

    estimate: Estimate
    alpha_only: float
    theta_centroid_hz: float
    alpha_centroid_hz: float
    theta_sites: Names


@dataclass(frozen=True, eq=False)
class Periodic:
    """PCI of what stands above FOOOF's aperiodic fit."""

    figures: PciFigures
    exponent: float
    grid_hz: Floats
    power: Floats
    background: Floats


class PciSegments:
    """Computes variants of PCI from an excerpt's Welch segments."""

    def __init__(self, excerpt: Excerpt, measure: Pci) -> None:
        self._excerpt = excerpt
        self._measure = measure
        self._settings = settings = excerpt.context.settings
        segment_s = settings.pci_segment_s
        low_hz, high_hz = pci_variants.FOOOF_HZ
        # The low-pass would bend the fit, as it does at low sampling rates.
        high_hz = min(high_hz, 0.93 * settings.lowpass_hz, 0.4 * excerpt.context.rate_hz)
        self._grid_hz = np.arange(int(low_hz * segment_s), int(high_hz * segment_s) + 1) / segment_s
        self._weights = pci.moment_weights(
            self._grid_hz, settings.pci_theta_hz, settings.pci_alpha_hz
        )
        self._step = measure.timing.step_updates
        self._ends = np.arange(updates_in(segment_s) - 1, len(excerpt.updates), self._step)
        self._posterior = self._spectra(measure.sites)

    def frontal(self, sites: Names) -> PciFigures | None:
        """Compute PCI with theta from these sites, and alpha from the usual ones."""
        theta, theta_clean = self._spectra(sites)
        alpha, alpha_clean = self._posterior
        both = theta_clean & alpha_clean
        return self._figures(theta[both], alpha[both], sites)

    def periodic(self) -> Periodic | None:
        """Compute PCI of the power above FOOOF's fit.

        Return None with too few segments, if the fit fails, or if a band has nothing above it.
        """
        segments = self._posterior[0][self._posterior[1]]
        if len(segments) < _LEAST_SEGMENTS:
            return None
        power = segments.mean(axis=0)
        if not (fitted := pci_variants.fooof_background(self._grid_hz, power)):
            return None
        background, exponent = fitted
        moments = pci_variants.above_background(power, background) @ self._weights
        if not moments.all():
            return None
        theta_hz, alpha_hz = pci.centroids(moments)
        ratios, noise_theta_hz = self._noise_ratios(self._independent(len(segments)))
        epsilon = self._settings.epsilon
        middle = float(np.median(ratios))
        band = pci.pci_range(middle, float(np.quantile(np.abs(ratios - middle), 0.95)), epsilon)
        # Noise gives nearly every value that there is, so no recording could leave the band.
        figures = PciFigures(
            Estimate(
                pci.pci(alpha_hz / theta_hz, epsilon), pci.pci(middle, epsilon), *band, "no verdict"
            ),
            pci.pci(alpha_hz / noise_theta_hz, epsilon),
            theta_hz,
            alpha_hz,
            self._measure.sites,
        )
        return Periodic(figures, exponent, self._grid_hz, power, background)

    def _spectra(self, sites: Names) -> tuple[Floats, Bools]:
        """Give the (segments, grid) mean power of the clean sites, and which segments have any."""
        excerpt = self._excerpt
        segment_s = self._settings.pci_segment_s
        columns = excerpt.columns(sites)
        samples_uv = excerpt.samples_uv[:, columns]
        clean = excerpt.clean_windows(segment_s)[self._ends][:, columns]
        if not clean.any():
            return np.zeros((len(clean), len(self._grid_hz))), np.zeros(len(clean), bool)
        if self._settings.pci_mean_signal:
            working = clean.any(axis=0)
            samples_uv = samples_uv[:, working].mean(axis=1, keepdims=True)
            clean = np.asarray(clean[:, working].all(axis=1, keepdims=True))
        kernel = hann_kernel(self._grid_hz, excerpt.context.clean_rate_hz, segment_s, density=True)
        power = amplitudes(samples_uv, excerpt.edges[self._ends + 1], kernel).astype(float) ** 2
        shares = clean / np.maximum(clean.sum(axis=1, keepdims=True), 1)
        return np.einsum("sc,scf->sf", shares, power), np.asarray(clean.any(axis=1))

    def _figures(self, theta: Floats, alpha: Floats, theta_sites: Names) -> PciFigures | None:
        """Compute PCI from the (segments, grid) spectra for the theta and the alpha centroid."""
        if len(theta) < _LEAST_SEGMENTS:
            return None
        weights = self._weights
        epsilon = self._settings.epsilon
        moments = np.hstack([theta @ weights[:, :2], alpha @ weights[:, 2:]])
        mean = moments.mean(axis=0)
        margin = pci.ratio_margin(
            mean, moments.T @ moments / len(moments), self._independent(len(moments))
        )
        if margin is None:
            return None
        theta_hz, alpha_hz = pci.centroids(mean)
        grid_hz, power, fit = self._fit(theta)
        alpha_fit = self._fit(alpha)[2]
        fit_theta_hz = pci.centroids(fit @ weights[: len(fit)])[0]
        estimate = against_background(
            alpha_hz / theta_hz,
            pci.centroids(alpha_fit @ weights[: len(fit)])[1] / fit_theta_hz,
            margin,
            epsilon,
            seconds=self._measure.seconds_of(len(moments), self._step),
            has_theta_peak=has_peak(
                grid_hz, power, fit, self._settings.pci_theta_hz, self._independent(len(moments))
            ),
        )
        alpha_only = pci.pci(alpha_hz / fit_theta_hz, epsilon)
        return PciFigures(estimate, alpha_only, theta_hz, alpha_hz, theta_sites)

    def _fit(self, segments: Floats) -> tuple[Floats, Floats, Floats]:
        """Fit the 1/f background as the summary does. Return the grid, mean power and fit."""
        fitted = in_band(self._grid_hz, (0.0, float(self._measure.grid_hz[-1])))
        power = segments.mean(axis=0)[fitted]
        fit = aperiodic_fit(self._grid_hz[fitted], power, self._settings.pci_alpha_hz)
        return self._grid_hz[fitted], power, fit

    def _independent(self, segments: int) -> float:
        step_share = self._step / updates_in(self._settings.pci_segment_s)
        return pci.independent_segments(segments, step_share)

    def _noise_ratios(self, segments: float) -> tuple[Floats, float]:
        """Simulate spectra that only scatter about a fit. Give their ratios and median theta."""
        shape = _NOISE_SPECTRA, len(self._grid_hz) + 1
        scatter = np.random.default_rng(0).gamma(segments / 2, 1 / segments, shape)
        # Under a Hann window, neighbouring lines scatter together.
        power = scatter[:, 1:] + scatter[:, :-1]
        moments = pci_variants.above_background(power, np.ones(1)) @ self._weights
        moments = moments[moments.all(axis=1)].T
        theta_hz, alpha_hz = moments[1::2] / moments[::2]
        return alpha_hz / theta_hz, float(np.median(theta_hz))
