"""Band amplitudes: the RMS of the last second in each classic band, at every channel."""

from collections.abc import Iterator

import numpy as np

from rtphi.cleaning.signal import CleanSignal, StepResult
from rtphi.common import colors
from rtphi.common.arrays import Floats, Ints
from rtphi.dsp.kernels import hann_kernel
from rtphi.measures.base import (
    Measure,
    MeasureContext,
    RollingState,
    SummarySection,
    Timing,
)
from rtphi.measures.figure import Figure, Remark
from rtphi.stats.sums import Sums

BANDS = ("delta", "theta", "alpha", "beta", "gamma")
_COLORS = ("#8f9bff", colors.THETA, colors.ALPHA, "#7fd48b", colors.GAMMA)
_REMARKS = (
    "slow waves, and eye movement",
    "rises with drowsiness",
    "rises when the eyes close",
    "alertness, and muscle",
    "mostly muscle",
)


def _amplitude(row: int, band: str) -> Figure:
    return Figure(
        f"{band}_uv",
        f"{band.capitalize()} amplitude",
        lambda amplitudes_uv: amplitudes_uv[row],
        "µV",
        ".1f",
        _COLORS[row],
        f"The RMS of the focus channel in the {band} band. It has no chance level: read it "
        "against a baseline.",
        says=lambda *_: Remark(_REMARKS[row]),
        least_sd=0.05,
        is_amplitude=True,
        least_drift=0.1 if band == "gamma" else 0.04,  # gamma follows the muscles as they settle
    )


class _BandsSection(SummarySection["Bands"]):
    """Prints the five amplitudes on one row, and warns of a band that the filter cuts."""

    def caveats(self, reading: Floats) -> Iterator[str]:
        top_hz = self.context.lowpass_hz
        for band, (low_hz, high_hz) in zip(BANDS, self.measure.bands_hz, strict=True):
            if top_hz < high_hz:
                effect = "absent" if top_hz <= low_hz else "of a part of its band"
                yield f"The filter ends at {top_hz:.3g} Hz, so the {band} amplitude is {effect}."

    def rows(self, reading: Floats, focus: int) -> Iterator[tuple[str, str]]:
        pairs = zip(BANDS, reading[:, focus].tolist(), strict=True)
        if known := [f"{band} {uv:.1f}" for band, uv in pairs if uv == uv]:
            yield "Amplitudes", f"{', '.join(known)} µV at {self.context.channels[focus]}"


class Bands(Measure[Floats]):
    """Measures each band's amplitude in µV, the root of its mean power, as (bands, channels).

    A blink reaches every channel, so a window with one stays out of the sums. A frame shows it.
    """

    name = "bands"
    title = "band amplitudes"
    figures = tuple(_amplitude(row, band) for row, band in enumerate(BANDS))
    timing = Timing(window_s=1.0)
    section = _BandsSection

    def __init__(self, context: MeasureContext) -> None:
        self.bands_hz = [getattr(context.settings, f"amplitude_{band}_hz") for band in BANDS]
        low_hz, high_hz = np.minimum(np.transpose(self.bands_hz), context.lowpass_hz)
        grid_hz = np.arange(round(low_hz.min()), high_hz.max() + 0.5, 1.0)
        self._kernel = hann_kernel(
            grid_hz, context.clean_rate_hz, self.timing.window_s, density=True
        )
        # A line of the spectrum stands for the hertz around it, so one on an edge counts half.
        inside_hz = np.minimum(grid_hz + 0.5, high_hz[:, None])
        inside_hz -= np.maximum(grid_hz - 0.5, low_hz[:, None])
        self._widths_hz = np.maximum(inside_hz, 0).T.repeat(2, axis=0).astype(np.float32)
        self._passed = np.where(high_hz > low_hz, 1.0, np.nan)[:, None]

    def step(self, signal: CleanSignal) -> StepResult | None:
        clean = signal.clean(self.timing.window_updates)
        if not (clean_count := np.count_nonzero(clean)):
            return None
        lines = self._kernel(signal.channels(self._kernel.samples)).view(np.float32)
        power = np.square(lines, out=lines) @ self._widths_hz
        if clean_count < len(clean):
            power[~clean] = 0
        parts = power, clean
        if signal.has_blink(self.timing.window_updates):
            return StepResult([np.zeros_like(part) for part in parts], parts)
        return StepResult(parts, parts)

    def read(self, sums: Sums) -> Floats:
        return self._amplitudes_uv(*sums.totals)

    def current(self, state: RollingState, focus: int) -> Floats | None:
        return self._amplitudes_uv(*state.latest.detail) if state.latest else None

    def _amplitudes_uv(self, power: Floats, windows: Ints) -> Floats:
        amplitudes_uv: Floats = np.sqrt(power.T / np.where(windows, windows, np.nan)) * self._passed
        return amplitudes_uv


MEASURES = (Bands,)
