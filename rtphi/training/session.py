"""A training as a step from tick to tick. It has no clock, so the same samples repeat it."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from typing import Any

from rtphi.common.updates import TICK_HZ, TICKS, UPDATE_HZ, steps_in
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.result import Arm, BlockResult, ThresholdMove, TrainingResult
from rtphi.protocols.thresholds import Thresholds
from rtphi.results.frame import Frame, PendingSamples
from rtphi.results.markers import Marker, TrainingEvent
from rtphi.results.summary import Summary
from rtphi.settings import Names
from rtphi.training.amplitudes import USUAL_PEAK_HZ
from rtphi.training.blinding import blinded_frame, blinded_progress, blinded_result, blinded_summary
from rtphi.training.judge import RewardJudge
from rtphi.training.meter import MeterReading, ProtocolMeter, Tick
from rtphi.training.progress import Progress, SessionPhase
from rtphi.training.reward import LEAST_S
from rtphi.training.sham import YokedFeedback
from rtphi.training.tally import BlockTally, results_of
from rtphi.training.trainable import Trainable

_LATE = MeterReading(None, "the signal arrives late")
_NO_PEAK = (
    f"The baseline has no alpha peak, so the bands lie around {USUAL_PEAK_HZ:g} Hz. "
    "A longer baseline, or one with closed eyes, may show one."
)


class Session:
    """Blocks are counted in frames, so they stand still while no signal comes.

    With a `yoke` the feedback is sham. In a `blinded` run, `donor` names the sham's recording in
    both arms. Any thread may read `progress`, set `held` and move the `thresholds`; those two
    count from the next update.
    """

    extras: Names = ("feedback", "reward")
    """The labels that it adds to a frame's."""
    what = "training"

    def __init__(
        self,
        protocol: Protocol,
        trainable: Trainable,
        yoke: YokedFeedback | None = None,
        *,
        donor: str | None = None,
        participant: str | None = None,
        blinded: bool = False,
        repeated: Iterable[ThresholdMove] = (),
    ) -> None:
        self.protocol, self.trainable, self.participant = protocol, trainable, participant
        self._yoke, self._donor, self.blinded = yoke, donor, blinded
        self.arm: Arm = "blinded" if blinded else "sham" if yoke else "real"
        self.held = False
        """The block waits, or has not begun."""
        self.progress = Progress("ready", 1, protocol.blocks[0], protocol.blocks[0].seconds)
        self.thresholds = Thresholds(protocol, trainable.figure, repeated)
        self.notice = ""
        """What the operator should know of the baseline."""
        self.on_tick: Callable[[Progress, float | None], None] = lambda progress, stamp: None
        self._judge = RewardJudge(protocol, trainable.figure.least_sd, yoke)
        self._meter: ProtocolMeter | None = None
        self._tallies: list[BlockTally] = []
        self._peak_hz: float | None = None
        self._baseline: list[MeterReading] = []
        self._before = self.progress
        """As the last frame left it."""
        # Of the update in hand, which counts only once its frame has come.
        self._tally: BlockTally | None = None
        self._decisions: list[tuple[MeterReading, bool]] = []
        self._events: list[tuple[int, str]] = []

    def ahead(self, signal: PendingSamples, late: bool = False) -> None:
        """Decide now what the next frame would. `late` signal is no longer the present."""
        if self.progress.phase != "done" and self._meter and self._meter.setup is signal.setup:
            self._take(self._meter.ahead(signal), late)

    def step(self, frame: Frame, late: bool = False) -> Frame:
        """The frame with the training's extras and markers, and blinded if the run is."""
        before, begun = self._before, len(self._tallies)
        if before.phase != "done":
            if not self._meter or self._meter.setup is not frame.setup:
                self._meter = ProtocolMeter(
                    self.protocol, self.trainable, frame.setup, frame.focus, self._peak_hz
                )
                self._baseline, self._decisions = [], []
            self._take(self._meter.step(frame), late)
            self._count(self._meter, frame.time_s)
        now = self._before = self.progress
        frame = replace(
            frame,
            extras={
                **frame.extras,
                **dict(zip(self.extras, (now.feedback, float(now.reward)), strict=False)),
            },
            markers=(*frame.markers, *self._markers(frame, before, begun)),
        )
        self._events = []
        if now.phase == "running" and self.is_complete:
            frame = replace(frame, markers=(*frame.markers, *self.end(frame.time_s)))
        return blinded_frame(frame) if self.blinded else frame

    def end(self, time_s: float) -> tuple[Marker, ...]:
        """End here, and give the markers that say so."""
        was, self._events = self._before, []
        self.progress = self._before = self._still("done")
        if was.phase != "done":
            self.on_tick(self.progress, None)
        events = [TrainingEvent.REWARD_OFF] * was.reward
        events += [TrainingEvent.END] * (was.phase in ("running", "paused"))
        return tuple(Marker(time_s, event.value) for event in events)

    @property
    def is_complete(self) -> bool:
        return len(self._tallies) == len(self.protocol.blocks) and self._block_is_over()

    def results(self) -> list[BlockResult]:
        """Of the blocks that have begun."""
        return results_of(list(self._tallies), self.blinded)

    def result(self) -> TrainingResult:
        """What has run so far."""
        result = TrainingResult(
            **self._about(),
            completed=self.is_complete,
            blocks=self.results(),
            alpha_peak_hz=self._peak_hz,
            moves=self.thresholds.moves,
        )
        if meter := self._meter:
            bands = meter.amplitudes.bands if meter.amplitudes else ()
            result = replace(result, channels=meter.channels, delay_s=meter.delay_s, bands=bands)
        return blinded_result(result, self.protocol) if self.blinded else result

    def summarised(self, summary: Summary) -> Summary:
        """The summary with the training's section, and blinded if the run is."""
        if self.blinded:
            summary = blinded_summary(summary)
        return replace(summary, training=self.result()).with_warnings(*self._warnings())

    def _take(self, ticks: Iterable[Tick], late: bool) -> None:
        for number, stamp, reading in ticks:
            if reading:
                if not self._decisions:
                    self._open_update()
                reading = _LATE if late and reading.own else reading
                now = self._decided(reading)
                self._decisions.append((reading, now.reward))
                if now.reward != self.progress.reward:
                    event = TrainingEvent.REWARD_ON if now.reward else TrainingEvent.REWARD_OFF
                    self._events.append((number, event))
                self.progress = blinded_progress(now) if self.blinded else now
            self.on_tick(self.progress, stamp)

    def _open_update(self) -> None:
        if self.held:
            self._tally = None
            return
        begins = not self._tallies or self._block_is_over()
        kind = self.protocol.blocks[len(self._tallies) + begins - 1].kind
        self._tally = tally = BlockTally(kind) if begins else self._tallies[-1]
        for move in self.thresholds.take(len(self._tallies) + begins, tally.seconds):
            self._judge.move(move)
            self._events.append((0, f"{TrainingEvent.THRESHOLD} {json.dumps(asdict(move))}"))

    def _decided(self, reading: MeterReading) -> Progress:
        if not (tally := self._tally):
            self._judge.wait()
            phase: SessionPhase = "paused" if self._tallies else "ready"
            return replace(self._still(phase), frozen=reading.frozen)
        number = len(self._tallies) + (not tally.updates)
        block = self.protocol.blocks[number - 1]
        verdict, inhibits = self._judge.take(block.kind, reading)
        progress = Progress(
            "running",
            number,
            block,
            left_s=max(steps_in(block.seconds) - tally.updates - 1, 0) / UPDATE_HZ,
            frozen=reading.frozen,
            reward_fraction=tally.reward_fraction,
            value=reading.own.value if reading.own else None,
            inhibits=tuple(inhibits),
            score=self.progress.score,
        )
        if not verdict:
            stays = block.kind == "feedback"
            return replace(progress, feedback=self.progress.feedback if stays else None)
        if not self._yoke:
            progress = replace(progress, value=verdict.value, threshold=verdict.threshold)
        return replace(progress, feedback=verdict.feedback, reward=verdict.reward)

    def _count(self, meter: ProtocolMeter, time_s: float) -> None:
        readings, rewards = zip(*self._decisions, strict=True)
        self._decisions = []
        if not (tally := self._tally):
            return
        tally.add(time_s, [reading.own for reading in readings], sum(rewards))
        if tally.updates == 1:
            self._tallies.append(tally)
        score = sum(each.rewards for each in self._tallies) // self.protocol.decisions_hz
        self.progress = replace(self.progress, reward_fraction=tally.reward_fraction, score=score)
        if self.protocol.follows_peak and len(self._tallies) == 1:
            self._baseline += readings
            if self._block_is_over():
                self._place_bands(meter, tally)

    def _place_bands(self, meter: ProtocolMeter, tally: BlockTally) -> None:
        """Then measure the baseline again, so that thresholds and changes are in those bands."""
        self._peak_hz = meter.place(self._baseline)
        self.notice = "" if self._peak_hz else _NO_PEAK
        readings, self._baseline = [*map(meter.again, self._baseline)], []
        tally.revalue(reading.own for reading in readings)
        self._judge = RewardJudge(self.protocol, self.trainable.figure.least_sd, self._yoke)
        for move in self.thresholds.moves:
            self._judge.move(move)
        for reading in readings:
            self._judge.take(tally.kind, reading)

    def _block_is_over(self) -> bool:
        protocol, tally = self.protocol, self._tallies[-1]
        lacks_signal = tally.values.count < LEAST_S * protocol.decisions_hz
        if lacks_signal and len(self._tallies) == 1 and protocol.needs_baseline:
            return False
        return tally.updates >= steps_in(protocol.blocks[len(self._tallies) - 1].seconds)

    def _still(self, phase: SessionPhase) -> Progress:
        now = self.progress
        kept: dict[str, Any] = {"reward_fraction": now.reward_fraction, "score": now.score}
        return Progress(phase, now.number, now.block, now.left_s, **kept)

    def _markers(self, frame: Frame, before: Progress, begun: int) -> list[Marker]:
        now, at_start = self.progress, []
        if self._tallies and not begun:
            at_start.append(f"{TrainingEvent.PROTOCOL} {json.dumps(self._about())}")
        if (before.phase, now.phase) == ("paused", "running"):
            at_start.append(TrainingEvent.RESUME)
        if len(self._tallies) > begun:
            at_start.append(TrainingEvent[now.block.kind.upper()])
        events = [*((0, text) for text in at_start), *self._events]
        if (before.phase, now.phase) == ("running", "paused"):
            events.append((TICKS, TrainingEvent.PAUSE))
        return [
            Marker(max(frame.time_s - (TICKS - tick) / TICK_HZ, 0.0), str(text))
            for tick, text in events
        ]

    def _about(self) -> dict[str, Any]:
        return {
            "protocol": self.protocol.to_dict(),
            "arm": self.arm,
            "participant": self.participant,
            "donor": self._donor,
        }

    def _warnings(self) -> list[str]:
        results, warnings = self.results(), [self.notice]
        if not self.is_complete:
            done_s = sum(result.seconds for result in results)
            warnings.append(
                f"The {self.what} ended early, after {done_s:.0f} of {self.protocol.seconds:.0f} s."
            )
        warnings += [
            f"Only {result.usable_fraction:.0%} of block {number} ({result.kind}) had "
            "usable signal. Check the contact of the trained channels."
            for number, result in enumerate(results, 1)
            if result.kind != "rest" and result.usable_fraction < 0.5
        ]
        return warnings
