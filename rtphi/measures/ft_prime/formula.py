"""The double transform FT′: the Fourier transform of an amplitude spectrum. Exploratory.

Simeoni 2021, doi:10.52042/UNETJOSS010101.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from rtphi.common.arrays import Complexes, Floats
from rtphi.stats.estimate import Estimate

SPAN_S = 8.0
SLOPE_SPAN_S = 30.0
"""The least signal that a phase slope is fitted to, since less gives unstable slopes."""
LONGEST_SPAN_S = 200.0
SLOPE_TIMES_S = (0.1, 0.7)

# The paper kept to rates of 200 Hz or less. A faster source would add only its amplifier's noise,
# and would multiply the number of steps.
_TOP_HZ = 100.0
_SHOWN_S = 1.0
_SMOOTHING_HZ = 1.0
_MAINS_HZ = (50.0, 60.0, 100.0)
_HUM_TIMES_MEDIAN = 20.0
_PADDING = 4


@dataclass(frozen=True, eq=False)
class Spectrum:
    """An amplitude spectrum without its DC bin, so that entry k is at (k + 1) / `span_s` Hz."""

    amplitude_uv: Floats
    span_s: float
    steady_uv: Complexes
    """The spectrum of the signal's drift and mains hum, which do not count as noise."""
    rest_uv: Floats
    """The amplitude spectrum of the signal without its drift and hum."""

    @property
    def sef95_hz(self) -> float:
        """The frequency below which 95% of the power lies."""
        power = np.cumsum(self.amplitude_uv**2)
        return float((np.searchsorted(power, 0.95 * power[-1]) + 1) / self.span_s)

    def surrogates(self, count: int, random: np.random.Generator) -> list["Spectrum"]:
        """Draw spectra of the same drift and hum, in Gaussian noise of the rest's smoothed power.

        Shuffling the signal's phases would not do: it leaves the amplitudes, and so FT′, alone.
        """
        width = round(_SMOOTHING_HZ * self.span_s) | 1
        power = np.maximum(uniform_filter1d(self.rest_uv**2, width), 0)
        noise = random.standard_normal((count, 2 * len(power))).view(complex) * np.sqrt(power / 2)
        return [replace(self, amplitude_uv=each) for each in np.abs(self.steady_uv + noise)]


@dataclass(frozen=True, eq=False)
class FtPrime:
    """The amplitude and phase of FT′ over the first second of effective time."""

    times_s: Floats
    amplitude_uv: Floats
    phase_deg: Floats
    """The phase at each time, from 0 to 360."""


@dataclass(frozen=True, eq=False)
class Steps:
    """The steps Δφ of a phase profile in degrees, all positive."""

    upward: Floats
    """The steps from each local minimum to the next maximum: the radials of the phase wheel."""
    downward: Floats
    horizontal: Floats
    """The steps from each local maximum to the next."""


def amplitude_spectrum(signal_uv: Floats, rate_hz: float, *, hann: bool = False) -> Spectrum:
    """Compute the amplitude spectrum of one channel's (samples,) signal, up to 100 Hz."""
    samples = signal_uv.astype(float)
    taper = np.hanning(len(samples)) if hann else np.ones(len(samples))
    span_s = len(samples) / rate_hz
    samples = samples - samples.mean()
    lines = np.fft.rfft(np.array([samples, _drift_and_hum(samples, rate_hz)]) * taper)
    whole, steady = lines[:, 1 : round(_TOP_HZ * span_s) + 1] * 2 / taper.sum()
    return Spectrum(np.abs(whole), span_s, steady, np.abs(whole - steady))


def _drift_and_hum(samples: Floats, rate_hz: float) -> Floats:
    """Fit by least squares a cubic drift, and a sine at each mains frequency that stands out.

    A drift ends elsewhere than it began, and that step leaks into every line of the spectrum.
    """
    times_s = np.arange(len(samples)) / rate_hz
    columns = list(np.vander(np.linspace(-1, 1, len(samples)), 4).T)
    length = fft.next_fast_len(_PADDING * len(samples))
    grid_hz = fft.rfftfreq(length, 1 / rate_hz)
    power = np.abs(fft.rfft(samples * np.hanning(len(samples)), length)) ** 2
    for mains_hz in _MAINS_HZ:
        near, around = (np.abs(grid_hz - mains_hz) < reach_hz for reach_hz in (0.5, 4.0))
        if near.any() and power[near].max() > _HUM_TIMES_MEDIAN * np.median(power[around]):
            angles = 2 * np.pi * grid_hz[near][power[near].argmax()] * times_s
            # The slopes take up what the grid and the mains' own wandering leave of the frequency.
            columns += [wave(angles) * slope for wave in (np.sin, np.cos) for slope in (1, times_s)]
    model = np.column_stack(columns)
    fit: Floats = model @ np.linalg.lstsq(model, samples)[0]
    return fit


def ft_prime(spectrum: Spectrum) -> FtPrime:
    """Fourier-transform an amplitude spectrum. Point k is at the effective time 2k / rate."""
    count = len(spectrum.amplitude_uv)
    times_s = np.fft.rfftfreq(count, 1 / spectrum.span_s)
    shown = times_s <= _SHOWN_S + 1e-9
    second = np.fft.rfft(spectrum.amplitude_uv)[shown]
    # The paper moves −180…180° up by 180°; taking it modulo 360 would put the wraps elsewhere.
    return FtPrime(times_s[shown], np.abs(second) * 2 / count, np.angle(second, deg=True) + 180)


def phase_steps(phase_deg: Floats) -> Steps:
    """Find the steps between the local extremes of a phase profile."""
    rising = np.diff(phase_deg) > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    steps = np.diff(phase_deg[turns])
    maxima = phase_deg[turns[rising[turns - 1]]]
    return Steps(steps[steps > 0], -steps[steps < 0], np.abs(np.diff(maxima)))


def phase_slopes(profiles: Sequence[FtPrime]) -> tuple[Floats, Floats]:
    """Fit each profile's unwrapped phase over 0.1–0.7 s. Return the slopes in °/s, and Pearson's r.

    The profiles must come from signals of the same length.
    """
    low_s, high_s = SLOPE_TIMES_S
    times_s = profiles[0].times_s
    fitted = (times_s > low_s - 1e-9) & (times_s < high_s + 1e-9)
    phases = np.unwrap([profile.phase_deg for profile in profiles], period=360)[:, fitted]
    slopes = np.polyfit(times_s[fitted], phases.T, 1)[0]
    return slopes, slopes * times_s[fitted].std() / np.maximum(phases.std(axis=1), 1e-12)


def slope_against_noise(
    spectrum: Spectrum, surrogates: int, random: np.random.Generator
) -> tuple[Estimate, float]:
    """Give the phase slope beside the median and middle 95% of its surrogates', and its r."""
    spectra = (spectrum, *spectrum.surrogates(surrogates, random))
    slopes, r = phase_slopes([ft_prime(each) for each in spectra])
    noise = np.quantile(slopes[1:], [0.5, 0.025, 0.975])
    return Estimate(float(slopes[0]), *noise.tolist()), float(r[0])


def radials(spectrum: Spectrum) -> Floats:
    """Fourier-transform a spectrum once more, and give each rise of that phase, in degrees.

    The paper draws these angles as the spokes of a wheel, and calls them radials.
    """
    return phase_steps(ft_prime(spectrum).phase_deg).upward
