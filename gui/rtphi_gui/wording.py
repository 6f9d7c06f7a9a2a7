"""How a figure is put into words beside its chance level, the same in tiles and panels."""

from rtphi.measures.estimate import Estimate
from rtphi_gui import theme
from rtphi_gui.text import Span, signed

SHARED_SIGNAL = "shared signal alone gives 1.4–2×"


def percent(share: float) -> str:
    return f"{share:.1%}"


def chance_share(share: Estimate) -> str:
    """The chance level, then its band."""
    return f"noise {100 * share.chance:.1f} ({100 * share.low:.1f}–{100 * share.high:.1f})"


def span_of(low: float, high: float) -> str:
    return f"{signed(low, 1)} to {signed(high, 1)}"


def verdict(estimate: Estimate) -> Span:
    """Only what lies outside the band of noise stands out."""
    if estimate.verdict == "at chance":
        return Span(estimate.verdict)
    return Span(estimate.verdict, theme.TEXT, bold=True)
