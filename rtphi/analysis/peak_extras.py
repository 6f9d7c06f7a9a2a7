"""Peaks above the 1/f background, 2:1 phase locking and the power correlations of a recording."""

from dataclasses import dataclass

import numpy as np

from rtphi.analysis.kept import KeptSignal, amplitudes, transforms
from rtphi.arrays import Bools, Floats, Ints
from rtphi.engine.clean_signal import updates_in
from rtphi.engine.frame import UPDATE_HZ
from rtphi.engine.peak_tracker import RATIO_DRAW_SHARE
from rtphi.measures import phase_locking as locking
from rtphi.measures.aperiodic import aperiodic_fit
from rtphi.measures.controls import against_controls
from rtphi.measures.estimate import Estimate, share_estimate
from rtphi.measures.peaks import PeakBands
from rtphi.measures.ratio import CHANCE_ERROR, RatioTable, design_effect
from rtphi.measures.spectra import hann_kernel

LEAST_SHIFTED_S = 15
"""Less clean signal than this leaves too few time shifts for a control."""

_FIT_HZ = np.arange(2.0, 25.1)
_LEAST_SHIFT_S = 2.5


@dataclass(frozen=True)
class PeakFigures:
    """The mean peaks and the two fractions of some windows."""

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


class PeakWindows:
    """The peaks of every kept window: the highest, and the highest above the 1/f fit."""

    def __init__(self, kept: KeptSignal) -> None:
        settings, rate_hz = kept.setup.settings, kept.setup.clean_rate_hz
        self._bands = bands = PeakBands(
            settings.theta_hz, settings.alpha_hz, settings.peak_window_s
        )
        self._table = RatioTable(bands)
        clean = kept.clean_windows(bands.window_s)
        used = np.flatnonzero(clean.any(axis=1))
        self._clean, self._labels = clean[used], kept.window_labels(bands.window_s)[used]
        self._highest, self._above_fit = np.zeros((2, 2, *self._clean.shape), np.int16)
        ends = kept.edges[used + 1]
        fit = self._fit(kept, ends) if len(used) else None
        for batch, spectra in transforms(kept.samples_uv, ends, bands.kernel(rate_hz)):
            amplitude = np.abs(spectra)
            inner = amplitude[..., 1:-1]
            above = amplitude * (amplitude > fit)
            above[..., 1:-1] *= (inner > amplitude[..., :-2]) & (inner > amplitude[..., 2:])
            for places, heights in ((self._highest, amplitude), (self._above_fit, above)):
                found = bands.find(heights.reshape(-1, len(bands.grid_hz)))
                places[:, batch] = np.reshape(found, (2, *heights.shape[:2]))

    def above_fit(self) -> PeakFigures | None:
        """With only the peaks that exceed each channel's 1/f fit."""
        return self._figures(self._above_fit, self._clean)

    def of_stretch(self, label: int) -> PeakFigures | None:
        """Of the windows that lie wholly within the stretches of one label."""
        inside = self._labels == label
        return self._figures(self._highest[:, inside], self._clean[inside])

    def _fit(self, kept: KeptSignal, ends: Ints) -> Floats:
        """(channels, grid): the robust log-log line through each mean amplitude spectrum."""
        some = slice(None, None, updates_in(self._bands.window_s) // 2)
        kernel = hann_kernel(_FIT_HZ, kept.setup.clean_rate_hz, self._bands.window_s)
        clean = self._clean[some]
        totals = np.einsum("wc,wcf->cf", clean, amplitudes(kept.samples_uv, ends[some], kernel))
        fits = []
        for total, count in zip(totals, clean.sum(axis=0), strict=True):
            line = aperiodic_fit(_FIT_HZ, total / max(count, 1), self._bands.alpha_hz)
            fits.append(np.interp(np.log(self._bands.grid_hz), np.log(_FIT_HZ), np.log(line)))
        return np.exp(np.array(fits, np.float32))

    def _figures(self, places: Ints, clean: Bools) -> PeakFigures | None:
        table, bands = self._table, self._bands
        moment, channel = np.nonzero(clean & places.all(axis=0))
        if not (windows := len(moment)):
            return None
        theta, alpha = places[:, moment, channel]
        theta_counts, alpha_counts = (
            _crossed(channel, clean.shape[1], found, len(tenths))
            for found, tenths in ((theta, bands.theta_tenths), (alpha, bands.alpha_tenths))
        )
        by_moment = _crossed(moment, len(clean), table.bin_of[theta, alpha], len(table.bins))
        histogram, chance = (
            by_moment.sum(axis=0) / windows,
            table.chance(theta_counts, alpha_counts),
        )
        alike, pairs = (int(np.sum(c**2)) - windows for c in (by_moment, by_moment.sum(axis=1)))
        shared = design_effect(1 + pairs / windows, alike / max(pairs, 1), histogram)
        draws = windows / shared / max(RATIO_DRAW_SHARE * bands.window_s * UPDATE_HZ, 1)
        harmonic, phi = (
            share_estimate(float(histogram[index]), float(chance[index]), draws, CHANCE_ERROR)
            for index in (table.harmonic_bin, table.phi_bin)
        )
        return PeakFigures(
            theta_hz=float(bands.theta_tenths[theta].mean() / 10),
            alpha_hz=float(bands.alpha_tenths[alpha].mean() / 10),
            harmonic=harmonic,
            phi=phi,
            paired_fraction=windows / int(clean.sum()),
        )


def _crossed(rows: Ints, row_count: int, columns: Ints, column_count: int) -> Ints:
    """How often each row goes with each column."""
    counts = np.bincount(rows * column_count + columns, minlength=row_count * column_count)
    return counts.reshape(row_count, column_count)


def phase_locking(kept: KeptSignal) -> Shifted | None:
    """The mean 2:1 PLV of the clean half seconds. None with too little clean signal."""
    settings, rate_hz = kept.setup.settings, kept.setup.clean_rate_hz
    step = updates_in(locking.WINDOW_S)
    # The filters carry an artefact a little way beyond itself, so each window has a clean margin.
    clean = kept.clean_windows(2 * locking.WINDOW_S)[::step]
    used = np.flatnonzero(clean.any(axis=1))
    if len(used) * locking.WINDOW_S < LEAST_SHIFTED_S:
        return None
    middles = (kept.edges[used * step + 1] + kept.edges[used * step + 1 - 2 * step]) // 2
    length = round(locking.WINDOW_S * rate_hz)
    windows = middles[:, None] + np.arange(length) - length // 2
    shifts = locking.time_shifts(len(used), round(_LEAST_SHIFT_S / locking.WINDOW_S))
    sums = []
    for signal_uv, usable in zip(kept.samples_uv.T, clean[used].T, strict=True):
        theta, alpha = (
            locking.band_phase(signal_uv, rate_hz, band)[windows]
            for band in (settings.theta_hz, settings.alpha_hz)
        )
        sums.append(locking.phase_locking(theta, alpha, usable, shifts))
    return _shifted(np.array(sums))


def power_correlations(kept: KeptSignal) -> dict[str, Shifted]:
    """Spearman's ρ between the power at each of the paper's frequencies and at its double."""
    window_s = kept.setup.settings.peak_window_s
    clean = kept.clean_windows(window_s)
    used = np.flatnonzero(clean.any(axis=1))
    if len(used) < LEAST_SHIFTED_S * UPDATE_HZ:
        return {}
    shifts = locking.time_shifts(len(used), round(_LEAST_SHIFT_S * UPDATE_HZ))
    kernel = hann_kernel(np.ravel(locking.POWER_PAIRS_HZ), kept.setup.clean_rate_hz, window_s)
    series = amplitudes(kept.samples_uv, kept.edges[used + 1], kernel).T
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
    """From (channels, shifts, 2) totals and counts."""
    totals, counts = sums.sum(axis=0).T
    if not counts.all():
        return None
    value, chance = (
        total / np.where(count, count, np.nan)
        for total, count in (sums[:, 0].T, sums[:, 1:].sum(axis=1).T)
    )
    means = totals / counts
    return Shifted(against_controls(means[0], means[1:]), value, chance)
