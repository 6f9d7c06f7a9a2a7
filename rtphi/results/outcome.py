"""How a run went, in one sentence: the same in the library, the terminal and the window."""

import numpy as np

from rtphi.common.words import duration, plain
from rtphi.measures.figure import Figure
from rtphi.measures.quality import QUALITY
from rtphi.protocols.figures import figure_of
from rtphi.protocols.result import BlockResult, TrainingResult
from rtphi.results.summary import Summary

BLINDED = "A blinded training: its result is withheld until the trial is revealed."
_LEAST_USABLE = 0.5


def run_sentence(summary: Summary) -> str:
    """Say how a training went, or else what differs between the conditions, or else the quality."""
    if summary.training:
        return training_sentence(summary.training)
    if answer := summary.answer:
        return " ".join([answer.headline, *answer.conditions[0].cautions])
    clean = summary.setup.figures["clean_fraction"]
    share = clean.text(clean.overall(summary.readings[QUALITY], summary.focus))
    length = duration(summary.source.seconds)
    return f"{length} of signal, {share} of it clean, with no conditions to compare."


def training_sentence(training: TrainingResult) -> str:
    """Give the trained value beside its baseline, and the share of reward. It claims no effect."""
    if training.arm == "blinded":
        return BLINDED
    if not _feedback_blocks(training):
        return "The training ended before any feedback."
    usable = feedback_share(training, "usable_fraction")
    mean = feedback_mean(training)
    if mean is None or usable < _LEAST_USABLE:
        return f"Only {usable:.0%} of the feedback had usable signal: too little for a result."
    figure = trained_figure(training)
    feedback = "sham feedback" if training.arm == "sham" else "feedback"
    sentence = f"{plain(figure.title)} averaged {figure.text(mean)} with {feedback}"
    if (baseline := baseline_mean(training)) is not None:
        sentence += f", against {figure.text(baseline)} in the baseline"
    sentence += f"; {feedback_share(training, 'reward_fraction'):.0%} of the time was rewarded"
    return sentence + ("." if training.completed else ", until it ended early.")


def trained_figure(training: TrainingResult) -> Figure:
    """Give the figure that was trained. A user's own is known only by its label."""
    try:
        return figure_of(training.protocol)
    except KeyError:
        return Figure(training.protocol.measure, training.protocol.measure, float, form=".3g")


def baseline_mean(training: TrainingResult) -> float | None:
    """Give the trained value's mean in the first baseline block."""
    return next((block.mean for block in training.blocks if block.kind == "baseline"), None)


def feedback_mean(training: TrainingResult) -> float | None:
    """Give the trained value's mean over the usable time of all feedback blocks."""
    known = [block for block in _feedback_blocks(training) if block.mean is not None]
    usable_s = [block.seconds * block.usable_fraction for block in known]
    means = np.array([block.mean for block in known], float)
    return float(np.average(means, weights=usable_s)) if sum(usable_s) else None


def feedback_share(training: TrainingResult, name: str) -> float:
    """Average `reward_fraction` or `usable_fraction` over the time of all feedback blocks."""
    blocks = _feedback_blocks(training)
    shares = [getattr(block, name) for block in blocks]
    return float(np.average(shares, weights=[block.seconds for block in blocks]))


def training_score(training: TrainingResult) -> int | None:
    """Count the whole seconds that were rewarded. A blinded run has no score."""
    if training.arm == "blinded":
        return None
    return int(round(sum(block.seconds * block.reward_fraction for block in training.blocks), 6))


def _feedback_blocks(training: TrainingResult) -> list[BlockResult]:
    return [block for block in training.blocks if block.kind == "feedback" and block.seconds]
