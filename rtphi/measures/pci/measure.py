"""Welch spectra of the posterior sites, and the Phi Coupling Index that they give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress, cycle
from operator import attrgetter
from statistics import fmean
from typing import Any

import numpy as np

from rtphi.cleaning.signal import CleanSignal, StepResult
from rtphi.common import colors
from rtphi.common.arrays import Floats
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.common.words import listed, number
from rtphi.dsp.aperiodic import aperiodic_fit, has_peak
from rtphi.dsp.kernels import hann_kernel
from rtphi.measures.base import (
    Measure,
    MeasureContext,
    SummarySection,
    Timing,
)
from rtphi.measures.figure import (
    PAPERS,
    Figure,
    IntervalSource,
    Readings,
    Remark,
    alike,
    column,
    detail,
)
from rtphi.measures.pci import formula
from rtphi.measures.pci.sites import posterior_sites, site_warnings
from rtphi.measures.peaks.rhythms import NO_RHYTHM, SHIFTS, THETA
from rtphi.settings import Settings
from rtphi.stats.estimate import LEAST_VERDICT_S, Estimate
from rtphi.stats.sums import Sums

_FIT_HZ = (2.0, 30.0)
_ANY_RATIO = 10.0


@dataclass(frozen=True, slots=True, eq=False)
class PciReading:
    """The Phi Coupling Index over a span of time. Its chance level is the background's PCI."""

    estimate: Estimate
    interval: tuple[float, float] | None
    """PCI's 95% interval. None until there are enough segments to have a spread."""
    alpha_only: float
    ratio: float
    theta_centroid_hz: float
    alpha_centroid_hz: float
    boundary_convergence: float
    has_theta_peak: bool
    """Without a theta peak above the aperiodic fit, PCI merely follows the alpha frequency."""
    power: Floats
    """The sites' mean power spectrum in µV²/Hz, by `Pci.grid_hz`."""
    aperiodic: Floats
    clean_fraction: float
    """The share of the sites' segments that were kept."""
    seconds: float
    """The length of the clean signal behind the reading."""
    sites: tuple[str, ...]
    """The sites that had any clean signal."""


def against_background(
    ratio: float,
    background: float,
    margin: float | None,
    epsilon: float,
    *,
    seconds: float,
    has_theta_peak: bool,
) -> Estimate:
    """Compare the PCI of a ratio with that of the background's ratio, within the same margin."""
    band = formula.pci_range(background, _ANY_RATIO if margin is None else margin, epsilon)
    estimate = Estimate(formula.pci(ratio, epsilon), formula.pci(background, epsilon), *band)
    if seconds < LEAST_VERDICT_S or margin is None:
        return replace(estimate, verdict="no verdict")
    if estimate.is_finding and not has_theta_peak:  # one rhythm is no coupling
        return replace(estimate, verdict="no theta rhythm")
    return estimate


def _remark(reading: PciReading, focus: int) -> Remark:
    estimate = reading.estimate
    if estimate.verdict == "no verdict":
        return Remark(f"no verdict from {reading.seconds:.0f} s", stands_out=False)
    level = "" if estimate.verdict == "no theta rhythm" else f" ({number(estimate.chance, '+.2f')})"
    return Remark(estimate.verdict + level, estimate.is_finding)


def _pci_range(low_ratio: float, high_ratio: float, settings: Settings) -> tuple[float, float]:
    middle, margin = (low_ratio + high_ratio) / 2, (high_ratio - low_ratio) / 2
    return formula.pci_range(middle, margin, settings.epsilon)


def _needs_theta(readings: Readings, focus: int) -> str:
    return "" if readings["pci"].has_theta_peak else NO_RHYTHM[THETA]


def _centroid(band: str) -> Figure:
    label = f"{band}_centroid_hz"
    title = f"{band.capitalize()} centroid"
    return column(label, title, attrgetter(label), unit="Hz", compared=True)


class _PciSection(SummarySection["Pci"]):
    """What the summary says of PCI, its centroids and its sites."""

    has_json = True

    def setting_warnings(self) -> tuple[str, ...]:
        return site_warnings(self.context.electrodes, self.context.settings.pci_sites)

    def caveats(self, reading: PciReading) -> Iterator[str]:
        wanted = map(self.context.electrodes.find, self.context.settings.pci_sites)
        if not {*self.measure.columns} & {*wanted}:
            yield f"PCI is from {listed(reading.sites)}, for want of its usual sites."
        if not reading.has_theta_peak:
            yield (
                "Theta has no peak above the aperiodic fit, so PCI mostly follows the alpha "
                "frequency: compare it with the alpha-only value."
            )

    def to_dict(self, reading: PciReading) -> dict[str, Any]:
        return {
            "value": reading.estimate.value,
            "interval": reading.interval and list(reading.interval),
            "background": reading.estimate.chance,
            "background_band": [reading.estimate.low, reading.estimate.high],
            "alpha_only": reading.alpha_only,
            "ratio": reading.ratio,
            "sites": list(reading.sites),
            "theta_centroid_hz": reading.theta_centroid_hz,
            "alpha_centroid_hz": reading.alpha_centroid_hz,
            "boundary_convergence": reading.boundary_convergence,
            "has_theta_peak": reading.has_theta_peak,
            "clean_fraction": reading.clean_fraction,
            "seconds": reading.seconds,
            "verdict": reading.estimate.verdict,
        }

    def rows(self, reading: PciReading, focus: int) -> Iterator[tuple[str, str]]:
        value = reading.estimate
        interval = (
            " (95%: {:+.2f} to {:+.2f})".format(*reading.interval) if reading.interval else ""
        )
        yield (
            "PCI",
            f"{value.value:+.2f}{interval}: {value.verdict} "
            f"(background {value.chance:+.2f}; alpha alone {reading.alpha_only:+.2f})",
        )
        yield (
            "",
            f"centroids {reading.theta_centroid_hz:.2f} and {reading.alpha_centroid_hz:.2f} Hz, "
            f"ratio {reading.ratio:.3f}, from {reading.seconds:.0f} s at {' '.join(reading.sites)}",
        )


class Pci(Measure[PciReading]):
    """Measures the Phi Coupling Index from Welch segments of the posterior sites.

    The summary's segments overlap by half; the rolling figure takes one twice a second.
    """

    name = "pci"
    title = "PCI"
    section = _PciSection
    figures = alike(
        Figure(
            "pci",
            "PCI",
            attrgetter("estimate"),
            form="+.2f",
            color=colors.PCI,
            help="The Phi Coupling Index: positive when the ratio of the alpha and theta centroids "
            "is nearer φ than 2:1. Its chance level is the PCI of the 1/f background alone. With "
            "no theta peak it merely follows the alpha frequency.",
            chance="pci_background",
            says=_remark,
            least_sd=0.05,
            interval_source=IntervalSource("centroid_ratio", _pci_range),
            why_not_compared=_needs_theta,
            witnesses=SHIFTS,
        ),
        _centroid("theta"),
        _centroid("alpha"),
        column("centroid_ratio", "Ratio of the centroids", attrgetter("ratio"), ".3f"),
        column(
            "boundary_convergence",
            "Boundary convergence",
            attrgetter("boundary_convergence"),
            ".3f",
            compared=True,
        ),
        detail(
            "pci_background",
            "PCI of the background",
            attrgetter("estimate.chance"),
            "+.2f",
            help="The chance level of pci: that of the 1/f fit alone.",
        ),
        column("pci_alpha_only", "PCI of alpha alone", attrgetter("alpha_only"), "+.2f"),
        family=PAPERS,
        sites_setting="pci_sites",
    )

    def __init__(self, context: MeasureContext) -> None:
        self._settings = settings = context.settings
        self.columns = posterior_sites(context.electrodes, settings.pci_sites)
        self.sites = tuple(context.channels[site] for site in self.columns)
        segment_s = settings.pci_segment_s
        self.timing = Timing(
            window_s=segment_s,
            rolling_s=settings.pci_rolling_s - segment_s + 0.1,
            step_updates=updates_in(segment_s) // 2,
            rolling_step_updates=UPDATE_HZ // 2,
            settle_s=segment_s - settings.peak_window_s,
        )
        top_hz = min(_FIT_HZ[1], context.lowpass_hz)
        lines = np.arange(int(_FIT_HZ[0] * segment_s), int(top_hz * segment_s) + 1)
        self.grid_hz: Floats = lines / segment_s
        self._kernel = hann_kernel(self.grid_hz, context.clean_rate_hz, segment_s, density=True)
        self._weights = formula.moment_weights(
            self.grid_hz, settings.pci_theta_hz, settings.pci_alpha_hz
        )

    def step(self, signal: CleanSignal) -> StepResult:
        """Measure a segment: each site's power and clean flag, the moments, and their products."""
        clean = signal.usable(self.timing.window_updates)[self.columns]
        window = signal.channels(self._kernel.samples)[:, self.columns]
        if self._settings.pci_mean_signal:
            working = signal.working[self.columns]
            window = window[:, working].sum(axis=1, keepdims=True) / max(int(working.sum()), 1)
            clean = np.array([working.any() and clean[working].all()])
        power = np.abs(self._kernel(window)).astype(float) ** 2 * clean[:, None]
        moments = power.sum(axis=0) @ self._weights / max(int(clean.sum()), 1)
        parts = power, clean, np.append(moments, 1), np.outer(moments, moments)
        return StepResult(parts if moments.all() else [np.zeros_like(part) for part in parts])

    def read(self, sums: Sums) -> PciReading | None:
        site_power, site_segments, moment_sums, product_sums = sums.totals
        if not (segments := int(moment_sums[4])):
            return None
        settings = self._settings
        epsilon = self._settings.epsilon
        used = site_segments > 0
        power = (site_power[used] / site_segments[used, None]).sum(axis=0) / np.count_nonzero(used)
        theta_hz, alpha_hz = formula.centroids(power @ self._weights)
        fit = aperiodic_fit(self.grid_hz, power, settings.pci_alpha_hz)
        fit_theta_hz, fit_alpha_hz = formula.centroids(fit @ self._weights)
        ratio = alpha_hz / theta_hz
        independent = formula.independent_segments(segments, sums.step / self.timing.window_updates)
        margin = formula.ratio_margin(
            moment_sums[:4] / segments, product_sums / segments, independent
        )
        seconds = self.seconds_of(segments, sums.step)
        peaked = has_peak(self.grid_hz, power, fit, settings.pci_theta_hz, independent)
        background = fit_alpha_hz / fit_theta_hz
        return PciReading(
            estimate=against_background(
                ratio, background, margin, epsilon, seconds=seconds, has_theta_peak=peaked
            ),
            interval=None if margin is None else formula.pci_range(ratio, margin, epsilon),
            alpha_only=formula.pci(alpha_hz / fit_theta_hz, epsilon),
            ratio=ratio,
            theta_centroid_hz=theta_hz,
            alpha_centroid_hz=alpha_hz,
            boundary_convergence=formula.boundary_convergence(theta_hz, alpha_hz),
            has_theta_peak=peaked,
            power=power,
            aperiodic=fit,
            clean_fraction=fmean(site_segments.tolist()) / sums.count,
            seconds=seconds,
            sites=tuple(compress(self.sites, cycle(used.tolist()))),
        )

    def seconds_of(self, segments: int, step: int) -> float:
        """Give the least signal, in seconds, that so many segments cover, `step` updates apart."""
        return ((segments - 1) * step + self.timing.window_updates) / UPDATE_HZ


MEASURES = (Pci,)
