"""A study's trainings as people's visits. Those that trained different things are set apart."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.words import listed
from rtphi.measures.bands import Bands
from rtphi.protocols.result import BlockResult, TrainingResult
from rtphi.results.outcome import baseline_mean, feedback_mean, feedback_share

_FEEDBACK_KEYS = ("reward", "inhibit", "smoothing_s", "delay_s", "weighting", "blocks")
"""The protocol keys that say how the value is fed back, which may be fitted to a person."""
_COSMETIC_KEYS = ("format", "name", "description", "sound", "display")
_AMPLITUDES = ("amplitude", *(figure.label for figure in Bands.figures))


@dataclass(frozen=True)
class Visit:
    """One person's training run. Its arm is "blinded" until an allocation list reveals it."""

    participant: str
    """The participant's code, or empty if none was given."""
    file: str
    started: datetime | None
    training: TrainingResult
    was_blinded: bool = False
    stated_number: float | None = None
    """The visit's number in the study table's column `visit`, if there is one."""
    figures: tuple[float | None, ...] = ()
    """The whole recording's figures, used to recognise a copy of it."""

    @property
    def is_export(self) -> bool:
        return not self.file.casefold().endswith(".xdf")

    def repeats(self, other: "Visit") -> bool:
        """Tell whether this visit is a copy or an export of `other`."""
        if (self.participant, self.started) != (other.participant, other.started):
            return False
        same = (self.figures, self.training) == (other.figures, other.training)
        return same or bool(self.started and self.is_export)

    @property
    def feedback_blocks(self) -> list[BlockResult]:
        return [block for block in self.training.blocks if block.kind == "feedback"]

    @property
    def baseline(self) -> float | None:
        """The trained value's mean in the first baseline block."""
        return baseline_mean(self.training)

    @property
    def feedback(self) -> float | None:
        """The trained value's mean over the usable time of all feedback blocks."""
        return feedback_mean(self.training)

    @property
    def is_in_db(self) -> bool:
        """Whether changes are tested in dB, as those of amplitudes and their ratios are.

        Amplitudes differ between people by factors, which would drown a change in µV. A
        difference can be negative, and a log ratio is on such a scale already.
        """
        protocol = self.training.protocol
        if protocol.second:
            return protocol.second.how == "over"
        return protocol.measure in _AMPLITUDES

    def scaled(self, values: Sequence[float | None]) -> Floats:
        """Convert values to the scale on which changes are tested (dB or as is). None is NaN."""
        known = np.array(values, float)
        return 20 * np.log10(np.where(known > 0, known, np.nan)) if self.is_in_db else known

    def share(self, name: str) -> float:
        """Average `reward_fraction` or `usable_fraction` over all feedback blocks.

        Side by side, people's rewards can show their arms, so a blinded visit's are NaN.
        """
        if name == "reward_fraction" and self.training.arm == "blinded":
            return np.nan
        return feedback_share(self.training, name)


def set_apart(visits: Iterable[Visit], warnings: list[str]) -> list[list[Visit]]:
    """Group visits by trained value, direction and blinding, with the largest group first."""
    groups: dict[tuple[str, bool], list[Visit]] = {}
    for visit in _usable(visits, warnings):
        trained = {
            k: v
            for k, v in visit.training.protocol.to_dict().items()
            if k not in _FEEDBACK_KEYS + _COSMETIC_KEYS
        }
        groups.setdefault((_canonical(trained), visit.was_blinded), []).append(visit)
    ordered = sorted(groups.values(), key=len, reverse=True)
    if len(ordered) > 1:
        firsts = [group[0] for group in ordered]
        reasons = [
            key for key in _differing_keys(firsts) if key not in _FEEDBACK_KEYS + _COSMETIC_KEYS
        ]
        if len({visit.was_blinded for visit in firsts}) > 1:
            reasons.append("blinding")
        warnings.append(
            f"The trainings differ in {listed(reasons)}, and so are {len(ordered)} separate "
            "groups. Each is tested by itself."
        )
    for group in ordered:
        if how := [key for key in _differing_keys(group) if key in _FEEDBACK_KEYS]:
            warnings.append(
                f"The visits of {group[0].training.protocol.name} differ in {listed(how)}, "
                "and are pooled all the same."
            )
    return ordered


def numbered(own: Sequence[Visit]) -> list[tuple[float, Visit]]:
    """Number one person's visits: as the table does, or else by start time, or else by name."""
    stated = [(visit.stated_number, visit) for visit in own if visit.stated_number is not None]
    if len(stated) == len(own):
        return sorted(stated, key=lambda pair: pair[0])
    timed = all(visit.started for visit in own)
    ordered = sorted(own, key=lambda v: (v.started if timed else None, v.file))
    return list(enumerate(ordered, 1))


def _usable(visits: Iterable[Visit], warnings: list[str]) -> Iterator[Visit]:
    seen: list[Visit] = []
    copies, empty, early = [], [], []
    for visit in sorted(visits, key=lambda visit: visit.is_export):
        if not any(block.seconds for block in visit.feedback_blocks):
            empty.append(visit.file)
        elif any(map(visit.repeats, seen)):
            copies.append(visit.file)
        else:
            seen.append(visit)
            if not visit.training.completed:
                early.append(visit.file)
            yield visit
    for files, text in (
        (empty, "No visit, since the training ended before any feedback"),
        (copies, "No visit, since it is a copy or an export of another"),
        (early, "Stopped early, and counted as a visit all the same"),
    ):
        if files:
            warnings.append(f"{text}: {listed(files)}.")


def _differing_keys(visits: Sequence[Visit]) -> list[str]:
    # The usual instructions differ from display to display, which is no difference of the blocks.
    protocols = [visit.training.protocol.with_display("circle").to_dict() for visit in visits]
    keys = dict.fromkeys(key for protocol in protocols for key in protocol)
    return [key for key in keys if len({_canonical(p.get(key)) for p in protocols}) > 1]


def _canonical(value: object) -> str:
    return json.dumps(value, sort_keys=True).casefold()
