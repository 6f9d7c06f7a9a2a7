"""The causal filter and the decimation, with the faults that only raw samples show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.dsp.block_filter import BlockFilter
from rtphi.settings import Settings

_LOWEST_CLEAN_RATE_HZ = 100.0
_RAIL_SHARE = 0.985
_BEYOND_ANY_AMPLIFIER_UV = 1e8
_ZERO_FILL_JUMP_UV = 300.0


class LostSamples(NamedTuple):
    """The samples of one update that carry no signal. Each array has one entry for each channel."""

    channels: Bools
    """The channel has samples that are NaN, railed, or frozen at one value."""
    missing_share: Floats
    """The share of the channel's samples that is NaN or railed."""
    filled: Ints
    """How many samples the sender filled with NaN or zeros."""
    railed: Bools
    """The channel is at the rails, or frozen at a value other than 0."""


@dataclass(frozen=True, slots=True)
class FilteredUpdate:
    """The front end's output for one update."""

    clean_uv: Floats
    """The filtered and decimated signal, as (samples, channels)."""
    without_alpha_uv: Floats
    lost: LostSamples | None
    """The samples that carry no signal; None if every sample is good."""
    gap_s: float | None
    """The seconds lost in the gaps of this update; None if it has none."""
    raw_uv: Floats


def decimation(rate_hz: float) -> int:
    """Give the factor by which the filtered signal is thinned, to between 100 and 200 Hz."""
    return max(int(rate_hz / _LOWEST_CLEAN_RATE_HZ), 1)


def edge_hz(rate_hz: float, settings: Settings) -> float:
    """Give the highest frequency that the filter passes."""
    return min(settings.lowpass_hz, 0.43 * rate_hz)


def band_sections(rate_hz: float, settings: Settings) -> Floats:
    """Design the band-pass filter, as second-order sections."""
    highpass = scipy.signal.butter(2, settings.highpass_hz, "highpass", fs=rate_hz, output="sos")
    # Elliptic, to pass 43 Hz and yet take mains hum and its harmonics down by 50 dB.
    lowpass = scipy.signal.ellip(8, 0.02, 50, edge_hz(rate_hz, settings), fs=rate_hz, output="sos")
    return np.vstack([highpass, lowpass])


class FrontEnd:
    """Band-passes and decimates the raw signal, by filtering its steps from sample to sample.

    The high-pass would take that difference anyway. Taking it first means that an offset never
    rings, and that a lost sample or a gap is just a step of zero, which leaves the filter sound.
    """

    def __init__(
        self, channels: int, rate_hz: float, settings: Settings, rails_uv: Floats | None
    ) -> None:
        self.factor = decimation(rate_hz)
        self.clean_rate_hz = rate_hz / self.factor
        sections = band_sections(rate_hz, settings)
        sections[0, 1:3] = -sections[0, 0], 0  # without the difference that the steps bring
        self._band = BlockFilter(sections, channels)
        self._alpha_stop = BlockFilter(
            scipy.signal.butter(
                3, settings.alpha_hz, "bandstop", fs=self.clean_rate_hz, output="sos"
            ),
            channels,
        )
        self._low_uv, self._high_uv = _limits(channels, rails_uv)
        self._safe_uv = min(-self._low_uv.max(), self._high_uv.min())
        self._frozen_steps = max(7, round(0.02 * rate_hz))
        self._previous: Floats = np.zeros((1, channels))
        self._repeats = np.zeros(channels, int)
        self._position = 0

    def process(self, chunk_uv: Floats, gaps: Mapping[int, float] | None = None) -> FilteredUpdate:
        """Filter one update's (samples, channels). `gaps` has the seconds lost before a row."""
        steps, lost = self._steps(chunk_uv)
        for row in gaps or ():
            steps[row] = 0
        if not self._position:
            self._start_gently(steps)
        clean = self._band(steps, -self._position % self.factor, self.factor)
        self._position += len(chunk_uv)
        without_alpha = self._alpha_stop(clean).astype(np.float32)
        gap_s = sum(gaps.values()) if gaps else None
        return FilteredUpdate(clean.astype(np.float32), without_alpha, lost, gap_s, chunk_uv)

    def _steps(self, chunk_uv: Floats) -> tuple[Floats, LostSamples | None]:
        samples = np.concatenate([self._previous if self._position else chunk_uv[:1], chunk_uv])
        self._previous = chunk_uv[-1:]
        if (steps := self._steps_if_intact(samples)) is not None:
            return steps, None
        samples[~((samples > self._low_uv) & (samples < self._high_uv))] = np.nan
        steps = samples[1:] - samples[:-1]
        zero = samples == 0
        # A lost packet may be filled with zeros, on a channel whose offset is far from zero.
        missing = np.isnan(steps) | ((zero[1:] | zero[:-1]) & (np.abs(steps) > _ZERO_FILL_JUMP_UV))
        earlier = self._repeats
        repeats = self._count_repeats(steps == 0)
        frozen = repeats >= self._frozen_steps
        lost = missing | frozen
        if not lost.any():
            return steps, None
        steps[lost] = 0
        # A run of zeros is known for filling only once it has frozen, or where it jumps back.
        run = np.vstack([earlier, repeats[:-1]]) + 1
        noticed = (zero[1:] & (repeats == self._frozen_steps)) | (
            zero[:-1] & missing & (run <= self._frozen_steps)
        )
        absent = np.isnan(chunk_uv)
        filled = (absent + (zero[1:] & frozen) + noticed * run).sum(axis=0)
        railed = ((np.isnan(samples[1:]) & ~absent) | (frozen & ~zero[1:])).any(axis=0)
        return steps, LostSamples(
            np.asarray(lost.any(axis=0)), missing.mean(axis=0), filled, railed
        )

    def _steps_if_intact(self, samples: Floats) -> Floats | None:
        """Give the steps between samples if a quick look finds none of them lost; else None."""
        size_uv = np.abs(samples)
        if not size_uv.max() < self._safe_uv:  # a rail, or NaN
            return None
        steps: Floats = samples[1:] - samples[:-1]
        if not size_uv.min() and np.abs(steps).max() > _ZERO_FILL_JUMP_UV:
            return None
        repeated = steps == 0
        if not np.count_nonzero(repeated):
            self._repeats[:] = 0
            return steps
        # An amplifier's whole numbers repeat now and then, too seldom to add up to a frozen run.
        if (repeated.sum(axis=0) + self._repeats).max() >= min(self._frozen_steps, len(steps)):
            return None
        self._repeats = repeated[::-1].argmin(axis=0)
        return steps

    def _count_repeats(self, repeated: Bools) -> Ints:
        """Count how often in a row each sample's value came just before. EEG rarely repeats."""
        rows = np.arange(len(repeated))[:, None]
        changed_at = np.maximum.accumulate(np.where(repeated, -1 - self._repeats, rows), axis=0)
        repeats: Ints = rows - changed_at
        self._repeats = repeats[-1].copy()
        return repeats

    @staticmethod
    def _start_gently(steps: Floats) -> None:
        """Fade in from the mean of the first 0.1 s. With hum, the first sample is far from it."""
        level = np.cumsum(steps, axis=0)
        mean = np.average(level, axis=0, weights=np.hanning(len(steps) + 2)[1:-1])
        fade = np.sin(np.linspace(0, np.pi / 2, len(steps)))[:, None] ** 2
        steps[:] = np.diff((level - mean) * fade, axis=0, prepend=0)


def _limits(channels: int, rails_uv: Floats | None) -> tuple[Floats, Floats]:
    rails = np.full((channels, 2), np.nan) if rails_uv is None else np.asarray(rails_uv, float)
    middle = rails.mean(axis=1)
    reach = _RAIL_SHARE * np.abs(rails[:, 1] - rails[:, 0]) / 2
    return (
        np.fmax(middle - reach, -_BEYOND_ANY_AMPLIFIER_UV),
        np.fmin(middle + reach, _BEYOND_ANY_AMPLIFIER_UV),
    )
