"""A protocol's band amplitudes: the trained one, what it is set against, and the inhibits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtphi.cleaning.front_end import band_sections, edge_hz
from rtphi.common.arrays import Floats, Ints
from rtphi.common.updates import steps_in
from rtphi.dsp.aperiodic import highest_peak_hz
from rtphi.dsp.envelope import MeasuredSpectrum, envelope_taps, least_delay_s
from rtphi.dsp.kernels import hann_kernel
from rtphi.errors import SettingsError
from rtphi.protocols.protocol import LONGEST_DELAY_S, USUAL_DELAY_S, Protocol
from rtphi.protocols.result import INHIBIT_SPAN_S, PlacedBand
from rtphi.results.setup import Setup
from rtphi.settings import Settings
from rtphi.stats.running import MovingMean
from rtphi.training.fast_signal import FastSignal, TickWindow

USUAL_PEAK_HZ = 10.0
"""The alpha peak assumed during the baseline, and after it for someone who has none."""
_PEAK_WINDOW_S, _PEAK_STEP_S = 1.0, 0.2
_PEAK_GRID_HZ = np.arange(30, 251) / 10
_WEIGHTS_FROM_HZ, _WEIGHTS_STEP_HZ = 2.0, 0.5
_LEAST_DIVISOR_UV = 0.01
_WIDE_HZ = 4.0
"""A band of this width or more follows its envelope well enough at any delay, even at 0."""


class BaselineFit(NamedTuple):
    """What a protocol's filters take from a person's baseline. Each part may be absent."""

    peak_hz: float | None = None
    spectrum: MeasuredSpectrum | None = None


def check_bands(protocol: Protocol, settings: Settings, rate_hz: float = 1000.0) -> None:
    """Raise `SettingsError` for a band beyond the filter, or a delay that a band cannot give."""
    low_hz, high_hz = settings.highpass_hz, edge_hz(rate_hz, settings)
    for role, band, _ in protocol.amplitudes:
        lowest, highest = (band.placed(hz) for hz in settings.alpha_hz)
        if lowest[0] < low_hz or highest[1] > high_hz:
            allowed = f"band_hz from {low_hz:g} to {high_hz:.3g}"
            if band.around_peak:
                below, above = low_hz - settings.alpha_hz[0], high_hz - settings.alpha_hz[1]
                allowed = f"around_peak_hz from {below:.3g} to {above:.3g}"
            raise SettingsError(
                f"The band {band} goes beyond the filter, which passes {low_hz:g} to "
                f"{high_hz:.3g} Hz. Give {allowed}."
            )
        if role == "inhibit" or round(band.high_hz - band.low_hz, 6) >= _WIDE_HZ:
            continue
        front = band_sections(rate_hz, settings)
        least_s = max(least_delay_s(edges, front, rate_hz) for edges in (lowest, highest))
        if protocol.delay_s < least_s:
            raise SettingsError(
                f"The band {band} cannot give a delay_s of {protocol.delay_s:g}. Give "
                f"{least_s:g} to {LONGEST_DELAY_S:g}, or widen the band to {_WIDE_HZ:g} Hz."
            )


class Amplitudes:
    """Measures a protocol's band amplitudes, each as the mean RMS envelope of its good channels."""

    def __init__(self, protocol: Protocol, setup: Setup, trained: Ints, fit: BaselineFit) -> None:
        """Prepare for the `trained` channels. Raise `SettingsError` if the protocol cannot run."""
        check_bands(protocol, setup.settings, setup.rate_hz)
        self._protocol = protocol
        self._setup = setup
        self._groups = groups = [
            np.unique([setup.electrodes.index(name, "The protocol") for name in named])
            if named
            else trained
            for *_, named in protocol.amplitudes
        ]
        self.place(fit)
        self._check_channels()
        samples = max(map(len, self._taps))
        if protocol.fits_to_baseline:
            samples = max(samples, round(_PEAK_WINDOW_S * setup.clean_rate_hz))
        self.signal = FastSignal(setup, [trained, *groups], samples)
        self._columns = [np.searchsorted(self.signal.channels, group) for group in groups]
        self._trained = np.searchsorted(self.signal.channels, trained)

    def place(self, fit: BaselineFit) -> None:
        """Design the filters for a baseline's alpha peak and spectrum, and restart the smoothing.

        One spectrum serves all channels, so that two sides of the head get the same filter.
        """
        protocol, setup = self._protocol, self._setup
        front = band_sections(setup.rate_hz, setup.settings)
        edges = [band.placed(fit.peak_hz or USUAL_PEAK_HZ) for _, band, _ in protocol.amplitudes]
        self._taps = []
        for (role, *_), band_hz in zip(protocol.amplitudes, edges, strict=True):
            delay_s = protocol.delay_s
            if role == "inhibit":
                least_s = least_delay_s(band_hz, front, setup.rate_hz)
                if delay_s < least_s:  # so quick a filter would let the trained rhythm inhibit
                    delay_s = max(least_s, USUAL_DELAY_S)
            self._taps.append(
                envelope_taps(
                    band_hz, delay_s, setup.clean_rate_hz, front, setup.rate_hz, fit.spectrum
                )
            )
        self.bands = tuple(
            PlacedBand(role, band_hz, tuple(setup.channels[index] for index in group))
            for (role, *_), band_hz, group in zip(
                protocol.amplitudes, edges, self._groups, strict=True
            )
        )
        steps = steps_in(protocol.smoothing_s, protocol.decisions_hz)
        self._means = MovingMean(steps), MovingMean(steps)
        steps = steps_in(INHIBIT_SPAN_S, protocol.decisions_hz)
        self._inhibit_powers = [MovingMean(steps) for _ in protocol.inhibits]

    def skip(self) -> None:
        """Age the smoothing by one decision that has no usable signal."""
        for mean in (*self._means, *self._inhibit_powers):
            mean.skip()

    def read(self, excerpt: TickWindow) -> tuple[float | None, tuple[float, ...]]:
        """Give the trained value (None unless an amplitude), and each inhibit's recent RMS (µV)."""
        signal_uv, good = excerpt
        found_uv = [
            float(np.abs(taps @ signal_uv[-len(taps) :, columns[good[columns]]]).mean())
            for taps, columns in zip(self._taps, self._columns, strict=True)
        ]
        trained = len(found_uv) - len(self._inhibit_powers)
        pairs = zip(self._inhibit_powers, found_uv[trained:], strict=True)
        inhibits_uv = tuple(math.sqrt(max(power.after(uv**2), 0)) for power, uv in pairs)
        return self._combined(*found_uv[:trained]) if trained else None, inhibits_uv

    def _combined(self, first_uv: float, second_uv: float = 0.0) -> float:
        second = self._protocol.second
        if not (second and self._protocol.is_ratio):
            return first_uv - second_uv
        # An envelope often comes near zero, so each is smoothed before it divides.
        first_uv, second_uv = map(MovingMean.after, self._means, (first_uv, second_uv))
        second_uv = max(second_uv, _LEAST_DIVISOR_UV)
        if second.how == "over":
            return first_uv / second_uv
        return 2 * math.log(max(first_uv, _LEAST_DIVISOR_UV) / second_uv)

    def fit_to(self, excerpts: Sequence[TickWindow]) -> BaselineFit:
        """Find what the protocol takes from a baseline: its alpha peak, its spectrum, or both."""
        setup = self._setup
        seconds = len(excerpts) / self._protocol.decisions_hz
        peak_hz = spectrum = None
        if self._protocol.follows_peak:
            grid_hz = _PEAK_GRID_HZ[setup.lowpass_hz >= _PEAK_GRID_HZ]
            power = self._power(excerpts, grid_hz)
            segments = seconds / _PEAK_WINDOW_S
            peak_hz = highest_peak_hz(grid_hz, power, setup.settings.alpha_hz, segments)
        if self._protocol.is_weighted:
            grid_hz = np.arange(_WEIGHTS_FROM_HZ, setup.lowpass_hz, _WEIGHTS_STEP_HZ)
            power = self._power(excerpts, grid_hz)
            spectrum = MeasuredSpectrum(grid_hz, power, seconds) if power.any() else None
        return BaselineFit(peak_hz, spectrum)

    def _power(self, excerpts: Sequence[TickWindow], grid_hz: Floats) -> Floats:
        """Add up the trained channels' mean power spectrum over the excerpts."""
        kernel = hann_kernel(grid_hz, self._setup.clean_rate_hz, _PEAK_WINDOW_S, density=True)
        power = np.zeros(len(grid_hz))
        for signal_uv, good in excerpts[:: steps_in(_PEAK_STEP_S, self._protocol.decisions_hz)]:
            window_uv = signal_uv[-kernel.samples :, self._trained[good[self._trained]]]
            power += np.mean(np.abs(kernel(window_uv)) ** 2, axis=0)
        return power

    def _check_channels(self) -> None:
        reference = self._setup.electrodes.reference(self._setup.settings.reference)
        if len(reference) == 1 and any(reference[0] in group for group in self._groups):
            raise SettingsError(
                f"{self._setup.channels[reference[0]]} is the reference, so it has no amplitude. "
                "Choose another channel, or another reference."
            )
        if self._protocol.second:
            first, second = self.bands[:2]
            if (first.band_hz, first.channels) == (second.band_hz, second.channels):
                raise SettingsError(
                    f"[{second.role}] is the trained amplitude itself. Give it another band, or "
                    "other channels."
                )
