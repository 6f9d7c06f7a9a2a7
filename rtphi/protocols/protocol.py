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

Operation = Literal["over", "log_over", "minus"]
Role = Literal["trained", "inhibit"] | Operation

FORMAT = 1
AMPLITUDE = "amplitude"
USUAL_DELAY_S, LONGEST_DELAY_S = 0.1, 1.0
OPERATIONS: dict[Operation, str] = {
    "over": "divided by",
    "log_over": "in ln power, minus",
    "minus": "minus",
}
"""The ways to set a second amplitude against the trained one, with the words that join the two."""
WEIGHTINGS = ("1/f", "baseline")
Z_LIMITS, RATE_LIMITS = (-5.0, 10.0), (0.05, 0.95)
INSTRUCTIONS = {
    "baseline": "Sit still and relax. Let your gaze rest on the circle.",
    "feedback": "Let the circle grow. Past the ring, it lights up.",
    "rest": "Rest. You may blink and move.",
}
"""The kinds of block, with what the participant reads unless the protocol says otherwise."""
DISPLAYS = {
    "garden": INSTRUCTIONS
    | {
        "baseline": "Sit still and relax. Let your gaze rest on the bud.",
        "feedback": "Let the bud swell. While it shines, your flower grows.",
    },
    "circle": INSTRUCTIONS,
    "dimmer": INSTRUCTIONS
    | {
        "baseline": "Sit still and relax, and watch the screen.",
        "feedback": "Watch the screen, and let it grow clear.",
    },
}
"""What the participant can be shown, each with its usual instruction for every kind of block."""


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
    """A frequency band of a protocol, either fixed or relative to the alpha peak."""

    low_hz: float
    high_hz: float
    around_peak: bool = False
    """Whether the edges are offsets from the alpha peak that the baseline finds."""

    def __str__(self) -> str:
        return band_text((self.low_hz, self.high_hz), self.around_peak)

    def placed(self, peak_hz: float) -> tuple[float, float]:
        """Give the band's edges in Hz, for a person with this alpha peak."""
        origin_hz = peak_hz if self.around_peak else 0.0
        return round(origin_hz + self.low_hz, 6), round(origin_hz + self.high_hz, 6)

    def to_dict(self) -> dict[str, Any]:
        return {"around_peak_hz" if self.around_peak else "band_hz": [self.low_hz, self.high_hz]}


@dataclass(frozen=True)
class SecondAmplitude:
    """A second amplitude that divides the trained one, or is subtracted from it."""

    how: Operation
    """With "log_over" the value is ln of the first's power minus ln of this one's."""
    band: ProtocolBand
    channels: Names = ()
    """The channels at which it is measured; if empty, the protocol's own."""


@dataclass(frozen=True)
class Inhibit:
    """A band whose amplitude withholds the reward while it is above a limit."""

    band: ProtocolBand
    limit: Threshold | ZScore
    """The limit, in µV or in SDs above the baseline's mean."""
    channels: Names = ()
    """The channels at which the band is measured; if empty, the protocol's own."""

    def to_dict(self) -> dict[str, Any]:
        limit = self.limit
        above = {"z": limit.z} if isinstance(limit, ZScore) else {"above_uv": limit.value}
        return {**self.band.to_dict(), "channels": list(self.channels) or "auto", **above}


@dataclass(frozen=True)
class Protocol:
    """The checked definition of a training: its measure, reward rule, inhibits and blocks."""

    name: str
    description: str
    measure: str
    channels: Names
    """The trained channels; if empty, the measure's usual ones."""
    direction: str
    smoothing_s: float
    sound: bool
    reward: RewardRule
    blocks: tuple[Block, ...]
    settings: Mapping[str, Any] = field(default_factory=dict)
    band: ProtocolBand | None = None
    """The trained band if the measure is `amplitude`; None for any other measure."""
    second: SecondAmplitude | None = None
    inhibits: tuple[Inhibit, ...] = ()
    delay_s: float = USUAL_DELAY_S
    """The delay to which every amplitude's filter is fitted. The true lag is somewhat longer."""
    weighting: str = "1/f"
    """The spectrum that weights the filters' fit. What was stored without this key used "1/f"."""
    display: str = "circle"
    """Which of `DISPLAYS` the participant sees."""

    @property
    def amplitudes(self) -> list[tuple[Role, ProtocolBand, Names]]:
        """The role, band and channels of each amplitude measured, the trained one first."""
        found: list[tuple[Role, ProtocolBand, Names]] = []
        if self.band:
            found.append(("trained", self.band, self.channels))
        if self.second:
            found.append((self.second.how, self.second.band, self.second.channels))
        return found + [("inhibit", each.band, each.channels) for each in self.inhibits]

    @property
    def sites(self) -> Names:
        """All electrode sites that the protocol names, each once."""
        named = (name for *_, channels in self.amplitudes for name in channels)
        return tuple(dict.fromkeys([*self.channels, *named]))

    @property
    def decisions_hz(self) -> int:
        """The reward decisions per second: one a tick for an amplitude, else one an update."""
        return TICK_HZ if self.band else UPDATE_HZ

    @property
    def is_ratio(self) -> bool:
        """Whether the value comes from a ratio of two amplitudes, each of them smoothed first."""
        return bool(self.second and self.second.how != "minus")

    @cached_property
    def is_weighted(self) -> bool:
        """Whether the filters are weighted by the person's spectrum, which needs a baseline."""
        return self.weighting == "baseline" and self.blocks[0].kind == "baseline"

    @property
    def fits_to_baseline(self) -> bool:
        """Whether the filters change after the first baseline, which is then measured again."""
        return self.follows_peak or self.is_weighted

    @cached_property
    def follows_peak(self) -> bool:
        return any(band.around_peak for _, band, _ in self.amplitudes)

    @property
    def needs_baseline(self) -> str:
        """The part of the protocol that needs a baseline first, in words; empty if none does."""
        if isinstance(self.reward, ZScore):
            return "The rule zscore"
        if any(isinstance(inhibit.limit, ZScore) for inhibit in self.inhibits):
            return "An inhibit with z"
        return "A band around the alpha peak" if self.follows_peak else ""

    @property
    def seconds(self) -> float:
        return sum(block.seconds for block in self.blocks)

    def with_lengths(self, **seconds: float | None) -> "Protocol":
        """Give a copy in which the blocks of each named kind last so many seconds."""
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

    def with_display(self, display: str) -> "Protocol":
        """Give a copy for another display, whose usual instructions replace the former one's."""
        former = DISPLAYS[self.display]
        blocks = (
            replace(block, instruction=DISPLAYS[display][block.kind])
            if block.instruction == former[block.kind]
            else block
            for block in self.blocks
        )
        return replace(self, display=display, blocks=tuple(blocks))

    def at_sites(self, instead: Mapping[str, str | None]) -> "Protocol":
        """Give a copy in which each site in `instead` is replaced by the channel it maps to."""
        folded = {site.casefold(): channel for site, channel in instead.items()}

        def moved(names: Names) -> Names:
            return tuple(dict.fromkeys(folded.get(name.casefold()) or name for name in names))

        second = self.second and replace(self.second, channels=moved(self.second.channels))
        inhibits = tuple(replace(each, channels=moved(each.channels)) for each in self.inhibits)
        return replace(self, channels=moved(self.channels), second=second, inhibits=inhibits)

    def measuring(self, label: str) -> "Protocol":
        """Give a copy that trains the figure or function of this label in place of its measure."""
        return replace(self, measure=label, band=None, second=None, weighting="1/f")

    def yielding_to(self, users: Settings) -> "Protocol":
        """Give a copy without those of its settings that the user has stated, so the user's win."""
        kept = {name: value for name, value in self.settings.items() if name not in users.stated}
        return replace(self, settings=kept)

    def applied_to(self, settings: Settings) -> Settings:
        """Give these settings with the protocol's own settings and channels applied."""
        values = dict(self.settings)
        if self.channels and (sites := sites_setting(self.measure)):
            values[sites] = self.channels
        return settings.changed(values)

    def to_dict(self) -> dict[str, Any]:
        """Give the protocol as plain values, under the keys of its TOML file."""
        values: dict[str, Any] = {
            "format": FORMAT,
            "name": self.name,
            "description": self.description,
            "measure": self.measure,
            **(self.band.to_dict() if self.band else {}),
            "channels": list(self.channels) or "auto",
            **({"delay_s": self.delay_s} if self.amplitudes else {}),
            **({"weighting": self.weighting} if self.band else {}),
            "direction": self.direction,
            "smoothing_s": self.smoothing_s,
            "sound": self.sound,
            "display": self.display,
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
