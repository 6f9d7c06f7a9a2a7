"""Turns each reading into a reward, by the protocol's rule and its inhibits."""

from dataclasses import replace

from rtphi.protocols.figures import AMPLITUDE_FIGURE
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.result import ThresholdMove
from rtphi.training.meter import MeterReading
from rtphi.training.reward import RewardDecision, Rewarder
from rtphi.training.session import InhibitState
from rtphi.training.sham import YokedFeedback


class RewardJudge:
    """Decides on the reward from the participant's values or, for sham, from a donor's.

    The arms differ only here, and share one smoothing and rule. The inhibits follow the
    participant in both, or a clenched jaw would tell the arms apart.
    """

    def __init__(
        self, protocol: Protocol, least_sd: float, yoke: YokedFeedback | None = None
    ) -> None:
        self._yoke = yoke
        self._rewarder = Rewarder(protocol, least_sd)
        if yoke:
            yoke.teach(self._rewarder)
        # An inhibit is a rule of its own on an amplitude that needs no more smoothing.
        plain = replace(protocol, direction="up", smoothing_s=0.0)
        self._inhibits = [
            Rewarder(replace(plain, reward=inhibit.limit), AMPLITUDE_FIGURE.least_sd)
            for inhibit in protocol.inhibits
        ]
        self._feedback_decisions = 0
        """The number of decisions made in feedback blocks so far."""

    def move(self, move: ThresholdMove) -> None:
        """Apply an operator's change to the threshold of the reward or of an inhibit."""
        rewarder = (self._rewarder, *self._inhibits)[move.threshold]
        rewarder.rule = rewarder.rule.at(move.value)

    def wait(self) -> None:
        """Let one decision pass unjudged, while the training is paused or has not begun."""
        if self._feedback_decisions:
            self._rewarder.skip()

    def take(
        self, kind: str, reading: MeterReading
    ) -> tuple[RewardDecision | None, list[InhibitState]]:
        """Judge a reading in a block of this kind, and give the decision and the inhibits' states.

        The decision is None except for a usable reading in a feedback block.
        """
        if kind == "feedback":
            self._feedback_decisions += 1
        if reading.own and kind == "feedback":
            value = (
                self._yoke.value_at(self._feedback_decisions - 1)
                if self._yoke
                else reading.own.value
            )
            verdict = self._rewarder.judge(value)
            passed = map(Rewarder.judge, self._inhibits, reading.inhibits_uv)
            states = [InhibitState(it.reward, it.value, it.threshold) for it in passed]
            inhibited = any(state.active for state in states)
            return replace(verdict, reward=False) if inhibited else verdict, states
        if reading.own and kind == "baseline" and not self._feedback_decisions:
            for inhibit, value_uv in zip(self._inhibits, reading.inhibits_uv, strict=True):
                inhibit.learn(value_uv)
            if not self._yoke:
                self._rewarder.learn(reading.own.value)
        elif self._feedback_decisions or not self._yoke:
            self._rewarder.skip()
        return None, [InhibitState(False, value_uv) for value_uv in reading.inhibits_uv]
