"""The training that a recording holds. No user's code runs for it."""

import json
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from rtphi.common.updates import steps_in
from rtphi.errors import InputError
from rtphi.measures.figure import Figure, TrainedValue
from rtphi.measures.registry import (
    FIRST_LABELS,
    all_figures,
    sites_setting,
)
from rtphi.protocols.result import TrainingResult
from rtphi.results.frame import Frame
from rtphi.results.markers import TrainingEvent
from rtphi.results.summary import Summary
from rtphi.runtime.pipeline import Pipeline, source_settings
from rtphi.settings import Settings
from rtphi.sources.base import Header, Recording
from rtphi.training.gate import ArtefactGate
from rtphi.training.tally import MarkedBlocks, results_of
from rtphi.training.trainable import Trainable

_UNREADABLE = (LookupError, TypeError, ValueError, AttributeError, RecursionError)
_DAMAGED = "What the recording says of its training is damaged. Use another copy, if you have one."
_ANY_CLEAN_SIGNAL = Trainable(Figure("clean", "clean", float), lambda _: 0.0)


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
            return replace(summary, training=stored)
        about = last_announced(recording)
        return _from_markers(summary, recording, about) if about else summary
    except InputError as error:
        return summary.with_warnings(str(error))


def _from_markers(summary: Summary, recording: Recording, about: Mapping[str, Any]) -> Summary:
    """For a recording of the first release, or of another recorder, which stored no result."""
    try:
        result = TrainingResult(**about, completed=False, blocks=())
        protocol = result.protocol
        label, named = str(protocol["measure"]), protocol["channels"]
        named = () if named == "auto" else tuple(map(str, named))
        lengths = [steps_in(block["seconds"]) for block in protocol["blocks"]]
        sites = {setting: named} if named and (setting := sites_setting(label)) else {}
        settings = Settings().changed({**protocol["settings"], **sites})
    except _UNREADABLE:
        raise InputError(_DAMAGED) from None
    known = label in FIRST_LABELS  # any other name may be that of a user's function
    trainable = Trainable(all_figures()[label]) if known else _ANY_CLEAN_SIGNAL
    pipeline = Pipeline(recording.header, source_settings(recording.header, settings))
    blocks, gate = MarkedBlocks(), None

    def take(frames: list[Frame]) -> None:
        nonlocal gate
        for frame in frames:
            gate = gate or ArtefactGate(trainable, named, frame.setup, frame.focus)
            reading = gate.read(frame)
            blocks.take(frame, [reading if isinstance(reading, TrainedValue) else None])

    for block in recording.chunks():
        take(pipeline.push(block))
    take(pipeline.push(None))
    tallies = blocks.tallies
    result = replace(
        result,
        completed=len(tallies) == len(lengths) > 0 and tallies[-1].updates >= lengths[-1],
        blocks=results_of(tallies, blinded=result.arm == "blinded" or not known),
    )
    return replace(summary, training=result).with_warnings(
        "The recording stores no result of its training, so the blocks are measured again from "
        "its markers and its signal." + " They lack the trained measure." * (not known)
    )
