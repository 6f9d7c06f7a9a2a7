"""The line above every view that describes the signal's quality and its rhythms."""

from collections.abc import Sequence
from itertools import compress

from rtphi.cleaning.faults import Fault, FaultCount
from rtphi.common.words import listed
from rtphi.results.frame import Frame
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.panels.tiles import MEDIAN_S, recent_median
from rtphi_gui.text import StyledText

_GOOD_SHARE, _FAIR_SHARE = 0.8, 0.4
_LASTING_S = 4.0
"""How long a ratio must stay beyond noise to be announced. Noise itself gets there in flashes."""


def state_spans(
    history: History, baseline: tuple[str, float] | None, faults: Sequence[Fault]
) -> list[StyledText]:
    """Describe the signal's quality, the rhythms and the current condition.

    `baseline` is the first condition's name, and its alpha amplitude at the focus channel.
    `faults` are the electrodes' states while those are on show, and otherwise empty.
    """
    frames = [frame for frame in history.last(MEDIAN_S) if not history.is_filling(frame)]
    if not frames or (clean := history.clean_share()) is None:
        return [StyledText("Listening…")]
    latest = frames[-1]
    alpha = StyledText(_alpha(history, frames, baseline), theme.TEXT)
    rhythms = [alpha] if latest.condition else _ratio(history, alpha)
    now = [StyledText(f"Now: {latest.condition}.", theme.MUTED)] if latest.condition else []
    return [_signal(latest, clean, faults), *rhythms, *now]


def grade(clean: float) -> tuple[str, str]:
    """Give the word and the colour for a share of clean signal."""
    if clean >= _GOOD_SHARE:
        return "good", theme.GOOD
    return ("fair", theme.WARNING) if clean >= _FAIR_SHARE else ("poor", theme.DANGER)


def _signal(frame: Frame, clean: float, faults: Sequence[Fault]) -> StyledText:
    quality = frame.quality
    if quality.counts[FaultCount.MARKED].all():
        return StyledText("Marked as bad. ", theme.MUTED, True)
    faulty = (quality.states != Fault.NONE) & ~quality.unused
    faulty &= quality.states != Fault.MARKED
    if len(faults) == len(faulty):
        faulty |= [Fault.MUSCLE <= fault < Fault.UNUSED for fault in faults]
    bad = listed(list(compress(frame.setup.channels, faulty)), 3)
    word, color = grade(clean)
    if word == "good":
        return StyledText(f"Signal good{f', but for {bad}' if bad else ''}. ", color, True)
    return StyledText(f"Signal {word}{f': check {bad}' if bad else ''}. ", color, True)


def _ratio(history: History, otherwise: StyledText) -> list[StyledText]:
    """Name the ratio that has lately been beyond noise throughout, if just one has."""
    readings = [frame.ratios for frame in history.last(_LASTING_S)]
    at_phi = all(each and each.phi.verdict == "above chance" for each in readings)
    at_harmonic = all(each and each.harmonic.verdict == "above chance" for each in readings)
    if at_phi == at_harmonic or history.span_s < _LASTING_S:
        return [otherwise]
    name, color = ("the golden ratio φ", theme.PHI) if at_phi else ("2:1", theme.HARMONIC)
    return [
        StyledText("Alpha and theta keep to ", theme.TEXT),
        StyledText(name, color, True),
        StyledText(", beyond noise.", theme.TEXT),
    ]


def _alpha(history: History, frames: list[Frame], baseline: tuple[str, float] | None) -> str:
    latest = frames[-1]
    figures = latest.setup.figures
    peaks = next((frame.peaks for frame in reversed(frames) if frame.peaks), None)
    peak_hz = recent_median(history, figures["alpha_hz"])
    if latest.withheld or not peaks or peak_hz is None:
        return ""
    if not (remark := figures["alpha_hz"].remark(peaks, history.focus)).stands_out:
        return f"Alpha at {history.focus_name}: {remark.text}. "
    times = ""
    amplitude_uv = recent_median(history, figures["alpha_uv"])
    if baseline and baseline[0] != latest.condition and amplitude_uv:
        times = f", {amplitude_uv / baseline[1]:.1f} times the baseline"
    return f"Alpha at {peak_hz:.1f} Hz{times}. "
