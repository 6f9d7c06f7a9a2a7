"""Sham feedback: the measure of an earlier recording in place of the participant's own."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtphi.common.updates import UPDATE_HZ, steps_in
from rtphi.common.words import count
from rtphi.errors import InputError, MeasureError
from rtphi.measures.user import UserMeasure
from rtphi.protocols.protocol import Protocol, ZScore
from rtphi.settings import Settings
from rtphi.sources.files import open_recording
from rtphi.sources.files.formats import FOLDER_SUFFIXES
from rtphi.training.meter import MeterReading
from rtphi.training.remeasurement import Remeasurement
from rtphi.training.reward import LEAST_S, Rewarder
from rtphi.training.trainable import Trainable

_LEAST_FEEDBACK_S = 5
_ENOUGH_DONORS = 5


@dataclass(frozen=True)
class YokedFeedback:
    """A donor's usable values, which drive sham feedback in place of the participant's.

    The donor's artefacts are cut out, so only the participant's own freeze the feedback.
    """

    baseline: tuple[float, ...]
    feedback: tuple[float, ...]
    start: int = 0

    def teach(self, rewarder: Rewarder) -> None:
        """Set up a reward rule from the donor's baseline values, as if they were the trainee's."""
        for value in self.baseline:
            rewarder.learn(value)

    def value_at(self, decision: int) -> float:
        """Give the donor's value at a decision. The series reverses at its ends, so never jumps."""
        place = (self.start + decision) % (2 * len(self.feedback))
        return self.feedback[min(place, 2 * len(self.feedback) - 1 - place)]

    def starting_at(self, share: float) -> "YokedFeedback":
        """Give a copy that begins at this share, 0 to 1, of the donor's feedback values."""
        return replace(self, start=int(share * len(self.feedback)))


def donors_in(path: Path) -> list[Path]:
    """List the recordings of a folder of donors by name; any other path is the only donor."""
    if not os.path.isdir(path) or path.suffix.lower() in FOLDER_SUFFIXES:  # noqa: PTH112
        return [path]
    if not (found := sorted(path.glob("[!.]*.xdf"))):
        raise InputError(f"{path} holds no .xdf recording. Put the donors' recordings there.")
    return found


def few_donors_warning(donors: int) -> str:
    """Warn that so few donors can unblind a trial, in words that name neither arm; else give ""."""
    if donors >= _ENOUGH_DONORS:
        return ""
    return (
        f"With only {count(donors, 'donor')}, scores repeat within one arm, and can give it away. "
        f"Keep the participant's score from the operator, and use a folder of {_ENOUGH_DONORS} or "
        "more donors' recordings."
    )


def read_yoke(
    path: Path,
    protocol: Protocol,
    trainable: Trainable,
    settings: Settings,
    measures: Sequence[UserMeasure] = (),
) -> YokedFeedback:
    """Measure a donor's recording by a protocol, to give the values for sham feedback.

    A recording of a training keeps its own blocks. Any other begins with the protocol's baseline,
    and the rest of it is feedback.
    """
    donor = Remeasurement(protocol, trainable)
    try:
        settings = settings.for_another_source()
        with open_recording(path, settings) as recording:
            donor.take_recording(recording, settings, measures)
    except MeasureError:
        raise
    except InputError as error:
        raise InputError(f"The recording for sham feedback cannot be used. {error}") from None
    baseline, feedback = _donor_values(donor, protocol)
    baseline_s, feedback_s = (len(each) / protocol.decisions_hz for each in (baseline, feedback))
    lacks_baseline = isinstance(protocol.reward, ZScore) and baseline_s < LEAST_S
    if lacks_baseline or feedback_s < _LEAST_FEEDBACK_S:
        raise InputError(
            f"{path} is too short or too noisy for sham feedback: it has {baseline_s:.0f} s of "
            f"usable baseline, and {feedback_s:.0f} s after it. Use a recording as long as the "
            "protocol."
        )
    return YokedFeedback(baseline, feedback)


def _donor_values(donor: Remeasurement, protocol: Protocol) -> list[tuple[float, ...]]:
    """Give the donor's usable baseline and feedback values, by filters fitted to the donor."""
    donor.place_bands(_split_readings(donor, protocol)[0])
    parts = _split_readings(donor, protocol)
    return [tuple(reading.own.value for reading in part if reading.own) for part in parts]


def _split_readings(
    donor: Remeasurement, protocol: Protocol
) -> tuple[list[MeterReading], list[MeterReading]]:
    """Split readings into baseline and feedback, by markers or else the protocol's first block."""
    baseline: list[MeterReading] = []
    feedback: list[MeterReading] = []
    for tally in donor.blocks.tallies:
        if tally.kind == "feedback":
            feedback += (reading for reading in donor.readings_of(tally) if reading.own)
        elif tally.kind == "baseline" and not feedback:
            baseline += donor.readings_of(tally)
    if feedback:
        return baseline, feedback
    first = protocol.blocks[0]
    end = 0
    if first.kind == "baseline":
        end = steps_in(first.seconds) * protocol.decisions_hz // UPDATE_HZ
    return donor.readings[:end], donor.readings[end:]
