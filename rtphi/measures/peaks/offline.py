"""Peaks above the 1/f background, 2:1 phase locking and the power correlations of a recording."""

from dataclasses import dataclass

import numpy as np

from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.dsp.aperiodic import aperiodic_fit
from rtphi.dsp.kernels import hann_kernel
from rtphi.measures.excerpt import Excerpt, amplitudes, transforms
from rtphi.measures.peaks import phase_locking as locking
from rtphi.measures.peaks.formula import PeakBands
from rtphi.measures.peaks.lingering import LAGS, STEP_UPDATES
from rtphi.measures.peaks.measure import Peaks, PeakSummary
from rtphi.measures.peaks.shares import RatioReading, Ratios
from rtphi.stats.estimate import Estimate
from rtphi.stats.sums import Sums
from rtphi.stats.surrogates import against_controls

LEAST_SHIFTED_S = 15
"""Less clean signal than this leaves too few time shifts for a control."""

_FIT_HZ = np.arange(2.0, 25.1)
_LEAST_SHIFT_S = 2.5


@dataclass(frozen=True)
class PeakFigures:
    """Some windows' mean theta and alpha peaks, and the shares of their ratios at 2:1 and φ."""

    theta_hz: float
    alpha_hz: float
    harmonic: Estimate
    phi: Estimate
    paired_fraction: float
    """The share of the clean windows that have both peaks."""


@dataclass(frozen=True, eq=False)
class Shifted:
    """A mean over channels beside its time-shifted control, and both by channel."""

    estimate: Estimate
    channel_value: Floats
    channel_chance: Floats


def peak_figures(peaks: PeakSummary | None, ratios: RatioReading | None) -> PeakFigures | None:
    if not (peaks and ratios):
        return None
    paired = 1 - peaks.no_peak_fraction
    return PeakFigures(peaks.theta_hz, peaks.alpha_hz, ratios.harmonic, ratios.phi, paired)


def above_fit(excerpt: Excerpt, peaks: Peaks, ratios: Ratios) -> PeakFigures | None:
    """Compute the peak figures again, from only the peaks that exceed each channel's 1/f fit."""
    bands = peaks.counts.bands
    sums = Sums()
    clean = excerpt.clean_windows(bands.window_s)
    if not len(used := np.flatnonzero(clean.any(axis=1))):
        return None
    clean = clean[used]
    ends = excerpt.edges[used + 1]
    found: dict[int, Ints] = {}
    fit = _fit(excerpt, bands, ends, clean)
    for batch, spectra in transforms(excerpt.samples_uv, ends, peaks.kernel):
        amplitude = np.abs(spectra)
        inner = amplitude[..., 1:-1]
        above = amplitude * (amplitude > fit)
        above[..., 1:-1] *= (inner > amplitude[..., :-2]) & (inner > amplitude[..., 2:])
        for heights, usable in zip(above, clean[batch], strict=True):
            counts, places = peaks.counts.of_window(*bands.find(heights), usable)
            update = int(used[len(found)])
            found[update] = places
            earlier = None if update % STEP_UPDATES else [found.get(update - lag) for lag in LAGS]
            sums.add(ratios.parts(counts, places, earlier))
    return peak_figures(peaks.read(sums), ratios.read(sums))


def _fit(excerpt: Excerpt, bands: PeakBands, ends: Ints, clean: Bools) -> Floats:
    """Fit a robust log-log line to each channel's mean amplitude spectrum, as (channels, grid)."""
    some = slice(None, None, updates_in(bands.window_s) // 2)
    kernel = hann_kernel(_FIT_HZ, excerpt.context.clean_rate_hz, bands.window_s)
    spectra = amplitudes(excerpt.samples_uv, ends[some], kernel)
    totals = np.einsum("wc,wcf->cf", clean[some], spectra)
    fits = []
    for total, windows in zip(totals, clean[some].sum(axis=0), strict=True):
        line = aperiodic_fit(_FIT_HZ, total / max(windows, 1), bands.alpha_hz)
        fits.append(np.interp(np.log(bands.grid_hz), np.log(_FIT_HZ), np.log(line)))
    return np.exp(np.array(fits, np.float32))


def phase_locking(excerpt: Excerpt) -> Shifted | None:
    """Average the 2:1 phase-locking value over the clean half seconds; None with too few."""
    settings = excerpt.context.settings
    rate_hz = excerpt.context.clean_rate_hz
    step = updates_in(locking.WINDOW_S)
    # The filters carry an artefact a little way beyond itself, so each window has a clean margin.
    clean = excerpt.clean_windows(2 * locking.WINDOW_S)[::step]
    used = np.flatnonzero(clean.any(axis=1))
    if len(used) * locking.WINDOW_S < LEAST_SHIFTED_S:
        return None
    middles = (excerpt.edges[used * step + 1] + excerpt.edges[used * step + 1 - 2 * step]) // 2
    length = round(locking.WINDOW_S * rate_hz)
    windows = middles[:, None] + np.arange(length) - length // 2
    shifts = locking.time_shifts(len(used), round(_LEAST_SHIFT_S / locking.WINDOW_S))
    sums = []
    for signal_uv, usable in zip(excerpt.samples_uv.T, clean[used].T, strict=True):
        theta, alpha = (
            locking.band_phase(signal_uv, rate_hz, band)[windows]
            for band in (settings.theta_hz, settings.alpha_hz)
        )
        sums.append(locking.phase_locking(theta, alpha, usable, shifts))
    return _shifted(np.array(sums))


def power_correlations(excerpt: Excerpt) -> dict[str, Shifted]:
    """Correlate (Spearman) the power at 5, 5.5 and 6 Hz with that at twice the frequency."""
    window_s = excerpt.context.settings.peak_window_s
    clean = excerpt.clean_windows(window_s)
    used = np.flatnonzero(clean.any(axis=1))
    if len(used) < LEAST_SHIFTED_S * UPDATE_HZ:
        return {}
    shifts = locking.time_shifts(len(used), round(_LEAST_SHIFT_S * UPDATE_HZ))
    kernel = hann_kernel(np.ravel(locking.POWER_PAIRS_HZ), excerpt.context.clean_rate_hz, window_s)
    series = amplitudes(excerpt.samples_uv, excerpt.edges[used + 1], kernel).T
    correlations = {}
    for (low_hz, high_hz), thetas, alphas in zip(
        locking.POWER_PAIRS_HZ, series[::2], series[1::2], strict=True
    ):
        channels = zip(thetas, alphas, clean[used].T, strict=True)
        sums = np.array([locking.power_correlation(*channel, shifts) for channel in channels])
        if shifted := _shifted(sums):
            correlations[f"{low_hz:g}/{high_hz:g}"] = shifted
    return correlations


def _shifted(sums: Floats) -> Shifted | None:
    """Compare the unshifted mean with the shifted, from (channels, shifts, 2) totals and counts."""
    totals, counts = sums.sum(axis=0).T
    if not counts.all():
        return None
    value, chance = (
        total / np.where(count, count, np.nan)
        for total, count in (sums[:, 0].T, sums[:, 1:].sum(axis=1).T)
    )
    means = totals / counts
    return Shifted(against_controls(means[0], means[1:]), value, chance)
