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

_HOW = ("reward", "inhibit", "smoothing_s", "delay_s", "blocks")
"""The keys of a protocol that say how its value is fed back. They may be fitted to a person."""
_LOOKS = ("format", "name", "description", "sound")
_AMPLITUDES = ("amplitude", *(figure.label for figure in Bands.figures))


@dataclass(frozen=True)
class Visit:
    """One training. Its arm is "blinded" until an allocation list has revealed it."""

    participant: str
    """Empty if nobody has said who it was."""
    file: str
    started: datetime | None
    training: TrainingResult
    was_blinded: bool = False
    stated_number: float | None = None
    """From a table's column `visit`."""
    figures: tuple[float | None, ...] = ()
    """Of the whole recording, to know a copy by."""

    @property
    def is_export(self) -> bool:
        return not self.file.casefold().endswith(".xdf")

    def repeats(self, other: "Visit") -> bool:
        """Whether it is a copy or an export of that one."""
        if (self.participant, self.started) != (other.participant, other.started):
            return False
        same = (self.figures, self.training) == (other.figures, other.training)
        return same or bool(self.started and self.is_export)

    @property
    def feedback_blocks(self) -> list[BlockResult]:
        return [block for block in self.training.blocks if block.kind == "feedback"]

    @property
    def baseline(self) -> float | None:
        """The mean of the first baseline."""
        return next((b.mean for b in self.training.blocks if b.kind == "baseline"), None)

    @property
    def feedback(self) -> float | None:
        """The mean over the usable time of all feedback blocks."""
        known = [block for block in self.feedback_blocks if block.mean is not None]
        usable_s = [block.seconds * block.usable_fraction for block in known]
        means = np.array([block.mean for block in known], float)
        return float(np.average(means, weights=usable_s)) if sum(usable_s) else None

    @property
    def is_in_db(self) -> bool:
        """Amplitudes differ between people by factors, which would drown a change in µV."""
        protocol = self.training.protocol
        return protocol.measure in _AMPLITUDES and (protocol.is_ratio or not protocol.second)

    def scaled(self, values: Sequence[float | None]) -> Floats:
        """On the scale on which changes are tested. NaN for None."""
        known = np.array(values, float)
        return 20 * np.log10(np.where(known > 0, known, np.nan)) if self.is_in_db else known

    def share(self, name: str) -> float:
        """`reward_fraction` or `usable_fraction`, over all feedback blocks.

        Side by side, people's rewards can show their arms, so a blinded visit's are NaN.
        """
        if name == "reward_fraction" and self.training.arm == "blinded":
            return np.nan
        blocks = self.feedback_blocks
        shares = [getattr(block, name) for block in blocks]
        return float(np.average(shares, weights=[block.seconds for block in blocks]))


def set_apart(visits: Iterable[Visit], warnings: list[str]) -> list[list[Visit]]:
    """Groups that trained one value in one direction, blinded or not; the largest first."""
    groups: dict[tuple[str, bool], list[Visit]] = {}
    for visit in _usable(visits, warnings):
        trained = {
            k: v for k, v in visit.training.protocol.to_dict().items() if k not in _HOW + _LOOKS
        }
        groups.setdefault((_text(trained), visit.was_blinded), []).append(visit)
    ordered = sorted(groups.values(), key=len, reverse=True)
    if len(ordered) > 1:
        firsts = [group[0] for group in ordered]
        reasons = [key for key in _differing(firsts) if key not in _HOW + _LOOKS]
        reasons += ["blinding"] * (len({visit.was_blinded for visit in firsts}) > 1)
        warnings.append(
            f"The trainings differ in {listed(reasons)}, and so are {len(ordered)} separate "
            "groups. Each is tested by itself."
        )
    for group in ordered:
        if how := [key for key in _differing(group) if key in _HOW]:
            warnings.append(
                f"The visits of {group[0].training.protocol.name} differ in {listed(how)}, "
                "and are pooled all the same."
            )
    return ordered


def numbered(own: Sequence[Visit]) -> list[tuple[float, Visit]]:
    """One person's visits in order: by the table, or else by when each began, or else by name."""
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
            early += [visit.file] * (not visit.training.completed)
            yield visit
    for files, text in (
        (empty, "No visit, since the training ended before any feedback"),
        (copies, "No visit, since it is a copy or an export of another"),
        (early, "Stopped early, and counted as a visit all the same"),
    ):
        if files:
            warnings.append(f"{text}: {listed(files)}.")


def _differing(visits: Sequence[Visit]) -> list[str]:
    protocols = [visit.training.protocol.to_dict() for visit in visits]
    keys = dict.fromkeys(key for protocol in protocols for key in protocol)
    return [key for key in keys if len({_text(p.get(key)) for p in protocols}) > 1]


def _text(value: object) -> str:
    return json.dumps(value, sort_keys=True).casefold()
