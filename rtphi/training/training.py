"""Runs a training tick by tick. It has no clock, so the same samples give the same training."""

import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

from rtphi.common.markers import Marker, TrainingEvent
from rtphi.common.updates import TICK_HZ, TICKS
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.result import BlockResult, ThresholdMove, TrainingResult
from rtphi.results.frame import Frame, PendingSamples
from rtphi.results.summary import Summary
from rtphi.settings import Settings
from rtphi.training.amplitudes import USUAL_PEAK_HZ, BaselineFit
from rtphi.training.blinding import blinded_frame, blinded_progress, blinded_result, blinded_summary
from rtphi.training.judge import RewardJudge
from rtphi.training.meter import MeterReading, ProtocolMeter, Tick
from rtphi.training.reward import LEAST_S
from rtphi.training.session import Progress, Session, SessionPhase
from rtphi.training.sham import YokedFeedback
from rtphi.training.tally import BlockTally, results_of
from rtphi.training.thresholds import Thresholds
from rtphi.training.trainable import Trainable

_LATE = MeterReading(None, "the signal arrives late")
_NO_PEAK = (
    f"The baseline has no alpha peak, so the bands lie around {USUAL_PEAK_HZ:g} Hz. "
    "A longer baseline, or one with closed eyes, may show one."
)


class TrainingSession(Session):
    """Runs a protocol: it measures each tick, decides on the reward, and counts each block.

    With a `yoke` the feedback is sham. In a `blinded` run, `donor` names the sham's recording in
    both arms. Any thread may move the `thresholds`, which counts from the next update.
    """

    what = "training"
    extras = ("feedback", "reward")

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
        super().__init__(protocol.name, protocol.blocks, protocol.sound)
        self.protocol = protocol
        self.trainable = trainable
        self.participant = participant
        self.blinded = blinded
        self.arm = "blinded" if blinded else "sham" if yoke else "real"
        self.is_prompt = bool(protocol.band)
        self._yoke = yoke
        self._donor = donor
        self.thresholds = Thresholds(protocol, trainable.figure, repeated)
        self.notice = ""
        """Warnings for the operator, as of too few donors or no alpha peak; otherwise empty."""
        self._judge = RewardJudge(protocol, trainable.figure.least_sd, yoke)
        self._meter: ProtocolMeter | None = None
        self._tallies: list[BlockTally] = []
        self._fit = BaselineFit()
        self._baseline: list[MeterReading] = []
        self._before = self.progress
        """The progress as it stood after the last frame."""
        # These belong to the present update, which counts only once its frame has come.
        self._number = 0
        self._tally: BlockTally | None = None
        self._decisions: list[tuple[MeterReading, bool]] = []
        self._events: list[tuple[int, str]] = []

    def settings_for(self, settings: Settings) -> Settings:
        return self.protocol.applied_to(settings)

    def ahead(self, signal: PendingSamples, late: bool = False) -> None:
        """Decide on the reward for samples that no frame holds yet. `late` ones earn none."""
        if self.progress.phase != "done" and self._meter and self._meter.setup is signal.setup:
            self._take(self._meter.ahead(signal), late)

    def step(self, frame: Frame, late: bool = False) -> Frame:
        """Count a frame, and give it back with feedback and markers, blinded if the run is."""
        before = self._before
        begun = len(self._tallies)
        if before.phase != "done":
            if not self._meter or self._meter.setup is not frame.setup:
                self._meter = ProtocolMeter(
                    self.protocol, self.trainable, frame.setup, frame.focus, self._fit
                )
                self._baseline = []
                self._decisions = []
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
        if now.phase == "running" and self.schedule.is_complete:
            frame = replace(frame, markers=(*frame.markers, *self.end(frame.time_s)))
        return blinded_frame(frame) if self.blinded else frame

    def end(self, time_s: float) -> tuple[Marker, ...]:
        """End the training at this time, and give the markers that record its end."""
        was = self._before
        self._events = []
        self.progress = self._before = self._standing_still("done")
        if was.phase != "done":
            self.on_tick(self.progress, None)
        events = [TrainingEvent.REWARD_OFF] if was.reward else []
        if was.phase in ("running", "paused"):
            events.append(TrainingEvent.END)
        return tuple(Marker(time_s, event.value) for event in events)

    def results(self) -> list[BlockResult]:
        """Give the result of each block that has begun."""
        return results_of(list(self._tallies), self.blinded)

    def result(self) -> TrainingResult:
        """Give the result of the training so far, blinded if the run is."""
        result = TrainingResult(
            **self._about(),
            completed=self.schedule.is_complete,
            blocks=self.results(),
            alpha_peak_hz=self._fit.peak_hz,
            moves=self.thresholds.moves,
            shown=self.shown,
        )
        if meter := self._meter:
            bands = meter.amplitudes.bands if meter.amplitudes else ()
            result = replace(result, channels=meter.channels, delay_s=meter.delay_s, bands=bands)
            result = replace(result, lag_s=meter.lag.lag_s, fidelity=meter.lag.fidelity)
        return blinded_result(result, self.protocol) if self.blinded else result

    def summarised(self, summary: Summary) -> Summary:
        """Add the training's section and warnings to a summary, and blind it if the run is."""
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
        if not (number := self.schedule.upcoming()):
            self._tally = None
            return
        kind = self.protocol.blocks[number - 1].kind
        self._number = number
        self._tally = tally = (
            BlockTally(kind) if number > self.schedule.begun else self._tallies[-1]
        )
        for move in self.thresholds.take(number, tally.seconds):
            self._judge.move(move)
            self._events.append((0, f"{TrainingEvent.THRESHOLD} {json.dumps(asdict(move))}"))

    def _decided(self, reading: MeterReading) -> Progress:
        if not (tally := self._tally):
            self._judge.wait()
            phase: SessionPhase = "paused" if self._tallies else "ready"
            return replace(self._standing_still(phase), frozen=reading.frozen)
        number = self._number
        block = self.protocol.blocks[number - 1]
        verdict, inhibits = self._judge.take(block.kind, reading)
        progress = Progress(
            "running",
            number,
            block,
            left_s=self.schedule.left_s(number),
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
        self.schedule.count(self._number)
        if self._number == 1 and self.protocol.needs_baseline:
            self.schedule.is_extended = tally.values.count < LEAST_S * self.protocol.decisions_hz
        score = sum(each.rewards for each in self._tallies) // self.protocol.decisions_hz
        self.progress = replace(self.progress, reward_fraction=tally.reward_fraction, score=score)
        if self.protocol.fits_to_baseline and len(self._tallies) == 1:
            self._baseline += readings
            if self.schedule.block_is_over:
                self._place_bands(meter, tally)

    def _place_bands(self, meter: ProtocolMeter, tally: BlockTally) -> None:
        """Fit the filters to the baseline, and measure the baseline again through them."""
        self._fit = meter.place(self._baseline)
        if self.protocol.follows_peak and not self._fit.peak_hz:
            self.notice = f"{self.notice} {_NO_PEAK}".lstrip()
        readings = [*map(meter.again, self._baseline)]
        self._baseline = []
        tally.revalue(reading.own for reading in readings)
        self._judge = RewardJudge(self.protocol, self.trainable.figure.least_sd, self._yoke)
        for move in self.thresholds.moves:
            self._judge.move(move)
        for reading in readings:
            self._judge.take(tally.kind, reading)

    def _markers(self, frame: Frame, before: Progress, begun: int) -> list[Marker]:
        now = self.progress
        at_start = []
        if self._tallies and not begun:
            about = self._about() | {"protocol": self.protocol.to_dict()}
            at_start.append(f"{TrainingEvent.PROTOCOL} {json.dumps(about)}")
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
            "protocol": self.protocol,
            "arm": self.arm,
            "participant": self.participant,
            "donor": self._donor,
        }

    def _warnings(self) -> list[str]:
        results = self.results()
        warnings = [self.notice, self._early_end()]
        warnings += [
            f"Only {result.usable_fraction:.0%} of block {number} ({result.kind}) had "
            "usable signal. Check the contact of the trained channels."
            for number, result in enumerate(results, 1)
            if result.kind != "rest" and result.usable_fraction < 0.5
        ]
        return warnings
