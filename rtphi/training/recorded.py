"""The training that a recording holds: as its run stored it, or measured again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from rtphi.common.markers import TrainingEvent
from rtphi.common.updates import steps_in
from rtphi.errors import InputError
from rtphi.measures.figure import Figure
from rtphi.measures.registry import FIRST_LABELS
from rtphi.measures.user import UserMeasure
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.protocol_file import protocol_from, stored_protocol
from rtphi.protocols.result import BlockResult, TrainingResult
from rtphi.results.summary import Summary
from rtphi.settings import Settings
from rtphi.sources.base import Header, Recording
from rtphi.sources.files import open_recording
from rtphi.training.allocation import Allocation
from rtphi.training.lag import FeedbackLag, amplitude_lag
from rtphi.training.remeasurement import Remeasurement
from rtphi.training.tally import results_of
from rtphi.training.trainable import Trainable, trainable_of

_UNREADABLE = (LookupError, TypeError, ValueError, AttributeError, RecursionError)
_DAMAGED = "What the recording says of its training is damaged. Use another copy, if you have one."
_ANY_CLEAN_SIGNAL = Trainable(Figure("clean", "clean", float), lambda _: 0.0)


@dataclass(frozen=True)
class RecordedTraining:
    """A recording's last training, with each block measured again from the signal."""

    protocol: Protocol
    figure: Figure
    participant: str
    blinded: bool
    blocks: list[BlockResult]


def stored_training(header: Header) -> TrainingResult | None:
    """Read the result that a training last stored, if any. Raise `InputError` if it is damaged."""
    if not header.stored_training:
        return None
    try:
        return TrainingResult.from_dict(json.loads(header.stored_training))
    except _UNREADABLE:
        raise InputError(_DAMAGED) from None


def last_announced(recording: Recording) -> Mapping[str, Any] | None:
    """Read the protocol, arm and participant from the marker that began the last training.

    Returns None with no training. Raises `InputError` if the marker is damaged, or two overlap.
    """
    kinds = TrainingEvent.PROTOCOL, TrainingEvent.END
    events = sorted(recording.events, key=lambda event: event.stamp)
    edges = [event.text for event in events if TrainingEvent.of(event.text) in kinds]
    if not (texts := [text for text in edges if text != TrainingEvent.END]):
        return None
    if any(first in texts and second in texts for first, second in pairwise(edges)):
        raise InputError(
            f"{recording.header.name} holds two trainings at once, since one was replayed under "
            "the other. Try a protocol on a recording that holds none."
        )
    try:
        return dict(json.loads(texts[-1].removeprefix(TrainingEvent.PROTOCOL)))
    except _UNREADABLE:
        raise InputError(_DAMAGED) from None


def with_training(summary: Summary, recording: Recording) -> Summary:
    """Add the recording's last training, if it holds one, to a summary."""
    try:
        if stored := stored_training(recording.header):
            summary = replace(summary, training=stored)
        elif about := last_announced(recording):
            summary = _from_markers(summary, recording, about)
    except InputError as error:
        return summary.with_warnings(str(error))
    if not (training := summary.training):
        return summary
    if settings := recording.header.stored_settings:
        summary = replace(summary, trained_with=Settings().defaulting_to(settings))
    if training.lag_s is None and training.delay_s is not None:  # earlier releases stored no lag
        lag = FeedbackLag(training.delay_s)
        if training.protocol.band:
            lag = amplitude_lag(training.protocol, summary.trained_with or Settings())
        training = replace(training, lag_s=lag.lag_s, fidelity=lag.fidelity)
    return replace(summary, training=training)


def _from_markers(summary: Summary, recording: Recording, about: Mapping[str, Any]) -> Summary:
    """Measure a training's blocks from its markers, for the first release stored no result."""
    try:
        protocol = stored_protocol(about["protocol"])
        result = TrainingResult(**{**about, "protocol": protocol}, completed=False, blocks=())
    except _UNREADABLE:
        raise InputError(_DAMAGED) from None
    known = protocol.measure in FIRST_LABELS  # any other name may be that of a user's function
    figure_alone = replace(protocol.measuring(protocol.measure), inhibits=())
    remeasured = Remeasurement(figure_alone, trainable_of(protocol) if known else _ANY_CLEAN_SIGNAL)
    remeasured.take_recording(recording, protocol.applied_to(Settings()))
    tallies = remeasured.blocks.tallies
    blocks = protocol.blocks
    is_whole = len(tallies) == len(blocks) > 0
    result = replace(
        result,
        completed=is_whole and tallies[-1].updates >= steps_in(blocks[-1].seconds),
        blocks=results_of(tallies, blinded=result.arm == "blinded" or not known),
    )
    return replace(summary, training=result).with_warnings(
        "The recording stores no result of its training, so the blocks are measured again from "
        "its markers and its signal." + ("" if known else " They lack the trained measure.")
    )


def read_training(path: Path, measures: Sequence[UserMeasure] = ()) -> RecordedTraining:
    """Read a recording's last training, and measure the participant's own value in each block."""
    with open_recording(path, Settings()) as recording:
        about = last_announced(recording) or {}
        stored = stored_training(recording.header)
    try:
        protocol = protocol_from(about["protocol"], measures)
        participant = str(about["participant"] or "")
        blinded = about["arm"] == "blinded"
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{path} holds no training on one of rtphi's own measures. Give a recording that "
            "'rtphi train' or the window's Train made, and --measures if it trained your own."
        ) from None
    trainable = trainable_of(protocol, measures)
    remeasured = Remeasurement(protocol, trainable)
    settings = protocol.applied_to(Settings())
    with open_recording(path, settings) as recording:
        remeasured.take_recording(recording, settings, measures)
    if tallies := remeasured.blocks.tallies:
        remeasured.place_bands(remeasured.readings_of(tallies[0]))
    blocks = [
        replace(block, start_s=remeasured.blocks.marked_s[tally])
        for block, tally in zip(results_of(tallies, blinded=False), tallies, strict=True)
    ]
    if stored and len(stored.blocks) == len(blocks):  # markers give rewards only by the update
        pairs = zip(blocks, stored.blocks, strict=True)
        blocks = [replace(block, reward_fraction=live.reward_fraction) for block, live in pairs]
    return RecordedTraining(protocol, trainable.figure, participant, blinded, blocks)


def revealed(
    allocation: Allocation, path: Path, measures: Sequence[UserMeasure], blinded: TrainingResult
) -> TrainingResult:
    """Unblind a recording's stored result: add its arm and the participant's own means."""
    if not (arm := allocation.arms().get(blinded.participant or "")):
        raise InputError(
            f"{path.name} is a blinded run of {blinded.participant}, who is not on this "
            "allocation list. Give the trial's own list."
        )
    blocks = read_training(path, measures).blocks
    return replace(blinded, arm="sham" if arm == "sham" else "real", blocks=blocks)
