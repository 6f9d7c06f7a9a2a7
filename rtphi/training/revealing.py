"""A blinded training, opened by its allocation list."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtphi.errors import InputError
from rtphi.measures.user import UserMeasure
from rtphi.protocols.result import TrainingResult
from rtphi.training.allocation import Allocation
from rtphi.training.recorded import read_training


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
