"""Puts a run's results into its entry. Merely listing the library loads none of this."""

from dataclasses import replace

from rtphi.common.json_values import plain_values
from rtphi.common.words import plain
from rtphi.library.entry import RunEntry
from rtphi.protocols.result import TrainingResult
from rtphi.results import outcome
from rtphi.results.summary import Summary

_WHOLE_RUN = "whole run"


def with_training(entry: RunEntry, training: TrainingResult) -> RunEntry:
    """Give an entry that tells of this training. Of a blinded one it keeps only the name."""
    blinded = training.arm == "blinded"
    means = {
        "baseline": outcome.baseline_mean(training),
        "feedback": outcome.feedback_mean(training),
    }
    return replace(
        entry,
        kind="training",
        name=plain(training.protocol.name),
        blinded=blinded,
        result=outcome.training_sentence(training),
        score=outcome.training_score(training),
        values={} if blinded else plain_values({_trained_heading(training): means}),
    )


def with_summary(entry: RunEntry, summary: Summary) -> RunEntry:
    """Give an entry that tells of this summary, which must be that of the whole recording."""
    entry = replace(entry, seconds=summary.source.seconds)
    if summary.training:
        return with_training(entry, summary.training)
    if entry.kind != "guide" and any(it.name == "feedback" for it in summary.conditions):
        # It was replayed or is damaged, so nothing tells whether it was blinded.
        return replace(entry, result="It holds a training's blocks, but not its result.")
    whole = summary.figures
    values = {
        figure.heading: {it.name: it.figures[figure.label].value for it in summary.conditions}
        or {_WHOLE_RUN: whole[figure.label]}
        for figure in summary.setup.shown
    }
    return replace(entry, result=outcome.run_sentence(summary), values=plain_values(values))


def _trained_heading(training: TrainingResult) -> str:
    """Name the trained value with its band and sites, so that unlike trainings are kept apart."""
    parts = (
        outcome.trained_figure(training).heading,
        str(training.protocol.band or ""),
        " ".join(training.channels),
        "sham" if training.arm == "sham" else "",
    )
    return ", ".join(filter(None, parts))
