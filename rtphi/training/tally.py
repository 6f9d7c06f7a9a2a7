"""What happened in each block of a training, and how it compares with the baseline."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rtphi.common.markers import Marker, TrainingEvent
from rtphi.common.updates import UPDATE_HZ
from rtphi.measures.figure import TrainedValue
from rtphi.protocols.result import BlockResult
from rtphi.results.frame import Frame
from rtphi.stats.running import Moments

_REWARDS = (TrainingEvent.REWARD_ON, TrainingEvent.REWARD_OFF)


class BlockTally:
    """Counts one block's rewards, and the participant's own unsmoothed values, even under sham."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self._start_s = 0.0
        self.updates = self.rewards = self._decisions = 0
        self.values = Moments()
        self._chance = Moments()

    @property
    def seconds(self) -> float:
        return self.updates / UPDATE_HZ

    @property
    def reward_fraction(self) -> float:
        return self.rewards / max(self._decisions, 1)

    def add(self, time_s: float, readings: Sequence[TrainedValue | None], rewards: int) -> None:
        """Count the update that ends at `time_s`: its readings, and how many were rewarded."""
        if not self.updates:
            self._start_s = time_s - 1 / UPDATE_HZ
        self.updates += 1
        self._decisions += len(readings)
        self.rewards += rewards
        self._add_values(readings)

    def revalue(self, readings: Iterable[TrainedValue | None]) -> None:
        """Replace all the values counted so far with these readings."""
        self.values = Moments()
        self._chance = Moments()
        self._add_values(readings)

    def result(self, baseline: "BlockTally | None", blinded: bool) -> BlockResult:
        result = BlockResult(
            self.kind,
            round(self._start_s, 4),
            self.seconds,
            self.reward_fraction,
            usable_fraction=self.values.count / max(self._decisions, 1),
        )
        if blinded or not self.values.count:
            return result
        chance = self._chance.mean if self._chance.count else None
        result = replace(result, mean=self.values.mean, sd=self.values.sd, chance=chance)
        if not baseline or baseline is self or not baseline.values.count:
            return result
        change = self.values.mean - baseline.values.mean
        sd = baseline.values.sd
        return replace(result, change=change, change_z=change / sd if sd else None)

    def _add_values(self, readings: Iterable[TrainedValue | None]) -> None:
        for reading in filter(None, readings):
            self.values.add(reading.value)
            if reading.chance is not None:
                self._chance.add(reading.chance)


def results_of(tallies: list[BlockTally], blinded: bool) -> list[BlockResult]:
    """Give each block's result, compared with the first baseline block."""
    baseline = next((tally for tally in tallies if tally.kind == "baseline"), None)
    return [tally.result(baseline, blinded) for tally in tallies]


class MarkedBlocks:
    """Counts a recording's frames into the blocks that its markers begin.

    Of several trainings, it keeps the last.
    """

    def __init__(self) -> None:
        self.tallies: list[BlockTally] = []
        self.marked_s: dict[BlockTally, float] = {}
        """The time of the marker that began each block."""
        self._running = self._reward = False

    def take(self, frame: Frame, readings: Sequence[TrainedValue | None]) -> BlockTally | None:
        """Count a frame into its block, and give that block's tally; None outside any block."""
        # A block begins between two frames, while a reward is stamped with its own frame's end.
        middle_s = frame.time_s - 0.5 / UPDATE_HZ
        ends = any(marker.training == TrainingEvent.END for marker in frame.markers)
        frame_events = _REWARDS[:1] if ends else _REWARDS  # the end turns the last reward off
        early = [m for m in frame.markers if m.time_s < middle_s or m.training in frame_events]
        for marker in early:
            self._follow(marker)
        if tally := self.tallies[-1] if self._running and self.tallies else None:
            tally.add(frame.time_s, readings, len(readings) if self._reward else 0)
        for marker in frame.markers:
            if marker not in early:
                self._follow(marker)
        return tally

    def _follow(self, marker: Marker) -> None:
        match event := marker.training:
            case TrainingEvent.PROTOCOL:
                self.tallies = []
            case TrainingEvent.PAUSE | TrainingEvent.RESUME | TrainingEvent.END:
                self._running = event == TrainingEvent.RESUME
            case TrainingEvent.REWARD_ON | TrainingEvent.REWARD_OFF:
                self._reward = event == TrainingEvent.REWARD_ON
            case TrainingEvent.BASELINE | TrainingEvent.FEEDBACK | TrainingEvent.REST:
                self.tallies.append(tally := BlockTally(event.word))
                self.marked_s[tally] = round(marker.time_s, 4)
                self._running = True
