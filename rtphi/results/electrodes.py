"""Is the headset on right? What has troubled each electrode lately, and the raw spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.signal import welch

from rtphi.cleaning.faults import MAINS_HZ, FaultCount
from rtphi.common.arrays import Floats, Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.dsp.aperiodic import in_band
from rtphi.measures.quality import ChannelState
from rtphi.results.frame import Frame

SPAN_S = 10
TOP_HZ = 70.0
CELL_UPDATES = 5
CELLS = SPAN_S * UPDATE_HZ // CELL_UPDATES

_MUSCLE_HZ, _MUSCLE_UV = (24.0, 42.0), 15.0
_HUM_UV, _STRONG_HUM_UV = 20.0, 500.0
_FRONT_Y = 0.6


class Trouble(IntEnum):
    """Where several hold at once, the last counts."""

    CLEAN = 0
    HUM = 1
    MOVEMENT = 2
    BLINKS = 3
    MUSCLE = 4
    LOST = 5
    NOISY = 6
    SWAMPED = 7
    RAILED = 8
    FLAT = 9
    UNUSED = 10
    MARKED = 11

    @property
    def word(self) -> str:
        return _WORDS.get(self, self.name.lower())

    @property
    def advice(self) -> str:
        return _ADVICE.get(self, "")


_WORDS = {Trouble.SWAMPED: "strong hum", Trouble.MARKED: "marked bad"}
_ADVICE = {
    Trouble.HUM: "It is filtered out, but often means poor contact. Check the ground.",
    Trouble.MOVEMENT: "Keep the head still, and secure the leads.",
    Trouble.BLINKS: "Rest the eyes on one point, or choose “blinks: removed”.",
    Trouble.MUSCLE: "Loosen the jaw, the forehead and the neck.",
    Trouble.LOST: "Move the receiver closer, and charge the headset.",
    Trouble.NOISY: "Part the hair under it, and reseat it or add gel.",
    Trouble.SWAMPED: "Check the reference and the ground, and move away from power cables.",
    Trouble.RAILED: "Reseat it and the reference, or lower the gain.",
    Trouble.FLAT: "Check its contact and its lead.",
    Trouble.UNUSED: "Connect it, or leave it out under Source, Channels.",
    Trouble.MARKED: "It is left out by a mark in Review, or under Settings, Bad channels.",
}


@dataclass(frozen=True, eq=False)
class ElectrodeCheck:
    cells: Ints
    """(half seconds, channels): `Trouble` values, the newest last."""
    grid_hz: Floats
    power: Floats
    """(frequencies, channels) in µV²/Hz, of the last two seconds as they came."""
    mains_hz: float | None
    hum_uv: Floats
    """Each channel's RMS there."""

    @property
    def troubles(self) -> list[Trouble]:
        """Each channel's commonest. Hum that is filtered out gives way to any other."""
        counts = (self.cells[..., None] == np.arange(len(Trouble))).sum(axis=0).astype(float)
        counts[:, Trouble.CLEAN] = 0.1
        counts[:, Trouble.HUM] = 0.5 * (counts[:, Trouble.HUM] > len(self.cells) / 2)
        return [Trouble(index) for index in counts.argmax(axis=1)]


def check_electrodes(frames: Sequence[Frame]) -> ElectrodeCheck | None:
    """From consecutive frames of one setup. None with under a second of them."""
    frames = [frame for frame in frames if len(frame.clean_uv)][-CELLS * CELL_UPDATES :]
    # Cells end at whole half seconds, so that one keeps its look as it moves along.
    late = round(frames[-1].time_s * UPDATE_HZ) % CELL_UPDATES if frames else 0
    ends = range(len(frames) - late, CELL_UPDATES - 1, -CELL_UPDATES)
    groups = [frames[end - CELL_UPDATES : end] for end in reversed(ends)]
    if len(groups) < 2:
        return None
    setup = frames[-1].setup
    grid_hz, power = _power([f.unfiltered_uv for f in frames[-2 * UPDATE_HZ :]], setup.rate_hz)
    hums_uv = {hz: _hum_uv(grid_hz, power, hz) for hz in MAINS_HZ}
    mains_hz = max(hums_uv, key=lambda hz: float(np.median(hums_uv[hz])))
    cells = np.array([_cell(group, hums_uv[mains_hz]) for group in groups])
    shown = (grid_hz > 0) & (grid_hz <= TOP_HZ)
    heard = mains_hz if hums_uv[mains_hz].max() > _HUM_UV / 10 else None
    return ElectrodeCheck(cells, grid_hz[shown], power[shown], heard, hums_uv[mains_hz])


def _power(parts: Sequence[Floats], rate_hz: float) -> tuple[Floats, Floats]:
    samples = np.concatenate(parts)
    samples = np.where(np.abs(samples) < 1e9, samples, 0).astype(float)
    length = min(len(samples), round(rate_hz))
    found: tuple[Floats, Floats] = welch(samples, rate_hz, nperseg=length, axis=0)
    return found


def _rms_uv(grid_hz: Floats, power: Floats, low_hz: float, high_hz: float) -> Floats:
    rms: Floats = np.sqrt(power[in_band(grid_hz, (low_hz, high_hz))].sum(axis=0) * grid_hz[1])
    return rms


def _hum_uv(grid_hz: Floats, power: Floats, hz: float) -> Floats:
    """0 where the line does not stand well above what is beside it."""
    line, below = _rms_uv(grid_hz, power, hz - 2, hz + 2), _rms_uv(grid_hz, power, hz - 9, hz - 5)
    return np.where(line > 3 * below, line, 0.0)


def _cell(group: Sequence[Frame], hum_uv: Floats) -> Ints:
    setup, quality = group[-1].setup, group[-1].quality
    tally = np.zeros((len(FaultCount), len(hum_uv)), int)
    for frame in group:
        tally += frame.parts.get("quality", (0,))[0]
    spoilt, states, front = tally[FaultCount.SPOILT] > 0, quality.states, setup.positions[:, 1]
    spectrum = _power([frame.clean_uv for frame in group], setup.clean_rate_hz)
    holds = {
        Trouble.HUM: hum_uv > _HUM_UV,
        Trouble.MOVEMENT: spoilt,
        Trouble.BLINKS: spoilt & np.where(np.isnan(front), spoilt.mean() <= 0.5, front > _FRONT_Y),
        Trouble.MUSCLE: _rms_uv(*spectrum, *_MUSCLE_HZ) > _MUSCLE_UV,
        Trouble.LOST: tally[FaultCount.BROKEN] > 0,
        Trouble.NOISY: states == ChannelState.NOISY,
        Trouble.SWAMPED: (tally[FaultCount.HUM] > 0) & (hum_uv > _STRONG_HUM_UV),
        Trouble.RAILED: (tally[FaultCount.RAILED] > tally[FaultCount.HUM])
        | (states == ChannelState.MISSING),
        Trouble.FLAT: states == ChannelState.FLAT,
        Trouble.UNUSED: quality.unused,
        Trouble.MARKED: tally[FaultCount.MARKED] > 0,
    }
    cell: Ints = np.max([where * trouble.value for trouble, where in holds.items()], axis=0)
    return cell
