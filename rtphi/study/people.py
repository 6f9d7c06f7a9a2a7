"""The people of one condition. Several recordings of one person count once, as their mean."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtphi.common.arrays import Floats
from rtphi.stats.group import known_mean
from rtphi.study.recordings import Measured

ALL = "all"


@dataclass(frozen=True, eq=False)
class People:
    """One condition's recordings, by subject. A row with no subject is a person of its own."""

    condition: str
    recordings: dict[str | int, list[Measured]]

    def __len__(self) -> int:
        return len(self.recordings)

    def values(self, read: Callable[[Measured], ArrayLike]) -> Floats:
        """Average what `read` gives over each person's recordings, ignoring NaN: (people, …)."""
        by_person = (np.array([read(r) for r in own]) for own in self.recordings.values())
        return np.array([known_mean(values) for values in by_person])

    def figure(self, name: str) -> Floats:
        """Return each person's mean of one figure, with NaN for a person who lacks it."""
        return self.values(lambda recording: recording.figure(name))

    def column(self, label: str) -> Floats:
        """Return each person's value in a numeric column of the study table."""
        return self.values(
            lambda r: value if isinstance(value := r.entry.columns[label], float) else math.nan
        )

    def category(self, label: str) -> list[str]:
        """Return each person's entry in a text column of the study table, or "" for none."""
        return [str(own[0].entry.columns[label] or "") for own in self.recordings.values()]

    def only(self, subjects: Sequence[str | int]) -> "People":
        """Select the given subjects, in the given order."""
        return People(self.condition, {subject: self.recordings[subject] for subject in subjects})

    def flat(self) -> list[Measured]:
        """List everyone's recordings in one list."""
        return [recording for own in self.recordings.values() for recording in own]


def by_condition(measured: Sequence[Measured], order: Sequence[str]) -> list[People]:
    """Group recordings by the conditions in `order`, or as one group if `order` is empty.

    A condition with no recording is left out.
    """
    groups = {condition: People(condition, {}) for condition in order or [ALL]}
    for row, recording in enumerate(measured):
        if (group := groups.get(recording.entry.condition if order else ALL)) is not None:
            group.recordings.setdefault(recording.entry.subject or row, []).append(recording)
    return [group for group in groups.values() if len(group)]
