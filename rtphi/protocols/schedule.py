"""The timed blocks of a training or a guided run, and how far a run has come in them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rtphi.common.updates import UPDATE_HZ, steps_in
from rtphi.storage.toml_table import TomlTable

BLOCK_LIMITS_S = (1.0, 36_000.0)


@dataclass(frozen=True)
class Block:
    """A timed part of a training or a guided run. It counts seconds of signal received."""

    kind: str
    seconds: float
    instruction: str

    @property
    def cue(self) -> str:
        """The name of the chime that is played when the block begins."""
        return self.kind

    @property
    def title(self) -> str:
        return self.kind.capitalize()


class Schedule:
    """Counts updates through a list of blocks, so that they stand still while no signal comes.

    Blocks are numbered from 1. Any thread may set `held`, which counts from the next update.
    """

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = tuple(blocks)
        self.held = False
        """Whether the schedule is paused, or is waiting to begin its first block."""
        self.is_extended = False
        """Whether the present block is to go on beyond its planned length."""
        self._updates: list[int] = []

    @property
    def begun(self) -> int:
        """How many blocks have begun."""
        return len(self._updates)

    @property
    def seconds(self) -> float:
        """The planned length of all blocks."""
        return sum(block.seconds for block in self.blocks)

    @property
    def done_s(self) -> list[float]:
        """The seconds that have run of each block that has begun."""
        return [updates / UPDATE_HZ for updates in self._updates]

    @property
    def block_is_over(self) -> bool:
        """Whether the next update would begin another block."""
        if not self._updates:
            return True
        planned = steps_in(self.blocks[self.begun - 1].seconds)
        return self._updates[-1] >= planned and not self.is_extended

    @property
    def is_complete(self) -> bool:
        return self.begun == len(self.blocks) and self.block_is_over

    def upcoming(self) -> int | None:
        """Give the number of the block to which the next update belongs; None while held."""
        if self.held:
            return None
        return self.begun + 1 if self.block_is_over else self.begun

    def left_s(self, number: int) -> float:
        """Give the seconds left of block `number` once the next update is counted."""
        done = self._updates[number - 1] if number <= self.begun else 0
        return max(steps_in(self.blocks[number - 1].seconds) - done - 1, 0) / UPDATE_HZ

    def count(self, number: int) -> None:
        """Count one update for the block that `upcoming` named."""
        if number > self.begun:
            self._updates.append(0)
        self._updates[-1] += 1


def block_tables(file: TomlTable, named_by: str) -> Iterator[TomlTable]:
    """Yield a file's [[blocks]] tables, allowing the keys `named_by`, seconds and instruction."""
    allowed = f"[[blocks]] tables, each with a {named_by} and seconds"
    for table in file.tables("blocks", "block", allowed):
        table.only((named_by, "seconds", "instruction"))
        yield table
