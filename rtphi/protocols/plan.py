"""The plan of a guided run, and its TOML file."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rtphi.common.markers import GUIDE, GUIDE_END, GUIDE_PAUSE, MOST_CONDITIONS
from rtphi.common.words import plain
from rtphi.errors import SettingsError
from rtphi.protocols.schedule import BLOCK_LIMITS_S, Block, block_tables
from rtphi.storage.toml_file import find_toml, read_toml
from rtphi.storage.toml_table import TomlTable

FORMAT = 1
PLANS = {
    name: Path(__file__).with_name("plans") / f"{name}.toml" for name in ("eyes", "arithmetic")
}

_MOST_REPEATS = 50
_LONGEST_NAME = 60


@dataclass(frozen=True)
class PlanBlock(Block):
    """A timed part of a guided run, in which the person is in one condition or gets ready."""

    condition: str
    """The condition's name; empty for the time to read an instruction and settle."""

    @property
    def title(self) -> str:
        return self.condition or "Get ready"

    @property
    def cue(self) -> str:
        return "baseline" if self.condition else "rest"

    @property
    def marker(self) -> str:
        return GUIDE + self.condition if self.condition else GUIDE_PAUSE


@dataclass(frozen=True)
class Plan:
    """The timed conditions through which a guided run leads a person."""

    name: str
    description: str
    sound: bool
    blocks: tuple[PlanBlock, ...]

    @property
    def seconds(self) -> float:
        return sum(block.seconds for block in self.blocks)


def load_plan(name: str | os.PathLike[str]) -> Plan:
    """Load a built-in plan by name, or a plan file. Raise `SettingsError` if it is wrong."""
    path = find_toml(name, PLANS, "plan")
    keys = TomlTable(read_toml(path, FORMAT))
    try:
        keys.only(("description", "repeat", "sound", "blocks"))
        if not (repeat := keys.number("repeat", 1, _MOST_REPEATS, 1)).is_integer():
            keys.refuse("repeat", "a whole number")
        return Plan(
            name=path.stem,
            description=keys.typed("description", str, "text in quotes", ""),
            sound=keys.typed("sound", bool, "true or false", True),
            blocks=_blocks(keys) * int(repeat),
        )
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def built_in_plan_of(markers: Iterable[str]) -> str:
    """Name the built-in plan that writes just these markers of a guide; "" if there is none."""
    blocks = [text for text in markers if text.startswith(GUIDE) and text != GUIDE_END]
    fitting = (name for name in PLANS if blocks == [it.marker for it in load_plan(name).blocks])
    return next(fitting, "")


def _blocks(plan: TomlTable) -> tuple[PlanBlock, ...]:
    blocks = []
    spellings: dict[str, str] = {}
    for keys in block_tables(plan, "condition"):
        name = plain(keys.typed("condition", str, "a name in quotes", ""))
        if GUIDE + name in (GUIDE_PAUSE, GUIDE_END) or len(name) > _LONGEST_NAME:
            keys.refuse("condition", f"another name, of up to {_LONGEST_NAME} letters")
        instruction = keys.typed("instruction", str, "text in quotes", name)
        name = spellings.setdefault(name.casefold(), name)  # "Rest" and "rest" are one condition
        blocks.append(
            PlanBlock("guided", keys.number("seconds", *BLOCK_LIMITS_S), instruction, name)
        )
    if not 2 <= len({block.condition for block in blocks} - {""}) <= MOST_CONDITIONS:
        raise SettingsError(f"blocks must name 2 to {MOST_CONDITIONS} conditions, to compare them.")
    return tuple(blocks)
