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
from rtphi.measures.registry import (
    FIRST_LABELS,
)
from rtphi.measures.user import UserMeasure
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.protocol_file import protocol_from, stored_protocol
from rtphi.protocols.result import BlockResult, TrainingResult
from rtphi.results.summary import Summary
from rtphi.settings import Settings
from rtphi.sources.base import Header, Recording
from rtphi.sources.files import open_recording
from rtphi.training.allocation import Allocation
from rtphi.training.remeasurement import Remeasurement
from rtphi.training.tally import results_of
from rtphi.training.trainable import Trainable, trainable_of

_UNREADABLE = (LookupError, TypeError, ValueError, AttributeError, RecursionError)
_DAMAGED = "What the recording says of its training is damaged. Use another copy, if you have one."
_ANY_CLEAN_SIGNAL = Trainable(Figure("clean", "clean", float), lambda _: 0.0)


@dataclass(frozen=True)
class RecordedTraining:
    protocol: Protocol
    figure: Figure
    participant: str
    blinded: bool
    blocks: list[BlockResult]


def stored_training(header: Header) -> TrainingResult | None:
    """As the run itself stored it last. Raises `InputError` if that is damaged."""
    if not header.stored_training:
        return None
    try:
        return TrainingResult.from_dict(json.loads(header.stored_training))
    except _UNREADABLE:
        raise InputError(_DAMAGED) from None


def last_announced(recording: Recording) -> Mapping[str, Any] | None:
    """What the first marker of the last training says. Raises `InputError` if it cannot be told."""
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
    """The summary with the recording's last training, if it holds one."""
    try:
        if stored := stored_training(recording.header):
            summary = replace(summary, training=stored)
        elif about := last_announced(recording):
            summary = _from_markers(summary, recording, about)
    except InputError as error:
        return summary.with_warnings(str(error))
    if summary.training and (settings := recording.header.stored_settings):
        return replace(summary, trained_with=Settings().defaulting_to(settings))
    return summary


def _from_markers(summary: Summary, recording: Recording, about: Mapping[str, Any]) -> Summary:
    """Measure the blocks of a recording that stored no result, as the first release's did not."""
    try:
        protocol = stored_protocol(about["protocol"])
        result = TrainingResult(**{**about, "protocol": protocol}, completed=False, blocks=())
    except _UNREADABLE:
        raise InputError(_DAMAGED) from None
    known = protocol.measure in FIRST_LABELS  # any other name may be that of a user's function
    figure_alone = replace(protocol.measuring(protocol.measure), inhibits=())
    again = Remeasurement(figure_alone, trainable_of(protocol) if known else _ANY_CLEAN_SIGNAL)
    again.take_recording(recording, protocol.applied_to(Settings()))
    tallies, blocks = again.blocks.tallies, protocol.blocks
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
    """The last training of a recording, with the participant's own measure in each block."""
    with open_recording(path, Settings()) as recording:
        about, stored = last_announced(recording) or {}, stored_training(recording.header)
    try:
        protocol = protocol_from(about["protocol"], measures)
        participant, blinded = str(about["participant"] or ""), about["arm"] == "blinded"
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{path} holds no training on one of rtphi's own measures. Give a recording that "
            "'rtphi train' or the window's Train made, and --measures if it trained your own."
        ) from None
    trainable = trainable_of(protocol, measures)
    again = Remeasurement(protocol, trainable)
    settings = protocol.applied_to(Settings())
    with open_recording(path, settings) as recording:
        again.take_recording(recording, settings, measures)
    if tallies := again.blocks.tallies:
        again.place_bands(again.readings_of(tallies[0]))
    blocks = [
        replace(block, start_s=again.blocks.marked_s[tally])
        for block, tally in zip(results_of(tallies, blinded=False), tallies, strict=True)
    ]
    if stored and len(stored.blocks) == len(blocks):  # markers give rewards only by the update
        pairs = zip(blocks, stored.blocks, strict=True)
        blocks = [replace(block, reward_fraction=live.reward_fraction) for block, live in pairs]
    return RecordedTraining(protocol, trainable.figure, participant, blinded, blocks)


def revealed(
    allocation: Allocation, path: Path, measures: Sequence[UserMeasure], blinded: TrainingResult
) -> TrainingResult:
    """The result that the recording stores, with its arm and the participant's own means."""
    if not (arm := allocation.arms().get(blinded.participant or "")):
        raise InputError(
            f"{path.name} is a blinded run of {blinded.participant}, who is not on this "
            "allocation list. Give the trial's own list."
        )
    blocks = read_training(path, measures).blocks
    return replace(blinded, arm="sham" if arm == "sham" else "real", blocks=blocks)
