"""A training in words for the operator, the same in the window and the terminal."""

from rtphi.measures.figure import Figure
from rtphi.protocols.plan import Plan
from rtphi.protocols.protocol import OPERATIONS, Percentile, Protocol, Threshold, ZScore
from rtphi.protocols.result import BlockResult
from rtphi.settings import Names
from rtphi.training.session import Progress, Session
from rtphi.training.training import TrainingSession


def rule_text(protocol: Protocol, figure: Figure) -> str:
    """Describe what earns a reward under a protocol, and which inhibits withhold it."""
    up = protocol.direction == "up"
    side = "above" if up else "below"
    match protocol.reward:
        case Threshold(value):
            when = f"{side} {figure.text(value)}"
        case ZScore(z):
            when = f"{z:g} SD {side} its baseline"
        case Percentile(rate, span_s):
            when = f"in the {'highest' if up else 'lowest'} {rate:.0%} of its last {span_s:g} s"
    what = f"{figure.title}{_at(protocol.channels)}"
    if protocol.band:
        what = f"{figure.title}, {protocol.band}{_at(protocol.channels)}"
        if second := protocol.second:
            what += f" {OPERATIONS[second.how]} {second.band}{_at(second.channels)}"
        what += ","
    unless = [
        f"{it.band}{_at(it.channels)} is "
        + (
            f"{it.limit.z:g} SD above its baseline"
            if isinstance(it.limit, ZScore)
            else f"above {it.limit.value:g} µV"
        )
        for it in protocol.inhibits
    ]
    inhibited = f" None while {', or '.join(unless)}." if unless else ""
    return f"Reward: {what} {when}.{inhibited}"


def _at(channels: Names) -> str:
    return f" at {', '.join(channels)}" if channels else ""


def length_warning(protocol: Protocol | Plan, duration_s: float | None) -> str:
    """Word a warning if a file ends before the protocol does; otherwise give ""."""
    if duration_s is None or duration_s + 0.1 >= protocol.seconds:
        return ""
    return (
        f"The file lasts {duration_s:.0f} s and the protocol {protocol.seconds:.0f} s, so the "
        "run will end early. Shorten the blocks to fit."
    )


def arm_text(session: Session) -> str:
    """Label a blinded or sham session; give "" for unblinded, real feedback."""
    if session.blinded:
        return f"Blinded, {session.participant}"
    return "Sham" if session.arm == "sham" else ""


def block_text(session: Session, progress: Progress) -> str:
    count = len(session.schedule.blocks)
    return f"{progress.block.title}, block {progress.number} of {count}"


def signal_text(session: Session, progress: Progress) -> str:
    """Describe a training's present value and threshold, or why no reward can be earned."""
    if not isinstance(session, TrainingSession):
        return ""
    if progress.frozen:
        goes_on = progress.phase == "running" and progress.block.kind == "baseline"
        lead = "The baseline goes on" if goes_on and not progress.left_s else "Not usable"
        return f"{lead}: {progress.frozen}"
    pairs = zip(session.protocol.inhibits, progress.inhibits, strict=False)
    if active := [str(inhibit.band) for inhibit, state in pairs if state.active]:
        return f"Inhibited by {', '.join(active)}"
    if progress.value is None:
        return "Clean signal"
    shown = session.trainable.figure.text
    text = f"{session.trainable.figure.title} {shown(progress.value)}"
    return text if progress.threshold is None else f"{text}, threshold {shown(progress.threshold)}"


def result_phrases(figure: Figure, result: BlockResult) -> list[str]:
    """Describe a block's result against the baseline in short phrases, the most telling first."""
    shown = figure.text
    phrases = (
        result.kind == "feedback" and f"rewarded {result.reward_fraction:.0%}",
        result.mean is not None and f"mean {shown(result.mean)}",
        result.chance is not None and f"chance {shown(result.chance)}",
        result.change_z is not None and f"{result.change_z:+.1f} SD from baseline",
        f"{result.usable_fraction:.0%} usable",
    )
    return [phrase for phrase in phrases if phrase]
