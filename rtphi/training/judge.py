"""From each reading to a reward, by the protocol's rule and its inhibits."""

from dataclasses import replace

from rtphi.protocols.figures import AMPLITUDE_FIGURE
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.result import ThresholdMove
from rtphi.training.meter import MeterReading
from rtphi.training.reward import RewardDecision, Rewarder
from rtphi.training.session import InhibitState
from rtphi.training.sham import YokedFeedback


class RewardJudge:
    """The arms differ only here: in whose values go through the one smoothing and rule.

    The inhibits follow the participant in both, or a clenched jaw would tell them apart.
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
        self._fed = 0
        """The decisions of feedback blocks so far."""

    def move(self, move: ThresholdMove) -> None:
        rewarder = (self._rewarder, *self._inhibits)[move.threshold]
        rewarder.rule = rewarder.rule.at(move.value)

    def wait(self) -> None:
        """In place of a decision, while the training is held."""
        if self._fed:
            self._rewarder.skip()

    def take(
        self, kind: str, reading: MeterReading
    ) -> tuple[RewardDecision | None, list[InhibitState]]:
        """A reading in that kind of block. Only usable feedback has a verdict."""
        self._fed += kind == "feedback"
        if reading.own and kind == "feedback":
            value = self._yoke.value_at(self._fed - 1) if self._yoke else reading.own.value
            verdict = self._rewarder.judge(value)
            passed = map(Rewarder.judge, self._inhibits, reading.inhibits_uv)
            states = [InhibitState(it.reward, it.value, it.threshold) for it in passed]
            inhibited = any(state.active for state in states)
            return replace(verdict, reward=False) if inhibited else verdict, states
        if reading.own and kind == "baseline" and not self._fed:
            for inhibit, value_uv in zip(self._inhibits, reading.inhibits_uv, strict=True):
                inhibit.learn(value_uv)
            if not self._yoke:
                self._rewarder.learn(reading.own.value)
        elif self._fed or not self._yoke:
            self._rewarder.skip()
        return None, [InhibitState(False, value_uv) for value_uv in reading.inhibits_uv]
