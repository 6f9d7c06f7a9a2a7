"""What a training is: its measure, its reward rule, its inhibits and its blocks."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from rtphi.common.updates import TICK_HZ, UPDATE_HZ
from rtphi.common.words import band_text
from rtphi.errors import SettingsError
from rtphi.measures.registry import sites_setting
from rtphi.protocols.schedule import BLOCK_LIMITS_S, Block
from rtphi.settings import Names, Settings

Role = Literal["trained", "over", "minus", "inhibit"]

FORMAT = 1
AMPLITUDE = "amplitude"
USUAL_DELAY_S, LONGEST_DELAY_S = 0.1, 1.0
Z_LIMITS, RATE_LIMITS = (-5.0, 10.0), (0.05, 0.95)
INSTRUCTIONS = {
    "baseline": "Sit still and relax. Let your gaze rest on the circle.",
    "feedback": "Let the circle grow. Past the ring, it lights up.",
    "rest": "Rest. You may blink and move.",
}
"""The kinds of block, with what the participant reads unless the protocol says otherwise."""


@dataclass(frozen=True)
class Threshold:
    """Reward beyond a fixed value of the measure."""

    value: float

    def at(self, value: float) -> "Threshold":
        return Threshold(value)


@dataclass(frozen=True)
class ZScore:
    """Reward beyond so many of the baseline's SDs from its mean."""

    z: float

    def at(self, z: float) -> "ZScore":
        return ZScore(z)


@dataclass(frozen=True)
class Percentile:
    """Reward the best `rate` of the last `span_s` of usable signal."""

    rate: float
    span_s: float

    def at(self, rate: float) -> "Percentile":
        return Percentile(rate, self.span_s)


RewardRule = Threshold | ZScore | Percentile


@dataclass(frozen=True)
class ProtocolBand:
    low_hz: float
    high_hz: float
    around_peak: bool = False
    """The edges count from the alpha peak that the baseline finds."""

    def __str__(self) -> str:
        return band_text((self.low_hz, self.high_hz), self.around_peak)

    def placed(self, peak_hz: float) -> tuple[float, float]:
        origin_hz = peak_hz * self.around_peak
        return round(origin_hz + self.low_hz, 6), round(origin_hz + self.high_hz, 6)

    def to_dict(self) -> dict[str, Any]:
        return {"around_peak_hz" if self.around_peak else "band_hz": [self.low_hz, self.high_hz]}


@dataclass(frozen=True)
class SecondAmplitude:
    """An amplitude that divides the trained one, or is taken from it."""

    how: Literal["over", "minus"]
    band: ProtocolBand
    channels: Names = ()
    """Empty: the protocol's."""


@dataclass(frozen=True)
class Inhibit:
    """There is no reward while this amplitude is above its limit."""

    band: ProtocolBand
    limit: Threshold | ZScore
    """In µV, or against the baseline."""
    channels: Names = ()
    """Empty: the protocol's."""

    def to_dict(self) -> dict[str, Any]:
        limit = self.limit
        above = {"z": limit.z} if isinstance(limit, ZScore) else {"above_uv": limit.value}
        return {**self.band.to_dict(), "channels": list(self.channels) or "auto", **above}


@dataclass(frozen=True)
class Protocol:
    """A protocol file, checked."""

    name: str
    description: str
    measure: str
    channels: Names
    """Empty: the measure's usual ones."""
    direction: str
    smoothing_s: float
    sound: bool
    reward: RewardRule
    blocks: tuple[Block, ...]
    settings: Mapping[str, Any] = field(default_factory=dict)
    band: ProtocolBand | None = None
    """Of the measure `amplitude`, and of no other."""
    second: SecondAmplitude | None = None
    inhibits: tuple[Inhibit, ...] = ()
    delay_s: float = USUAL_DELAY_S
    """Of every amplitude's envelope."""

    @property
    def amplitudes(self) -> list[tuple[Role, ProtocolBand, Names]]:
        """Each one's part, band and channels, the trained one first."""
        found: list[tuple[Role, ProtocolBand, Names]] = []
        if self.band:
            found.append(("trained", self.band, self.channels))
        if self.second:
            found.append((self.second.how, self.second.band, self.second.channels))
        return found + [("inhibit", each.band, each.channels) for each in self.inhibits]

    @property
    def sites(self) -> Names:
        """All that it names."""
        named = (name for *_, channels in self.amplitudes for name in channels)
        return tuple(dict.fromkeys([*self.channels, *named]))

    @property
    def decisions_hz(self) -> int:
        """An amplitude is judged at every tick, and a figure at every update."""
        return TICK_HZ if self.band else UPDATE_HZ

    @property
    def is_ratio(self) -> bool:
        return bool(self.second and self.second.how == "over")

    @cached_property
    def follows_peak(self) -> bool:
        return any(band.around_peak for _, band, _ in self.amplitudes)

    @property
    def needs_baseline(self) -> str:
        """What needs one as its first block; empty if nothing does."""
        if isinstance(self.reward, ZScore):
            return "The rule zscore"
        if any(isinstance(inhibit.limit, ZScore) for inhibit in self.inhibits):
            return "An inhibit with z"
        return "A band around the alpha peak" * self.follows_peak

    @property
    def seconds(self) -> float:
        return sum(block.seconds for block in self.blocks)

    def with_lengths(self, **seconds: float | None) -> "Protocol":
        """A copy in which the blocks of each named kind have that length."""
        low, high = BLOCK_LIMITS_S
        for kind, length_s in seconds.items():
            if length_s is not None and not low <= length_s <= high:
                raise SettingsError(
                    f"A {kind} block cannot last {length_s:g} s: give from {low:g} to {high:g}."
                )
            if length_s and all(block.kind != kind for block in self.blocks):
                raise SettingsError(
                    f"The protocol has no {kind} block: add one, or give no length."
                )
        blocks = (replace(b, seconds=seconds.get(b.kind) or b.seconds) for b in self.blocks)
        return replace(self, blocks=tuple(blocks))

    def at_sites(self, instead: Mapping[str, str | None]) -> "Protocol":
        """A copy that has these channels in place of those sites."""
        folded = {site.casefold(): channel for site, channel in instead.items()}

        def moved(names: Names) -> Names:
            return tuple(dict.fromkeys(folded.get(name.casefold()) or name for name in names))

        second = self.second and replace(self.second, channels=moved(self.second.channels))
        inhibits = tuple(replace(each, channels=moved(each.channels)) for each in self.inhibits)
        return replace(self, channels=moved(self.channels), second=second, inhibits=inhibits)

    def measuring(self, label: str) -> "Protocol":
        """A copy that trains a figure or a function in place of its own measure."""
        return replace(self, measure=label, band=None, second=None)

    def yielding_to(self, users: Settings) -> "Protocol":
        """A copy without the settings that the user has stated."""
        kept = {name: value for name, value in self.settings.items() if name not in users.stated}
        return replace(self, settings=kept)

    def applied_to(self, settings: Settings) -> Settings:
        """The settings that this protocol runs with."""
        values = dict(self.settings)
        if self.channels and (sites := sites_setting(self.measure)):
            values[sites] = self.channels
        return settings.changed(values)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, under the keys of the file."""
        values: dict[str, Any] = {
            "format": FORMAT,
            "name": self.name,
            "description": self.description,
            "measure": self.measure,
            **(self.band.to_dict() if self.band else {}),
            "channels": list(self.channels) or "auto",
            **({"delay_s": self.delay_s} if self.amplitudes else {}),
            "direction": self.direction,
            "smoothing_s": self.smoothing_s,
            "sound": self.sound,
        }
        if second := self.second:
            channels = list(second.channels) or "auto"
            values[second.how] = {**second.band.to_dict(), "channels": channels}
        return values | {
            "reward": {"rule": type(self.reward).__name__.lower(), **asdict(self.reward)},
            **({"inhibit": [each.to_dict() for each in self.inhibits]} if self.inhibits else {}),
            "blocks": [asdict(block) for block in self.blocks],
            "settings": dict(self.settings),
        }
