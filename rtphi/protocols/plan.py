"""The plan of a guided run, and its TOML file. It is a protocol that feeds nothing back."""

import os
from dataclasses import dataclass
from pathlib import Path

from rtphi.common.words import plain
from rtphi.engine.spans import MOST_CONDITIONS
from rtphi.errors import SettingsError
from rtphi.protocols.protocol import BLOCK_LIMITS_S, Protocol, ProtocolBlock, Threshold
from rtphi.results.markers import GUIDE, GUIDE_END, GUIDE_PAUSE
from rtphi.sources.simulator import Simulator
from rtphi.storage.toml_file import read_toml
from rtphi.storage.toml_table import TomlTable

FORMAT = 1
PLANS = {
    name: Path(__file__).with_name("plans") / f"{name}.toml" for name in ("eyes", "arithmetic")
}

_MOST_REPEATS = 50
_LONGEST_NAME = 60


@dataclass(frozen=True)
class PlanBlock(ProtocolBlock):
    condition: str
    """Empty for the time to read an instruction and settle."""

    @property
    def title(self) -> str:
        return self.condition or "Get ready"

    @property
    def cue(self) -> str:
        return "baseline" if self.condition else "rest"

    @property
    def marker(self) -> str:
        return GUIDE + self.condition if self.condition else GUIDE_PAUSE


def load_plan(name: str | os.PathLike[str]) -> Protocol:
    """A built-in plan, or the one in a file. Raises `SettingsError` for all that is wrong in it."""
    path = PLANS.get(name, Path(name)) if isinstance(name, str) else Path(name)
    if not path.suffix and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        raise SettingsError(
            f"There is no plan {str(name)!r}. Use {', '.join(PLANS)}, or a .toml file."
        )
    keys = TomlTable(read_toml(path, FORMAT))
    try:
        keys.only(("description", "repeat", "sound", "blocks"))
        if not (repeat := keys.number("repeat", 1, _MOST_REPEATS, 1)).is_integer():
            keys.refuse("repeat", "a whole number")
        return Protocol(
            name=path.stem,
            description=keys.typed("description", str, "text in quotes", ""),
            measure="clean_fraction",
            channels=(),
            direction="up",
            smoothing_s=0.0,
            sound=keys.typed("sound", bool, "true or false", True),
            reward=Threshold(1.0),
            blocks=_blocks(keys) * int(repeat),
        )
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def plan_blocks(plan: Protocol) -> list[PlanBlock]:
    return [block for block in plan.blocks if isinstance(block, PlanBlock)]


def head_following(plan: Protocol) -> Simulator:
    """A simulated head that does as it is told. It guesses a state from each condition's name."""
    blocks, states = plan_blocks(plan), []
    names = list(dict.fromkeys(block.condition for block in blocks if block.condition))
    for place, block in enumerate(blocks):
        name = next((later.condition for later in blocks[place:] if later.condition), names[0])
        guesses = (state for word, state in _STATE_BY_WORD.items() if word in name.casefold())
        by_turns = ("eyes open", "eyes closed")[names.index(name) % 2]
        states.append((next(guesses, by_turns), block.seconds))
    return Simulator(states=states, markers=False)


_STATE_BY_WORD = {
    "open": "eyes open",
    "arithmetic": "arithmetic",
    **dict.fromkeys(("closed", "rest", "breath"), "eyes closed"),
}


def _blocks(plan: TomlTable) -> tuple[PlanBlock, ...]:
    blocks = []
    for keys in plan.blocks("condition"):
        name = plain(keys.typed("condition", str, "a name in quotes", ""))
        if GUIDE + name in (GUIDE_PAUSE, GUIDE_END) or len(name) > _LONGEST_NAME:
            keys.refuse("condition", f"another name, of up to {_LONGEST_NAME} letters")
        instruction = keys.typed("instruction", str, "text in quotes", name)
        blocks.append(PlanBlock("rest", keys.number("seconds", *BLOCK_LIMITS_S), instruction, name))
    if not 2 <= len({block.condition for block in blocks} - {""}) <= MOST_CONDITIONS:
        raise SettingsError(f"blocks must name 2 to {MOST_CONDITIONS} conditions, to compare them.")
    return tuple(blocks)
