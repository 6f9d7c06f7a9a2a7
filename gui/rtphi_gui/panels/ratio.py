"""The ratio of the alpha peak to the theta peak, over time and on a ruler over its chance."""

import numpy as np

from rtphi.measures.pci.formula import PHI
from rtphi.measures.peaks.ratio import HARMONIC, PHI_BIN
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi.stats.estimate import Estimate
from rtphi_gui import theme
from rtphi_gui.history import TIMES_S, History, SlotSeries
from rtphi_gui.panels.base import Panel, has_past, heading, reason
from rtphi_gui.panels.plot import AxisLimit, Boxes, Dots, Labels, Plot, PlotLabel, ticks
from rtphi_gui.panels.tiles import against_noise, recent_median
from rtphi_gui.panels.timeline import SLOT_S, Timeline
from rtphi_gui.text import StyledText

_SETTLED_WINDOWS = 30
_BAR = "#699db3"
_HEADROOM = 1.35
"""The height of the ruler over that of its scale, which leaves room for the names."""
_FOOT = 0.14
"""The depth of the lane under the bars in which the present ratio moves, likewise."""
_ROOMY_PX = 800
_LOWEST_RATIO = 1.05


def _top_ratio(setup: Setup) -> float:
    """Give the end of an axis of ratios. The last bins, which stay nearly empty, lie beyond it."""
    return round(min(max(0.85 * float(setup.ratio.bins[-1]), 2.4), 5.0), 1) + 0.05


class RatioRow(Timeline):
    """A timeline of the focus channel's ratio of alpha peak to theta peak."""

    def __init__(self, history: History) -> None:
        super().__init__(
            history,
            "The focus channel's alpha peak over its theta peak, to 0.1, with lines at φ (1.618) "
            "and 2:1. Noise lands on each line about one time in ten. Outliers sit at the top.",
        )
        self.plot.guide(theme.PHI, PHI)
        self.plot.guide(theme.HARMONIC, HARMONIC)
        self.others = self.plot.add(Dots(theme.CHANCE))
        self.phi = self.plot.add(Dots(theme.PHI))
        self.harmonic = self.plot.add(Dots(theme.HARMONIC))
        self._ratios = SlotSeries(lambda f: f.peaks.ratio[history.focus] if f.peaks else None)

    def prepare(self, setup: Setup) -> None:
        top = _top_ratio(setup)
        others = [mark for mark in ticks(1.2, top, most=10)[::2] if not 1.5 < mark[0] < 2.1]
        self.plot.set_axis("left", _LOWEST_RATIO, top, [(PHI, "φ"), (HARMONIC, "2:1"), *others])

    def draw(self, frame: Frame) -> str | None:
        ratios = np.minimum(self._ratios.of(self.history)[:, 0], _top_ratio(frame.setup) - 0.02)
        at_phi, at_harmonic = abs(ratios - PHI_BIN) < 0.05, abs(ratios - HARMONIC) < 0.05
        for dots, chosen in (
            (self.others, ~at_phi & ~at_harmonic),
            (self.phi, at_phi),
            (self.harmonic, at_harmonic),
        ):
            dots.place(TIMES_S[chosen] - SLOT_S / 2, ratios[chosen])
        self.draw_time(frame)
        self.show_caption(heading(f"Alpha ÷ theta at {self.history.focus_name}"))
        return None if frame.ratios or has_past(frame, ratios) else reason(frame, "ratio")


def _highest_bar(frame: Frame) -> float | None:
    """Give the highest bar or limit, or None while too few windows are in to scale them by."""
    ratios = frame.ratios
    settled = ratios and ratios.counts.sum(axis=1).max() >= min(
        _SETTLED_WINDOWS, 5 * frame.setup.settings.ratio_rolling_s
    )
    if not (ratios and settled):
        return None
    return max(float(ratios.histogram.max()), ratios.phi.high, ratios.harmonic.high)


class RatioRuler(Panel):
    """A ruler of alpha ÷ theta: how often each ratio came up lately, over what noise gives."""

    def __init__(self, history: History) -> None:
        self.plot = Plot()
        super().__init__(
            history,
            self.plot,
            "How often each ratio came up lately, over all good channels. Grey: how often it would "
            "if each channel's theta and alpha peaks were paired at random. The dot is the focus "
            "channel now.\nAt φ and 2:1, noise stays under the white line nearly always. Steady "
            "peaks sit at their own chance, however high the bar: only peaks that move together "
            "beat it.",
        )
        self.plot.guide(theme.GRID)
        for at, color in ((PHI_BIN, theme.PHI), (HARMONIC, theme.HARMONIC)):
            upright = self.plot.curve(color)
            upright.setData(np.full(2, at), np.array([0, _HEADROOM]))
            upright.setOpacity(0.35)
        self.chance = self.plot.add(Boxes(theme.CHANCE, 0.4))
        self.bars = self.plot.add(Boxes(_BAR))
        self.named = [self.plot.add(Boxes(color)) for color in (theme.PHI, theme.HARMONIC)]
        self._limits = self.plot.curve(theme.TEXT)
        self.now = self.plot.add(Dots(theme.TEXT, 11))
        self.labels = self.plot.add(Labels())
        self._ceiling = AxisLimit(least=0.16)
        self._highest = SlotSeries(_highest_bar)
        self._top_share = 0.0

    def prepare(self, setup: Setup) -> None:
        top = _top_ratio(setup)
        self.plot.set_axis("bottom", _LOWEST_RATIO, top, ticks(_LOWEST_RATIO, top, most=10))

    def draw(self, frame: Frame) -> str | None:
        self.plot.setVisible(frame.ratios is not None)
        is_roomy = self.width() >= _ROOMY_PX
        span_s = frame.setup.settings.ratio_rolling_s
        seen = f"■ how often in the last {span_s:g} s, on all channels   " if is_roomy else ""
        self.caption.show_spans(
            heading("Alpha ÷ theta"),
            StyledText(seen, _BAR),
            StyledText("■ what noise gives   ", theme.CHANCE),
            StyledText("— noise's limit" if is_roomy else "", theme.TEXT),
        )
        if not (ratios := frame.ratios):
            return reason(frame, "ratio")
        self._fit(float(ratios.histogram.max()))
        bins = frame.setup.ratio.bins
        self.chance.bars(bins, 0.094, ratios.chance_histogram)
        is_named = np.isclose(bins, PHI_BIN) | np.isclose(bins, HARMONIC)
        self.bars.bars(bins[~is_named], 0.04, ratios.histogram[~is_named])
        shares = {PHI_BIN: ratios.phi, HARMONIC: ratios.harmonic}
        for bar, (at, share) in zip(self.named, shares.items(), strict=True):
            bar.bars(np.array([at]), 0.04, share.value)
            bar.setOpacity(1.0 if share.verdict == "above chance" else 0.5)
        ends = np.add.outer([*shares], [-0.047, 0.047, np.nan])
        self._limits.setData(ends.ravel(), np.repeat([each.high for each in shares.values()], 3))
        present = self._place_present(frame)
        self.labels.place(
            [
                *self._name(PHI_BIN, ratios.phi, "φ", "golden ratio, 1.618", theme.PHI),
                *self._name(HARMONIC, ratios.harmonic, "2:1", "harmonic", theme.HARMONIC),
                *(present if is_roomy else ()),
            ]
        )
        return None

    def _fit(self, highest_now: float) -> None:
        highest = self._highest.of(self.history)[-300:, 0]
        if not np.isfinite(highest).any():
            highest = np.array([highest_now])
        self._ceiling.fit(highest / 1.1, 0.85)  # a bar may reach a little into the headroom
        if (top := min(self._ceiling.value, 1.0)) != self._top_share:
            self._top_share = top
            marks = [(at, f"{at:.0%}") for at in (0, top, top / 2)]
            self.plot.set_axis("left", -_FOOT * top, _HEADROOM * top, marks)

    def _name(
        self, at: float, share: Estimate, symbol: str, name: str, color: str
    ) -> list[PlotLabel]:
        """Label φ or 2:1 above its bar; where there is room, with its name and its verdict too."""
        y = (1 + _HEADROOM) / 2 * self._top_share
        if self.width() < _ROOMY_PX:
            return [PlotLabel(at - 0.012, y, symbol, color, anchor=1)]
        said = theme.TEXT if share.verdict == "above chance" else theme.MUTED
        return [
            PlotLabel(at - 0.012, y, symbol, color, 2.2, anchor=1),
            PlotLabel(at + 0.012, y, name, color, 1.1, anchor=0, lines_down=-0.5),
            PlotLabel(at + 0.012, y, against_noise(share), said, 1.1, anchor=0, lines_down=0.5),
        ]

    def _place_present(self, frame: Frame) -> list[PlotLabel]:
        """Move the dot to the focus channel's ratio, and give its label. Noise makes it dim."""
        focus = self.history.focus
        figure = frame.setup.figures["ratio"]
        ratio = recent_median(self.history, figure)
        if ratio is None or not frame.peaks:
            self.now.place([], [])
            return []
        remark = figure.remark(frame.peaks, focus)
        x = min(ratio, _top_ratio(frame.setup) - 0.02)
        y = -_FOOT / 2 * self._top_share
        self.now.place([x], [y])
        self.now.setOpacity(1.0 if remark.stands_out else 0.45)
        words = f"   {self.history.focus_name} now {ratio:.1f}   "
        color = theme.TEXT if remark.stands_out else theme.MUTED
        return [PlotLabel(x, y, words, color, 0.95, anchor=float(ratio > HARMONIC))]
