"""The line above every view that describes the signal's quality and the alpha rhythm."""

from statistics import fmean, median

from rtphi.cleaning.faults import Fault, FaultCount
from rtphi.common.words import listed
from rtphi.results.frame import Frame
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.panels.tiles import MEDIAN_S
from rtphi_gui.text import StyledText

_GOOD_SHARE, _FAIR_SHARE = 0.8, 0.4


def state_spans(history: History, baseline: tuple[str, float] | None) -> list[StyledText]:
    """Describe the signal's quality, the alpha peak and the current condition.

    `baseline` is the first condition's name, and its alpha amplitude at the focus channel.
    """
    frames = [frame for frame in history.last(MEDIAN_S) if not history.is_filling(frame)]
    if not frames:
        return [StyledText("Listening…")]
    latest = frames[-1]
    now = [StyledText(f"Now: {latest.condition}.", theme.MUTED)] if latest.condition else []
    return [_signal(frames), StyledText(_alpha(frames, history.focus, baseline), theme.TEXT), *now]


def _signal(frames: list[Frame]) -> StyledText:
    quality = frames[-1].quality
    names = frames[-1].setup.channels
    faulty = (quality.states != Fault.NONE) & ~quality.unused
    faulty &= quality.states != Fault.MARKED
    bad = listed([name for name, is_bad in zip(names, faulty, strict=True) if is_bad], 3)
    clean = fmean(frame.quality.clean_fraction_in_use for frame in frames)
    if quality.counts[FaultCount.MARKED].all():
        return StyledText("Marked as bad. ", theme.MUTED, True)
    if clean >= _GOOD_SHARE:
        exception = f", but for {bad}" if bad else ""
        return StyledText(f"Signal good{exception}. ", theme.GOOD, True)
    word, color = ("fair", theme.WARNING) if clean >= _FAIR_SHARE else ("poor", theme.DANGER)
    return StyledText(
        f"Signal {word}: {f'check {bad}' if bad else f'{clean:.0%} clean'}. ", color, True
    )


def _alpha(frames: list[Frame], focus: int, baseline: tuple[str, float] | None) -> str:
    latest = frames[-1]
    figures = latest.setup.figures
    channel = latest.setup.channels[focus]

    def typical(label: str) -> float | None:
        figure = figures[label]
        values = (figure.number(frame.readings.get(figure.measure), focus) for frame in frames)
        known = [value for value in values if value is not None]
        return median(known) if known else None

    peaks = next((frame.peaks for frame in reversed(frames) if frame.peaks), None)
    if latest.withheld or not peaks or (peak_hz := typical("alpha_hz")) is None:
        return ""
    if not (remark := figures["alpha_hz"].remark(peaks, focus)).stands_out:
        return f"Alpha at {channel}: {remark.text}. "
    times = ""
    if baseline and baseline[0] != latest.condition and (amplitude_uv := typical("alpha_uv")):
        times = f", {amplitude_uv / baseline[1]:.1f} times the baseline"
    return f"Alpha at {peak_hz:.1f} Hz{times}. "
