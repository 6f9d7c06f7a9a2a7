"""The five headline figures, each beside what noise would give."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median

from PyQt5.QtWidgets import QHBoxLayout, QWidget

from rtphi.engine.frame import Frame
from rtphi.measures.estimate import Estimate
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.panels.base import GAP_PX, reason
from rtphi_gui.panels.tile import Face, Spans, Tile
from rtphi_gui.text import Span, signed

MEDIAN_S = 2.0
_SHARED_TIMES_CHANCE = 2.0

_PEAK_HELP = (
    "The {0} peak of the focus channel: the median of the last 2 s.\nNoise has peaks too. A rhythm "
    "counts as steady when more of its recent peaks lie within one hertz than noise's do."
)
_RATIO_HELP = (
    "The focus channel's alpha peak over its theta peak.\nBelow it: the share of recent ratios "
    "at φ (1.6) and at 2:1, over all good channels, then its chance level, with the band that "
    "noise stays within 95% of the time."
)
_PCI_HELP = (
    "Phi Coupling Index: positive when the ratio of the alpha and theta centroids is nearer φ than "
    "2:1.\nThe background is the PCI of the 1/f fit alone, which is mostly positive too."
)
_CONVERGENCE_HELP = (
    "The share of time and frequency at which half or more of a route's sites oscillate alike.\n"
    "Chance assumes that sites share no signal, but neighbours do: an excess is no proof of "
    "entrainment."
)


class Tiles(QWidget):
    """The row of tiles."""

    def __init__(self, history: History) -> None:
        super().__init__()
        self._history = history
        self.halt = ""
        """Why the figures are not moving, such as "paused"; empty while they are."""
        self.stale = False
        self.theta = Tile(_PEAK_HELP.format("theta"))
        self.alpha = Tile(_PEAK_HELP.format("alpha"))
        self.ratio, self.pci = Tile(_RATIO_HELP), Tile(_PCI_HELP)
        self.convergence = Tile(_CONVERGENCE_HELP)
        self.all = (self.theta, self.alpha, self.ratio, self.pci, self.convergence)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, GAP_PX)
        row.setSpacing(GAP_PX)
        for tile, stretch in zip(self.all, (29, 29, 53, 52, 42), strict=True):
            row.addWidget(tile, stretch)

    def refresh(self) -> None:
        for tile, face in zip(self.all, self._faces(), strict=True):
            if self.halt:
                title = (face.title[0], Span(f"  {self.halt}", theme.WARNING), *face.title[1:])
                face = replace(face, title=title)
            tile.show_face(face)

    def _faces(self) -> list[Face]:
        if self.stale or not self._history:
            names = ("THETA", "ALPHA", "RATIO", "PCI", "CONVERGENCE")
            return [Face((Span(name, bold=True),), why="No signal." * self.stale) for name in names]
        recent = list(self._history.last(MEDIAN_S))
        frame, focus = recent[-1], self._history.focus
        return [
            _peak(recent, focus, "theta", theme.THETA),
            _peak(recent, focus, "alpha", theme.ALPHA),
            _ratio(recent, focus),
            _pci(frame),
            _convergence(frame),
        ]


def _verdict(estimate: Estimate) -> Span:
    """Only what lies outside the band of noise stands out."""
    if estimate.verdict == "at chance":
        return Span(estimate.verdict)
    return Span(estimate.verdict, theme.TEXT, bold=True)


def _chance(share: Estimate) -> str:
    """To follow a verdict: the chance level in percent, then its band."""
    return f" {100 * share.chance:.1f} ({100 * share.low:.1f}–{100 * share.high:.1f})"


def _between(low: float, high: float) -> str:
    return f"{signed(low, 1)} to {signed(high, 1)}"


def _median(values: Iterable[float]) -> float | None:
    known = [value for value in values if value == value]
    return float(median(known)) if known else None


def _latest_with_peaks(recent: Sequence[Frame]) -> Frame:
    """So that a blink or a clench on every channel does not make a figure flicker."""
    latest = recent[-1]
    return latest if latest.withheld else next((f for f in reversed(recent) if f.peaks), latest)


def _peak(recent: Sequence[Frame], focus: int, band: str, color: str) -> Face:
    frame = _latest_with_peaks(recent)
    name = frame.setup.channels[focus]
    title = (Span(band.upper(), color, bold=True), Span(f"  {name}"))
    if not frame.peaks:
        return Face(title, why=reason(frame, "peaks"))
    peak_hz = _median(getattr(f.peaks, f"{band}_hz")[focus] for f in recent if f.peaks)
    if peak_hz is None:
        clean = frame.quality.clean[focus]
        return Face(title, why="No peak in the band." if clean else "Left out: not clean.")
    steadiness: Estimate | None = getattr(frame.peaks, f"{band}_steadiness")
    lines: tuple[Spans, ...] = ((Span("too soon to tell from noise"),),)
    steady = False
    if steadiness and frame.focus == focus:
        steady = steadiness.verdict == "above chance"
        said = Span("steady rhythm", theme.TEXT, True) if steady else Span("no steady rhythm")
        within = f"{steadiness.value:.0%} in 1 Hz · noise ≤ {100 * steadiness.high:.0f}"
        lines = ((said,), (Span(within),))
    figure = Span(f"{peak_hz:.1f}", color if steady else theme.CHANCE, bold=True)
    return Face(title, figure, (Span("Hz"),), lines)


def _ratio(recent: Sequence[Frame], focus: int) -> Face:
    frame = recent[-1]
    title = (Span("RATIO", theme.TEXT, bold=True), Span(f"  {frame.setup.channels[focus]}"))
    if not frame.ratios:
        return Face(title, why=reason(frame, "ratio"))
    lines = tuple(
        (
            Span(f"{name} {share.value:.1%}  ", color, bold=True),
            _verdict(share),
            Span(_chance(share)),
        )
        for name, color, share in (
            ("φ", theme.PHI, frame.ratios.phi),
            ("2:1", theme.HARMONIC, frame.ratios.harmonic),
        )
    )
    ratio = _median(f.peaks.ratio[focus] for f in recent if f.peaks)
    frame = _latest_with_peaks(recent)
    if ratio is None or not frame.peaks:
        return Face(title, lines=lines)
    both = (frame.peaks.theta_steadiness, frame.peaks.alpha_steadiness)
    steady = frame.focus == focus and all(s and s.verdict == "above chance" for s in both)
    beside = "alpha / theta" if steady else "not of two steady rhythms"
    figure = Span(f"{ratio:.1f}", theme.TEXT if steady else theme.CHANCE, bold=True)
    return Face(title, figure, (Span(beside),), lines)


def _pci(frame: Frame) -> Face:
    sites = frame.setup.pci_sites
    named = " ".join(sites) if len(" ".join(sites)) <= 32 else f"{len(sites)} sites"
    title = (Span("PCI", theme.TEXT, bold=True), Span(f"  {named}"))
    if not (pci := frame.coupling):
        return Face(title, why=reason(frame, "pci"))
    estimate = pci.estimate
    interval = f"95%: {_between(*pci.interval)}" if pci.interval else "no interval yet"
    noise = _between(estimate.low, estimate.high)
    background = (Span(f"background {signed(estimate.chance)} ({noise})"),)
    if not pci.has_theta_peak:
        said = Span(f"no theta peak · alpha alone gives {signed(pci.alpha_only)}", theme.WARNING)
    else:
        said = _verdict(estimate)
    found = pci.has_theta_peak and estimate.verdict != "at chance"
    color = theme.PHI if estimate.value > 0 else theme.HARMONIC
    figure = Span(signed(estimate.value), color if found else theme.CHANCE, bold=True)
    return Face(title, figure, (Span(interval),), ((said,), background))


def _convergence(frame: Frame) -> Face:
    title = (Span("CONVERGENCE", theme.TEXT, bold=True),)
    if not frame.converging:
        return Face(title, why=reason(frame, "convergence"))
    share = frame.converging.headline
    times = f"{share.times_chance:.1f}× chance" if share.times_chance is not None else ""
    chance = Span(_chance(share))
    found = share.verdict == "above chance" and share.value > _SHARED_TIMES_CHANCE * share.chance
    color = theme.TEXT if found else theme.CHANCE
    figure = Span(f"{share.value:.1%}", color, bold=True)
    lines = ((_verdict(share), chance), (Span("shared signal alone gives 1.4–2×"),))
    return Face(title, figure, (Span(times, theme.TEXT),), lines)
