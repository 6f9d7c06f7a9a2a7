"""Which unit a source's samples are in, decided once from its first seconds."""

import math
import re

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.settings import UNITS_IN_UV, Settings
from rtphi.sources.base import Chunk, Header
from rtphi.sources.devices import Device
from rtphi.sources.labels import split_unit
from rtphi.sources.layout import Layout

EEG_SD_UV = (2.0, 100.0)
"""Another unit is taken only if it puts the median channel's filtered SD here."""
BELIEVABLE_SD_UV = (1.0, 2000.0)
TOO_LARGE_SD_UV = 200.0
FAINTEST_SD_UV = 0.2
"""Below this a signal is not even an amplifier's own noise, so its unit must be wrong."""
MAX_OFFSET_UV = 1e6
MAX_WHITE_NOISE_UV = 200.0
"""The most white noise in EEG. It tells a dead amplifier at a high rate, with little in band."""
MAX_HELD_S = 5
SECONDS_TO_OVERRULE = 3
"""The seconds of evidence that overrule a stated unit: more than a moment of loose electrodes."""
ABSURD_UV = 1e12

_SPELLINGS = (
    (r"(â?[uμ]|\x83.|micro[ _-]?)v(olts?)?|-6", 1.0),
    (r"(m|milli[ _-]?)v(olts?)?|-3", 1e3),
    (r"v(olts?)?|0", 1e6),
    (r"(n|nano[ _-]?)v(olts?)?|-9", 1e-3),
)


def microvolts_in(unit: str) -> float | None:
    """Return the µV in a unit however spelled, or None. MNE-LSL gives a power of ten."""
    spelled = unit.strip(" \0").casefold()
    return next((uv for pattern, uv in _SPELLINGS if re.fullmatch(pattern, spelled)), None)


class Scaler:
    """Converts the EEG channels to µV, holding the first chunks back until their unit is decided.

    The decision rests on whole seconds counted from the first sample, so it does not depend on
    the sizes of the chunks. `decided` carries over the `units` of an earlier scaler.
    """

    def __init__(
        self, header: Header, layout: Layout, settings: Settings, decided: str | None = None
    ) -> None:
        self._layout = layout
        self._by_user = bool(settings.scale_uv or settings.units)
        self._given_uv = settings.scale_uv or UNITS_IN_UV.get(settings.units or str(decided))
        self._channels = [header.channels[column] for column in layout.picks]
        stated = [
            microvolts_in(channel.unit) or microvolts_in(split_unit(channel.label)[1])
            for channel in self._channels
        ]
        known = [uv for uv in stated if uv]
        self._stated = bool(known)
        usual = max(known, key=known.count, default=1.0)
        self._stated_uv = np.array([uv or usual for uv in stated])
        self._factors = self._factors_for(self._given_uv)
        self._device_rails_uv = layout.known.rails_uv if layout.known else None
        self._picks = np.array(layout.picks)
        self._second = round(layout.rate_hz)
        self._held: list[Chunk] = []
        self._held_count = 0
        self._judged_s = 0
        self._votes: list[float] = []
        self._may_be_nv = True
        self._sd_uv = 0.0
        """The median channel's SD when the unit was decided, if read as stated or as µV."""
        self._offset = 0.0
        self._done = False
        self._in_doubt = False

    @property
    def units(self) -> str | None:
        """The decided unit, as a value for `Settings.units`; None while no one unit is certain."""
        if self._in_doubt or not (self._done or self._given_uv):
            return None
        return next((name for name, uv in UNITS_IN_UV.items() if all(self._factors == uv)), None)

    @property
    def warnings(self) -> tuple[str, ...]:
        """A warning if the unit was guessed, overruled or is in doubt; else empty."""
        shown = (self.units or "").replace("u", "µ")
        if self._sd_uv > TOO_LARGE_SD_UV and not (self._by_user or self._stated):
            return (
                f"No unit is stated, and with an SD of {self._sd_uv:.0f} the signal begins too "
                "large to be µV. If it is in counts, give --scale with the µV to a count (0.02235 "
                "on an OpenBCI Cyton); if in another unit, give --units.",
            )
        if self._in_doubt and (scale := self._scale_if_faint()):
            return (
                f"The signal is far too small for EEG in its unit. If it is EEG, give --scale "
                f"1e{math.log10(scale):.0f}, which gives it an SD of {self._sd_uv * scale:.0f} µV.",
            )
        if self._in_doubt:
            guess = "The first seconds look like EEG in no unit, so the samples are read as "
            guess += "stated" if self._stated else "µV"
        elif self._by_user or not shown:
            return ()
        elif not self._stated:
            guess = f"No unit is stated; by the size of the signal it is {shown}"
        elif any(self._factors != self._stated_uv):
            guess = f"The stated unit does not fit the size of the signal, so it is read as {shown}"
        else:
            return ()
        return (f"{guess}. If that is wrong, give --units.",)

    @property
    def rails_uv(self) -> Floats:
        """The amplifier's range, of shape (channels, 2); NaN where it is unknown."""
        unknown = (np.nan, np.nan)
        rails: Floats = (
            np.array([c.rails or unknown for c in self._channels]) * self._factors[:, None]
        )
        rails[np.isnan(rails[:, 0])] = self._device_rails_uv or unknown
        return rails

    def push(self, chunk: Chunk) -> list[Chunk]:
        """Add a chunk. Return those that are ready, in µV and in order, with stamps and events."""
        if self._done:
            return [self._scaled(chunk)]
        self._held.append(chunk)
        self._held_count += len(chunk.samples)
        while not self._done and self._held_count >= (self._judged_s + 1) * self._second:
            self._judged_s += 1
            self._judge(self._judged_s * self._second, last=self._judged_s >= MAX_HELD_S)
        return self.flush() if self._done else []

    def flush(self) -> list[Chunk]:
        """Decide the unit from the samples so far, and return every held chunk in µV."""
        if not self._done and self._held_count:
            self._judge(self._held_count, last=True)
        held, self._held = self._held, []
        return [self._scaled(chunk) for chunk in held]

    def _scale_if_faint(self) -> float | None:
        """Find the scale that makes EEG of a far too small signal; None for a railed amplifier."""
        if not 0 < self._sd_uv * self._stated_uv.max() < FAINTEST_SD_UV:
            return None
        scale = 1000.0 ** math.ceil(-math.log10(self._sd_uv) / 3)
        return scale if self._offset * scale < MAX_OFFSET_UV else None

    def _factors_for(self, uv: float | None) -> Floats:
        return np.full(len(self._channels), uv) if uv else self._stated_uv

    def _scaled(self, chunk: Chunk) -> Chunk:
        if not len(chunk.samples):
            return Chunk(np.empty((0, len(self._picks))), chunk.stamps, chunk.events)
        samples = _product(chunk.samples[:, self._picks], self._factors)
        column = self._layout.counter
        counts = None if column is None else chunk.samples[:, column].astype(float)
        return Chunk(samples, chunk.stamps, chunk.events, counts)

    def _judge(self, stop: int, last: bool) -> None:
        """Judge the unit by the second that ends at sample `stop`, and decide it if possible."""
        held = np.concatenate([chunk.samples for chunk in self._held if len(chunk.samples)])
        samples = _product(held[max(0, stop - self._second) : stop, self._picks], np.ones(1))
        sd, white, offset = _levels(samples, self._layout.rate_hz)
        self._offset = _median(offset)
        low, high = BELIEVABLE_SD_UV
        if self._given_uv or low <= _median(sd * self._stated_uv) <= high:
            self._decide(samples, sd, self._given_uv)
            return
        # Loose electrodes give millivolts too, but seldom steadily and with EEG's spectrum.
        self._may_be_nv &= not self._device_rails_uv and _median(sd) > _median(white)
        fitting = [
            uv
            for uv in UNITS_IN_UV.values()
            if EEG_SD_UV[0] <= _median(sd) * uv <= EEG_SD_UV[1]
            and _median(offset) * uv < MAX_OFFSET_UV
            and _median(white) * uv < MAX_WHITE_NOISE_UV
        ]
        self._may_be_nv &= fitting == [UNITS_IN_UV["nV"]]
        self._votes += [uv for uv in fitting if uv >= 1 or (last and self._may_be_nv)]
        if last or len(self._votes) >= (SECONDS_TO_OVERRULE if self._stated else 1):
            self._in_doubt = not self._votes
            self._decide(samples, sd, max(self._votes, key=self._votes.count, default=None))

    def _decide(self, samples: Floats, sd: Floats, uv: float | None) -> None:
        self._done = True
        self._factors = self._factors_for(uv)
        if uv in (None, 1.0):
            self._sd_uv = _median(sd)
        if device := self._layout.known:
            self._device_rails_uv = _rails_of(device, samples * self._factors)


def _rails_of(device: Device, samples_uv: Floats) -> tuple[float, float] | None:
    """Return the device's range in µV; None if the samples exceed it (another gain or sender)."""
    ranges = [device.rails_uv]
    if device.step_uv and np.any(np.abs((samples_uv / device.step_uv + 0.5) % 1 - 0.5) > 0.12):
        ranges.insert(0, device.other_rails_uv)
    for low, high in filter(None, ranges):
        if not np.any(np.abs(samples_uv - (low + high) / 2) > 0.51 * (high - low)):
            return low, high
    return None


def _product(samples: Floats, factors: Floats) -> Floats:
    """Multiply in float64, with NaN for values that no amplifier gives and that would overflow."""
    with np.errstate(over="ignore", invalid="ignore"):
        product: Floats = np.multiply(samples, factors, dtype=np.float64, order="C")
    product[np.abs(product) > ABSURD_UV] = np.nan
    return product


def _median(values: Floats) -> float:
    """Take the median over the channels whose value is positive; 0 if none is."""
    alive = values[values > 0]
    return float(np.median(alive)) if len(alive) else 0.0


def _levels(samples: Floats, rate_hz: float) -> tuple[Floats, Floats, Floats]:
    """Measure each channel's SD at 2–40 Hz, the SD of its white noise, and its offset's size."""
    count = len(samples)
    if count < 16:
        return (np.zeros(samples.shape[1]),) * 3
    present = np.isfinite(samples) & (samples != 0)  # senders fill lost packets with NaN or 0
    offset = np.where(present, samples, 0).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    centred = np.where(present, samples - offset, 0)
    # Rounding leaves a constant channel a trace of variance, which no unit may turn into EEG.
    centred[:, np.ptp(centred, axis=0) <= 1e-12 * np.abs(offset)] = 0
    ramp = np.linspace(-1, 1, count)
    centred -= np.outer(ramp, ramp @ centred / (ramp @ ramp))
    taper = np.hanning(count)
    power = np.abs(np.fft.rfft(centred * taper[:, None], axis=0)) ** 2 / (taper @ taper)
    hz = np.fft.rfftfreq(count, 1 / rate_hz)
    sd = np.sqrt(2 * power[(hz > 1.5) & (hz <= 40)].sum(axis=0) / count)
    return sd, np.sqrt(np.median(power, axis=0) / np.log(2)), np.abs(offset)
