"""Test learning within and across visits. Each person counts once, with one number per outcome."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.words import listed
from rtphi.stats.group import LEAST_PEOPLE, Difference, difference, known_mean
from rtphi.stats.holm import holm
from rtphi.study.visits import Visit, numbered, set_apart

OUTCOMES = {
    "within_visits": ("Feedback less baseline", ""),
    "across_blocks": ("Slope over blocks", " a block"),
    "across_visits": ("Slope over visits", " a visit"),
    "baseline_across_visits": ("Baseline's slope", " a visit"),
}
"""Each learning outcome's title and what its unit is per. They are one family for Holm."""


@dataclass(frozen=True, eq=False)
class Learner:
    """One person's numbered visits in one arm of a study."""

    participant: str
    arm: str
    visits: list[tuple[float, Visit]]

    @property
    def name(self) -> str:
        return self.participant or self.visits[0][1].file

    @cached_property
    def outcomes(self) -> dict[str, float]:
        """The value of each of `OUTCOMES`, or NaN: in dB for an amplitude, else in its own unit."""
        numbers, visits = zip(*self.visits, strict=True)
        scaled = visits[0].scaled
        feedback = scaled([visit.feedback for visit in visits])
        baseline = scaled([visit.baseline for visit in visits])
        by_block = [scaled([block.mean for block in visit.feedback_blocks]) for visit in visits]
        values = (
            float(known_mean(feedback - baseline)),
            float(known_mean([_slope(range(len(means)), means) for means in by_block])),
            _slope(numbers, feedback),
            _slope(numbers, baseline),
        )
        return dict(zip(OUTCOMES, values, strict=True))

    def share(self, name: str) -> float:
        """Average `reward_fraction` or `usable_fraction` over the person's visits."""
        return float(np.mean([visit.share(name) for _, visit in self.visits]))


@dataclass(frozen=True)
class Effect(Difference):
    """The test of one learning outcome, with its Holm-corrected p value."""

    p_holm: float


@dataclass(frozen=True, eq=False)
class Learning:
    """The people and the tests of learning for all visits that trained the same value."""

    people: list[Learner]
    arms: dict[str, dict[str, Difference]]
    """The uncorrected, descriptive tests against no change, by arm and outcome."""
    tested: str
    """What `tests` test: "real against sham", one arm (against no change), or "" for nothing."""
    tests: dict[str, Effect]

    @property
    def first(self) -> Visit:
        return self.people[0].visits[0][1]

    @property
    def is_blinded(self) -> bool:
        return self.people[0].arm == "blinded"

    def to_dict(self) -> dict[str, Any]:
        people = [
            {
                "participant": person.participant or None,
                "arm": person.arm,
                **person.outcomes,
                "visits": [_visit(number, visit) for number, visit in person.visits],
            }
            for person in self.people
        ]
        return {
            "protocol": self.first.training.protocol.to_dict(),
            "blinded": self.is_blinded,
            "in_db": self.first.is_in_db,
            "people": people,
            "arms": self.arms,
            "tested": self.tested or None,
            "tests": self.tests,
        }


REAL_AGAINST_SHAM = "real against sham"


def learning_of(visits: Iterable[Visit], warnings: list[str]) -> list[Learning]:
    """Test learning in each group of visits that trained the same value in the same direction."""
    found = [_learning(_people(group), warnings) for group in set_apart(visits, warnings)]
    if unnamed := [p.name for each in found for p in each.people if not p.participant]:
        warnings.append(
            f"In no test of learning, for want of a participant: {listed(unnamed)}. Train with "
            "--participant, or list the files in a table with a column named subject."
        )
    return found


def _people(visits: Sequence[Visit]) -> list[Learner]:
    by_person: dict[tuple[str, str], list[Visit]] = {}
    spellings: dict[str, str] = {}
    for visit in visits:
        code = spellings.setdefault(visit.participant.casefold(), visit.participant)
        by_person.setdefault((code or f"\n{visit.file}", visit.training.arm), []).append(visit)
    people = (
        Learner(spellings[own[0].participant.casefold()], arm, numbered(own))
        for (_, arm), own in by_person.items()
    )
    return sorted(people, key=lambda person: (person.arm, not person.participant, person.name))


def _learning(people: list[Learner], warnings: list[str]) -> Learning:
    """Test one group's learning.

    Only one set of tests decides, so that a study with no effect finds one once in twenty.
    """
    by_arm = {
        arm: {p.participant: p.outcomes for p in people if p.arm == arm and p.participant}
        for arm in ("real", "sham")
    }
    arms = {arm: _against_zero(own) for arm, own in by_arm.items() if own}
    tested = max(arms, key=lambda arm: len(by_arm[arm]), default="")
    tests = arms.get(tested, {})
    if min(map(len, by_arm.values())) >= LEAST_PEOPLE:
        tested, tests = REAL_AGAINST_SHAM, _contrasts(by_arm["sham"], by_arm["real"], warnings)
    corrected = zip(tests.items(), holm([test.p for test in tests.values()]), strict=True)
    effects = {name: Effect(**vars(test), p_holm=p) for (name, test), p in corrected}
    return Learning(people, arms, tested if effects else "", effects)


_ByPerson = Mapping[str, Mapping[str, float]]


def _against_zero(people: _ByPerson) -> dict[str, Difference]:
    nothing = dict.fromkeys(people, dict.fromkeys(OUTCOMES, 0.0))
    return _differences(nothing, people, list(people), list(people), paired=True)


def _contrasts(sham: _ByPerson, real: _ByPerson, warnings: list[str]) -> dict[str, Difference]:
    """Test real against sham: paired if most people had both arms, or else by Welch's test."""
    both, either = sorted(sham.keys() & real.keys()), sham.keys() | real.keys()
    if paired := 2 * len(both) > len(either):
        first = second = both
    else:
        first, second = sorted(sham.keys() - both), sorted(real.keys() - both)
    if left_out := sorted(either - {*first, *second}):
        why = "for want of one arm" if paired else "since they had both arms"
        warnings.append(f"Left out of {REAL_AGAINST_SHAM}, {why}: {listed(left_out)}.")
    return _differences(sham, real, first, second, paired)


def _differences(
    before: _ByPerson, after: _ByPerson, first: list[str], second: list[str], paired: bool
) -> dict[str, Difference]:
    found = {}
    for name in OUTCOMES:
        x = np.array([before[code][name] for code in first])
        y = np.array([after[code][name] for code in second])
        known = [~np.isnan(x + y)] * 2 if paired else [~np.isnan(x), ~np.isnan(y)]
        if test := difference(x[known[0]], y[known[1]], paired=paired):
            found[name] = test
    return found


def _slope(places: Iterable[float], y: Floats) -> float:
    """Fit a least-squares slope through the values that are not NaN."""
    x, y = np.fromiter(places, float)[~np.isnan(y)], y[~np.isnan(y)]
    if len(set(x)) < 2:
        return np.nan
    x -= x.mean()
    return float(x @ y / (x @ x))


def _visit(number: float, visit: Visit) -> dict[str, Any]:
    return {
        "number": number,
        "file": visit.file,
        "started": visit.started.isoformat() if visit.started else None,
        "baseline": visit.baseline,
        "feedback": visit.feedback,
        **{name: visit.share(name) for name in ("reward_fraction", "usable_fraction")},
        "blocks": () if visit.training.arm == "blinded" else visit.training.blocks,
    }
