"""The Phi Coupling Index on its scale and over time, and the two centroids behind it."""

import math

import numpy as np

from rtphi.common.words import listed, number
from rtphi.measures.pci.formula import PHI, centroids, moment_weights
from rtphi.measures.peaks.ratio import HARMONIC
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.history import History, SlotSeries
from rtphi_gui.panels.base import Panel, has_past, heading, reason
from rtphi_gui.panels.plot import Boxes, Dots, Labels, Plot, PlotLabel, show_series, ticks
from rtphi_gui.panels.tiles import against_noise
from rtphi_gui.panels.timeline import Timeline, stretches
from rtphi_gui.text import StyledText


def _read_pci(frame: Frame) -> tuple[float, ...] | None:
    if not (pci := frame.coupling):
        return None
    estimate = pci.estimate
    interval = pci.interval or (np.nan, np.nan)
    return (
        estimate.value,
        pci.has_theta_peak,
        *interval,
        estimate.chance,
        estimate.low,
        estimate.high,
    )


def _read_centroids(frame: Frame) -> tuple[float, float] | None:
    pci = frame.coupling
    return (pci.theta_centroid_hz, pci.alpha_centroid_hz) if pci else None


def _reach(setup: Setup) -> float:
    """Give the PCI of a ratio of exactly φ. That of 2:1 is its negative."""
    return math.log(1 + (HARMONIC - PHI) / setup.settings.epsilon)


class PciScale(Panel):
    """A scale from 2:1 to φ, with the present PCI, its 95% interval and its background."""

    def __init__(self, history: History) -> None:
        self.plot = Plot(right_em=4.0)
        super().__init__(
            history,
            self.plot,
            "The dot is the Phi Coupling Index, and the bar its 95% interval. Grey is the "
            "background: what the 1/f fit alone gives, with the band that noise stays within.",
        )
        self.plot.set_axis("left", -1, 1, ())
        self.plot.getAxis("left").setPen(theme.PANEL)
        self.band = self.plot.add(Boxes(theme.CHANCE, 0.28))
        self._ends = [self.plot.add(Boxes(color, 0.8)) for color in (theme.HARMONIC, theme.PHI)]
        self.background = self.plot.curve(theme.MUTED)
        self.interval = self.plot.add(Boxes(theme.ACCENT, 0.55))
        self.now = self.plot.add(Dots(theme.PCI, 22))
        self.labels = self.plot.add(Labels())

    def prepare(self, setup: Setup) -> None:
        reach = _reach(setup)
        self.plot.set_axis("bottom", -1.2 * reach, 1.2 * reach, ticks(-reach, reach, most=8))
        for half, end in zip(self._ends, (-reach, reach), strict=True):
            half.place(min(end, 0), max(end, 0), -0.025, 0.025)

    def draw(self, frame: Frame) -> str | None:
        self.plot.setVisible(frame.coupling is not None)
        if not (pci := frame.coupling):
            self.caption.show_spans(heading("Phi Coupling Index"))
            return reason(frame, "pci")
        self.caption.show_spans(
            heading("Phi Coupling Index"),
            StyledText("● now   ", theme.PCI),
            StyledText("■ 95% interval   ", theme.ACCENT),
            StyledText(f"from {pci.seconds:.0f} s at {listed(pci.sites, 8)}"),
        )
        estimate = pci.estimate
        reach = _reach(frame.setup)
        self.band.place(estimate.low, estimate.high, -0.5, 0.4)
        self.background.setData(np.full(2, estimate.chance), np.array([-0.5, 0.4]))
        self.interval.place(*(pci.interval or (np.nan, np.nan)), -0.11, 0.11)
        self.now.place([estimate.value], [0])
        for item in (self.now, self.interval):
            item.setOpacity(1.0 if estimate.is_finding else 0.55)
        verdict = "beyond noise" if estimate.is_finding else against_noise(estimate)
        value = f"{number(estimate.value, '+.2f')}, {verdict}"
        color = theme.PCI if estimate.is_finding else theme.MUTED
        self.labels.place(
            [
                PlotLabel(-1.1 * reach, 0, "2:1", theme.HARMONIC, 2.2),
                PlotLabel(1.1 * reach, 0, "φ", theme.PHI, 2.2),
                PlotLabel(estimate.value, 0.68, value, color, 1.5),
                PlotLabel(estimate.chance, -0.72, "background: what noise gives", theme.MUTED),
            ]
        )
        return None


class PciRow(Timeline):
    """A timeline of the rolling PCI, with its 95% interval and the band that noise stays within."""

    def __init__(self, history: History) -> None:
        super().__init__(
            history,
            "The rolling Phi Coupling Index with its 95% interval. Up is nearer φ, down nearer "
            "2:1.\nGrey is the background: the PCI of the 1/f fit alone, with the band that noise "
            "stays within. Where theta has no peak above that fit the line is grey, and PCI "
            "merely follows the alpha frequency.",
        )
        self.band = self.plot.add(Boxes(theme.CHANCE, 0.28))
        self.interval = self.plot.add(Boxes(theme.ACCENT, 0.2))
        self.background = self.plot.curve(theme.CHANCE)
        self.with_peak = self.plot.curve(theme.PCI, 2)
        self.without_peak = self.plot.curve(theme.MUTED, 2)
        self._series = SlotSeries(_read_pci)
        self._sites: list[int] = []

    def is_usable(self, frame: Frame) -> bool:
        return not self._sites or bool(frame.quality.clean[self._sites].any())

    def prepare(self, setup: Setup) -> None:
        self._sites = [at for at, name in enumerate(setup.channels) if name in setup.pci.sites]
        reach = _reach(setup)
        marks = [mark for mark in ticks(-reach, reach, most=4) if abs(mark[0]) < 0.72 * reach]
        marks.sort(key=lambda mark: abs(mark[0]))
        self.plot.set_axis(
            "left", -1.06 * reach, 1.06 * reach, [(reach, "φ"), (-reach, "2:1"), *marks]
        )

    def draw(self, frame: Frame) -> str | None:
        starts_s, ends_s, rows = stretches(self._series.of(self.history, 7))
        value, has_peak, lower, upper, chance, low, high = rows.T
        self.band.place(starts_s, ends_s, low, high)
        self.interval.place(starts_s, ends_s, lower, upper)
        times_s = np.column_stack([starts_s, ends_s]).ravel()
        for curve, values in (
            (self.background, chance),
            (self.with_peak, np.where(has_peak == 1, value, np.nan)),
            (self.without_peak, np.where(has_peak == 0, value, np.nan)),
        ):
            show_series(curve, times_s, values.repeat(2))
        self.draw_time(frame)
        self.show_caption(
            heading("PCI"),
            StyledText("━ with a theta rhythm   ", theme.PCI),
            StyledText("━ without   "),
            StyledText("■ 95% interval   ", theme.ACCENT),
            StyledText("■ what noise gives   ", theme.CHANCE),
        )
        return None if has_past(frame, value) else reason(frame, "pci")


class CentroidPlane(Panel):
    """A plot of the alpha centroid against the theta centroid, with the last minute's trail."""

    def __init__(self, history: History) -> None:
        self.plot = Plot()
        super().__init__(
            history,
            self.plot,
            "The alpha centroid (up) against the theta centroid (across), with a trail of the last "
            "minute. On the yellow line their ratio is φ, on the violet one 2:1.\nThe grey dot is "
            "the 1/f background: where the centroids would lie with no rhythm at all.",
        )
        self._lines = [self.plot.curve(color) for color in (theme.PHI, theme.HARMONIC)]
        self.background = self.plot.add(Dots(theme.CHANCE, 9))
        self.trail = self.plot.add(Dots(theme.ACCENT, 4, alpha=0.3))
        self.now = self.plot.add(Dots(theme.TEXT, 9))
        self._names = self.plot.add(Labels())
        self._series = SlotSeries(_read_centroids)
        self.caption.show_spans(
            heading("Centres"),
            StyledText("↑ alpha   ", theme.ALPHA),
            StyledText("→ theta   ", theme.THETA),
            StyledText("● now   ", theme.TEXT),
            StyledText("● noise", theme.CHANCE),
        )

    def prepare(self, setup: Setup) -> None:
        theta_hz, alpha_hz = setup.settings.pci_theta_hz, setup.settings.pci_alpha_hz
        self._weights = moment_weights(setup.pci.grid_hz, theta_hz, alpha_hz)
        self.plot.set_axis("bottom", *theta_hz, ticks(*theta_hz, " Hz", most=4))
        self.plot.set_axis("left", *alpha_hz, ticks(*alpha_hz, " Hz", most=3))
        for line, ratio in zip(self._lines, (PHI, HARMONIC), strict=True):
            line.setData(np.array(theta_hz), np.array(theta_hz) * ratio)
        y = 0.15 * alpha_hz[0] + 0.85 * alpha_hz[1]
        self._names.place(
            PlotLabel(y / ratio, y, f"{name}   ", color, 1.2, anchor=1)
            for ratio, name, color in ((PHI, "φ", theme.PHI), (HARMONIC, "2:1", theme.HARMONIC))
        )

    def draw(self, frame: Frame) -> str | None:
        self.plot.setVisible(frame.coupling is not None)
        if not (pci := frame.coupling):
            return reason(frame, "pci")
        *_, trail = stretches(self._series.of(self.history, 2))
        self.trail.place(*trail.T)
        self.now.place([pci.theta_centroid_hz], [pci.alpha_centroid_hz])
        theta_hz, alpha_hz = centroids(pci.aperiodic @ self._weights)
        self.background.place([theta_hz], [alpha_hz])
        return None
