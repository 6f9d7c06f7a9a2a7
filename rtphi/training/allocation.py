"""Who gets real feedback and who gets sham: a seeded, balanced list that shows neither."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from rtphi.errors import SettingsError
from rtphi.settings import Names
from rtphi.storage.toml_file import read_toml, write_new

FORMAT = 1
COUNT_LIMITS = (2, 10_000)
_GROUP = 4
_NOTE = """\
# An allocation list of rtphi. The arms follow from the seed and the order of the participants,
# so change neither, and keep a copy. 'rtphi reveal' shows them, once the trial is over.
"""


@dataclass(frozen=True)
class Allocation:
    """The allocation list of a blinded trial, which assigns each participant to an arm.

    Of each four participants in a row two are in each arm, so a trial cut short is balanced.
    """

    seed: int
    participants: Names

    def arms(self) -> dict[str, str]:
        """Give each participant's arm, "real" or "sham", by participant code."""
        arms = {}
        for first in range(0, len(self.participants), _GROUP):
            group = self.participants[first : first + _GROUP]
            places = range(first, first + len(group) + len(group) % 2)
            drawn = sorted(places, key=lambda place: self._draw(f"arm {place}"))
            for place, participant in enumerate(group, first):
                arms[participant] = "sham" if place in drawn[: len(drawn) // 2] else "real"
        return arms

    def find(self, participant: str) -> str:
        """Find a participant, ignoring case, and give the code as the list spells it."""
        for code in self.participants:
            if code.casefold() == participant.strip().casefold():
                return code
        raise SettingsError(
            f"The allocation list has no participant {participant!r}. "
            f"Use one from {self.participants[0]} to {self.participants[-1]}."
        )

    def sham_start(self, participant: str) -> float:
        """Give the share of the donor's recording, 0 to 1, at which a participant's sham begins.

        It varies because identical feedback in two participants would show as sham.
        """
        return self._draw(f"start {participant}")

    def donor_of(self, participant: str, donors: Sequence[Path]) -> Path:
        """Choose a participant's donor. They take turns down the list, whatever the arm."""
        return donors[self.participants.index(participant) % len(donors)]

    def _draw(self, purpose: str) -> float:
        # A hash gives the same arms for ever, which no library's generator promises.
        digest = hashlib.sha256(f"{self.seed} {purpose}".encode()).digest()
        return int.from_bytes(digest[:6]) / 2**48


def write_allocation(path: Path, count: int, seed: int | None = None) -> Allocation:
    """Write a new list of the participants P01, P02 and so on. Never replace a file."""
    if not COUNT_LIMITS[0] <= count <= COUNT_LIMITS[1]:
        raise SettingsError("Give from {} to {} participants.".format(*COUNT_LIMITS))
    digits = max(len(str(count)), 2)
    codes = tuple(f"P{number:0{digits}}" for number in range(1, count + 1))
    allocation = Allocation(secrets.randbits(63) if seed is None else seed, codes)
    values = {"format": FORMAT, "seed": allocation.seed, "participants": codes}
    write_new(path, _NOTE + tomli_w.dumps(values))
    return allocation


def read_allocation(path: Path) -> Allocation:
    values = read_toml(path, FORMAT)
    seed, codes = values.get("seed"), values.get("participants")
    if not (
        isinstance(seed, int)
        and isinstance(codes, list)
        and all(isinstance(code, str) and code.isprintable() and code for code in codes)
        and len({code.casefold() for code in codes}) == len(codes) >= COUNT_LIMITS[0]
    ):
        raise SettingsError(
            f"{path} is not an allocation list: it needs a seed, and participants that all "
            "differ. Make one with 'rtphi allocate'."
        )
    return Allocation(seed, tuple(codes))
