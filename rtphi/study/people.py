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
    """Each person's recordings, by subject. A row with no subject is a person of its own."""

    condition: str
    recordings: dict[str | int, list[Measured]]

    def __len__(self) -> int:
        return len(self.recordings)

    def values(self, read: Callable[[Measured], ArrayLike]) -> Floats:
        """(people, …): each person's mean of what `read` gives, without its NaNs."""
        by_person = (np.array([read(r) for r in own]) for own in self.recordings.values())
        return np.array([known_mean(values) for values in by_person])

    def figure(self, name: str) -> Floats:
        """NaN for a person who lacks it."""
        return self.values(lambda recording: recording.figure(name))

    def column(self, label: str) -> Floats:
        """A numeric column of the table."""
        return self.values(
            lambda r: value if isinstance(value := r.entry.columns[label], float) else math.nan
        )

    def category(self, label: str) -> list[str]:
        """A text column of the table; empty where a person has no entry."""
        return [str(own[0].entry.columns[label] or "") for own in self.recordings.values()]

    def only(self, subjects: Sequence[str | int]) -> "People":
        """These people, in this order."""
        return People(self.condition, {subject: self.recordings[subject] for subject in subjects})

    def flat(self) -> list[Measured]:
        return [recording for own in self.recordings.values() for recording in own]


def by_condition(measured: Sequence[Measured], order: Sequence[str]) -> list[People]:
    """Those conditions of `order` that have a recording; or one group, if there is no order."""
    groups = {condition: People(condition, {}) for condition in order or [ALL]}
    for row, recording in enumerate(measured):
        if (group := groups.get(recording.entry.condition if order else ALL)) is not None:
            group.recordings.setdefault(recording.entry.subject or row, []).append(recording)
    return [group for group in groups.values() if len(group)]
