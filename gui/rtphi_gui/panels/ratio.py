"""The ratio of the alpha peak to the theta peak, over time and as a histogram over its chance."""

import numpy as np

from rtphi.measures.pci.formula import PHI
from rtphi.measures.peaks.ratio import HARMONIC, PHI_BIN
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.history import TIMES_S, History, SlotSeries
from rtphi_gui.panels.base import Panel, has_past, heading, reason
from rtphi_gui.panels.plot import AxisLimit, Boxes, Dots, Plot, ticks
from rtphi_gui.panels.timeline import SLOT_S, Timeline
from rtphi_gui.text import StyledText

_SETTLED_WINDOWS = 30
_BAR = "#4f7f8f"
_NAMED = [(PHI, "φ"), (HARMONIC, "2:1")]


class RatioRow(Timeline):
    """A timeline of the focus channel's ratio of alpha peak to theta peak."""

    def __init__(self, history: History) -> None:
        super().__init__(
            history,
            "The focus channel's alpha peak over its theta peak, to 0.1, with lines at φ (1.618) "
            "and 2:1. Noise lands on each line about one time in ten.",
        )
        self.plot.guide(theme.PHI, PHI)
        self.plot.guide(theme.HARMONIC, HARMONIC)
        self.others = self.plot.add(Dots(theme.CHANCE))
        self.phi = self.plot.add(Dots(theme.PHI))
        self.harmonic = self.plot.add(Dots(theme.HARMONIC))
        self._ratios = SlotSeries(lambda f: f.peaks.ratio[history.focus] if f.peaks else None)

    def prepare(self, setup: Setup) -> None:
        top = min(float(setup.ratio.bins[-1]), 5.0)
        whole = [mark for mark in ticks(1, top, most=3) if mark[0] != HARMONIC]
        self.plot.set_axis("left", 1, max(top, 2.2), [*_NAMED, *whole])

    def draw(self, frame: Frame) -> str | None:
        self.caption.show_spans(
            heading("Peak ratio"),
            StyledText(
                "Steady peaks sit at their own chance; only peaks that move together beat it"
            ),
        )
        ratios = self._ratios.of(self.history)[:, 0]
        at_phi, at_harmonic = abs(ratios - PHI_BIN) < 0.05, abs(ratios - HARMONIC) < 0.05
        for dots, chosen in (
            (self.others, ~at_phi & ~at_harmonic),
            (self.phi, at_phi),
            (self.harmonic, at_harmonic),
        ):
            dots.place(TIMES_S[chosen] - SLOT_S / 2, ratios[chosen])
        self.draw_time(frame)
        return None if frame.ratios or has_past(frame, ratios) else reason(frame, "ratio")


def _highest_bar(frame: Frame) -> float | None:
    """Give the histogram's highest share, or None while too few windows are in to scale it by."""
    ratios = frame.ratios
    settled = ratios and ratios.counts.sum(axis=1).max() >= min(
        _SETTLED_WINDOWS, 5 * frame.setup.settings.ratio_rolling_s
    )
    return float(ratios.histogram.max()) if ratios and settled else None


class RatioHistogram(Panel):
    """A histogram of the recent peak ratios of all good channels, over their chance shares."""

    def __init__(self, history: History) -> None:
        self.plot = Plot()
        super().__init__(
            history,
            self.plot,
            "How often each ratio came up lately, over all good channels. Grey: how often it would "
            "if each channel's theta and alpha peaks were paired at random.\nAt φ and 2:1, noise "
            "stays between the two white ticks 95% of the time. Steady peaks sit at their own "
            "chance, however high the bar.",
        )
        self.chance = self.plot.add(Boxes(theme.CHANCE, 0.4))
        self.bars = self.plot.add(Boxes(_BAR))
        self._named = [self.plot.add(Boxes(color)) for color in (theme.PHI, theme.HARMONIC)]
        self._limits = self.plot.curve(theme.TEXT)
        self._ceiling = AxisLimit(least=0.2)
        self._highest = SlotSeries(_highest_bar)
        self._set_scale()

    def _set_scale(self) -> None:
        top = min(self._ceiling.value, 1.0)
        self.plot.set_axis("left", 0, top, [(at, f"{at:.0%}") for at in (0, top / 2, top)])

    def prepare(self, setup: Setup) -> None:
        top = max(min(float(setup.ratio.bins[-1]), 5.0), 2.2)
        others = [mark for mark in ticks(1, top) if not 1.3 < mark[0] < 2.2]
        self.plot.set_axis("bottom", 0.95, top + 0.05, [*others, (PHI_BIN, "φ"), _NAMED[1]])
        self.caption.show_spans(
            heading(f"Ratios, {setup.settings.ratio_rolling_s:g} s"),
            StyledText("■ chance   "),
            StyledText("= its band", theme.TEXT),
        )

    def draw(self, frame: Frame) -> str | None:
        self.plot.setVisible(frame.ratios is not None)
        if not (ratios := frame.ratios):
            return reason(frame, "ratio")
        if self._ceiling.fit(self._highest.of(self.history)[-300:, 0], 0.85):
            self._set_scale()
        bins = frame.setup.ratio.bins
        self.chance.bars(bins, 0.1, ratios.chance_histogram)
        self.bars.bars(bins, 0.05, ratios.histogram)
        x, y = [], []
        shares = ((PHI_BIN, ratios.phi), (HARMONIC, ratios.harmonic))
        for bar, (at, share) in zip(self._named, shares, strict=True):
            bar.bars(np.array([at]), 0.05, share.value)
            for limit in (share.low, share.high):
                x += [at - 0.06, at + 0.06, np.nan]
                y += [limit, limit, np.nan]
        self._limits.setData(np.array(x), np.array(y))
        return None
