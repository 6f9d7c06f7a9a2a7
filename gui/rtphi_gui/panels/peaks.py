"""The focus channel's spectrum, over time and now, with its theta and alpha peaks."""

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.history import SLOTS, TIMES_S, History, SlotSeries
from rtphi_gui.panels.base import Panel, has_past, heading, reason
from rtphi_gui.panels.plot import AxisLimit, Boxes, Dots, PeakLine, Plot, show_series, ticks
from rtphi_gui.panels.timeline import SLOT_S, TimeImage, Timeline
from rtphi_gui.text import StyledText

_SHADES = theme.ramp((0, theme.PANEL), (0.25, "#172433"), (0.6, "#23485c"), (1, "#478a91"))
_GREATEST_STEP_HZ = 0.55
_LASTING_WINDOWS = 1.8
"""A peak of noise lasts about as long as a window holds its samples; a bold one lasts longer."""
_MEAN_SLOTS = 100


class _Spectra:
    """The focus channel's spectra of the last minute, and a scale that holds them."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._series = SlotSeries(
            lambda f: f.peaks.amplitude_uv[history.focus] if f.peaks else None
        )
        self.ceiling = AxisLimit(least=1.0)

    def read(self, frame: Frame) -> tuple[Floats, bool]:
        """Give the spectra as (slots, frequencies), and whether the scale moved to fit them."""
        spectra = self._series.of(self._history, len(frame.setup.peak_grid_hz))
        return spectra, self.ceiling.fit(spectra[:, ::4].max(axis=1), 0.93)


class Spectrogram(Timeline):
    """A timeline of the focus channel's amplitude spectrum, with its peaks drawn through it."""

    def __init__(self, history: History) -> None:
        super().__init__(
            history,
            "The amplitude spectrum of the focus channel over the last minute, with its theta and "
            "alpha peaks: a rhythm draws a line, noise scatters them.\nBrown: left out as an "
            "artefact. Hatched: signal lost.",
        )
        self.picture = TimeImage(self.plot, _SHADES)
        self.theta = self.plot.add(PeakLine(theme.THETA, _GREATEST_STEP_HZ))
        self.alpha = self.plot.add(PeakLine(theme.ALPHA, _GREATEST_STEP_HZ))
        self._spectra = _Spectra(history)
        self._peaks = SlotSeries(self._read_peaks)
        self._set_scale()

    def _read_peaks(self, frame: Frame) -> tuple[float, float] | None:
        peaks = frame.peaks
        focus = self.history.focus
        return (peaks.theta_hz[focus], peaks.alpha_hz[focus]) if peaks else None

    def _set_scale(self) -> None:
        self.picture.set_scale(self._spectra.ceiling.value, self._spectra.ceiling.marks("µV"))

    def prepare(self, setup: Setup) -> None:
        low, high = setup.peak_grid_hz[[0, -1]].tolist()
        self.plot.set_axis("left", low, high, ticks(low, high, " Hz"))

    def draw(self, frame: Frame) -> str | None:
        spectra, rescaled = self._spectra.read(frame)
        if rescaled:
            self._set_scale()
        grid_hz = frame.setup.peak_grid_hz
        half = float(grid_hz[1] - grid_hz[0]) / 2
        self.picture.show(spectra, grid_hz[0] - half, grid_hz[-1] + half)
        peaks_hz = self._peaks.of(self.history, 2)
        lasting = round(_LASTING_WINDOWS * frame.setup.settings.peak_window_s / SLOT_S)
        self.theta.follow(TIMES_S - SLOT_S / 2, peaks_hz[:, 0], lasting)
        self.alpha.follow(TIMES_S - SLOT_S / 2, peaks_hz[:, 1], lasting)
        self.draw_time(frame)
        self.show_caption(
            heading(f"Rhythms at {self.history.focus_name}"),
            StyledText("━ alpha peak   ", theme.ALPHA),
            StyledText("━ theta peak   ", theme.THETA),
        )
        return None if frame.peaks or has_past(frame, spectra) else reason(frame, "peaks")


class SpectrumPanel(Panel):
    """A plot of the focus channel's latest spectrum and peaks, over the mean of the last 10 s."""

    def __init__(self, history: History) -> None:
        self.plot = Plot()
        super().__init__(
            history,
            self.plot,
            "The focus channel's latest amplitude spectrum with its peaks, over the mean of the "
            "last 10 s. A rhythm shows as a hump in the mean; a peak without one is noise.",
        )
        self._bands = [self.plot.add(Boxes(color, 0.06)) for color in (theme.THETA, theme.ALPHA)]
        self.mean = self.plot.add(Boxes(theme.CHANCE, 0.35))
        self.now = self.plot.curve(theme.TEXT)
        self._dots = [self.plot.add(Dots(color, 9)) for color in (theme.THETA, theme.ALPHA)]
        self._spectra = _Spectra(history)
        self._set_scale()

    def _set_scale(self) -> None:
        ceiling = self._spectra.ceiling
        self.plot.set_axis("left", 0, ceiling.value * 1.25, ceiling.marks("µV"))

    def prepare(self, setup: Setup) -> None:
        low, high = setup.peak_grid_hz[[0, -1]].tolist()
        self.plot.set_axis("bottom", low, high, ticks(low, high, " Hz"))
        bands = (setup.settings.theta_hz, setup.settings.alpha_hz)
        for boxes, band in zip(self._bands, bands, strict=True):
            boxes.place(*band, 0, 1e6)

    def draw(self, frame: Frame) -> str | None:
        spectra, rescaled = self._spectra.read(frame)
        if rescaled:
            self._set_scale()
        grid_hz = frame.setup.peak_grid_hz
        focus = self.history.focus
        recent = spectra[SLOTS - _MEAN_SLOTS :]
        recent = recent[np.isfinite(recent[:, 0])]
        mean = recent.mean(axis=0) if len(recent) else np.nan
        self.mean.bars(grid_hz, float(grid_hz[1] - grid_hz[0]), mean)
        clean = bool(np.isfinite(spectra[-1, 0]))
        show_series(self.now, grid_hz, spectra[-1])
        peaks = frame.peaks
        found_hz = (peaks.theta_hz[focus], peaks.alpha_hz[focus]) if peaks else (np.nan, np.nan)
        for dot, peak_hz in zip(self._dots, found_hz, strict=True):
            dot.place([peak_hz], [np.interp(peak_hz, grid_hz, spectra[-1])])
        state = (
            StyledText("— now   ", theme.TEXT)
            if clean
            else StyledText("left out now   ", theme.WARNING)
        )
        self.caption.show_spans(heading("Spectrum"), state, StyledText("■ mean of 10 s"))
        if has_past(frame, recent):
            return None
        if not peaks:
            return reason(frame, "peaks")
        return f"{self.history.focus_name} has no clean signal. Click another electrode."
