"""Checks how the headset sits: each electrode's recent faults, and the raw spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import welch

from rtphi.cleaning.faults import Fault, FaultCount
from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.dsp.aperiodic import in_band
from rtphi.dsp.mains import MAINS_HZ, centred, line_power
from rtphi.results.frame import Frame

SPAN_S = 10
TOP_HZ = 70.0
CELL_UPDATES = 5
CELLS = SPAN_S * UPDATE_HZ // CELL_UPDATES

_MUSCLE_HZ, _MUSCLE_UV = (24.0, 42.0), 15.0
_HUM_UV, _STRONG_HUM_UV = 20.0, 500.0
_HUM_CELLS = 4
_BESIDE_HUM_HZ = 6.0
_FRONT_Y = 0.6
_ALPHA_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class ElectrodeCheck:
    """Each electrode's faults over the last 10 s, with its raw spectrum and its mains hum."""

    cells: Ints
    """The `Fault` values as (half seconds, channels), the newest last."""
    grid_hz: Floats
    power: Floats
    """The spectrum of the last two unfiltered seconds, as (frequencies, channels) in µV²/Hz."""
    mains_hz: float | None
    hum_uv: Floats
    """Each channel's RMS at the mains frequency."""

    @property
    def faults(self) -> list[Fault]:
        """Each channel's commonest fault. Hum that is filtered out gives way to any other."""
        counts = (self.cells[..., None] == np.arange(len(Fault))).sum(axis=0).astype(float)
        counts[:, Fault.NONE] = 0.1
        counts[:, Fault.HUM] = 0.5 * (counts[:, Fault.HUM] > len(self.cells) / 2)
        return [Fault(index) for index in counts.argmax(axis=1)]


def check_electrodes(frames: Sequence[Frame]) -> ElectrodeCheck | None:
    """Check the electrodes in consecutive frames of one setup. Return None for under a second."""
    frames = [frame for frame in frames if len(frame.clean_uv)][-CELLS * CELL_UPDATES :]
    # Cells end at whole half seconds, so that one keeps its look as it moves along.
    late = round(frames[-1].time_s * UPDATE_HZ) % CELL_UPDATES if frames else 0
    ends = range(len(frames) - late, CELL_UPDATES - 1, -CELL_UPDATES)
    groups = [frames[end - CELL_UPDATES : end] for end in reversed(ends)]
    if len(groups) < 2:
        return None
    setup = frames[-1].setup
    raw_uv = np.concatenate([frame.unfiltered_uv for frame in frames[-2 * UPDATE_HZ :]])
    grid_hz, power = _power(raw_uv, setup.rate_hz)
    hums_uv = {hz: _hum_uv(groups[-_HUM_CELLS:], hz) for hz in MAINS_HZ}
    mains_hz = max(hums_uv, key=lambda hz: float(np.median(hums_uv[hz])))
    marks = zip(groups, *_muscle_and_alpha(groups), strict=True)
    cells = np.array([_cell(*each, hums_uv[mains_hz]) for each in marks])
    shown = (grid_hz > 0) & (grid_hz <= TOP_HZ)
    heard = mains_hz if hums_uv[mains_hz].max() > _HUM_UV / 10 else None
    return ElectrodeCheck(cells, grid_hz[shown], power[shown], heard, hums_uv[mains_hz])


def _power(samples: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    samples = np.where(np.abs(samples) < 1e9, samples, 0).astype(float)
    length = min(len(samples), round(rate_hz))
    found: tuple[Floats, Floats] = welch(samples, rate_hz, nperseg=length, axis=0)
    return found


def _rms_uv(grid_hz: Floats, power: Floats, low_hz: float, high_hz: float) -> Floats:
    rms: Floats = np.sqrt(power[in_band(grid_hz, (low_hz, high_hz))].sum(axis=0) * grid_hz[1])
    return rms


def _hum_uv(groups: Sequence[Sequence[Frame]], hz: float) -> Floats:
    """Give each channel's RMS at that frequency; 0 unless it stands well above its neighbour."""
    rate_hz = groups[-1][-1].setup.rate_hz
    pieces_uv = (np.concatenate([frame.unfiltered_uv for frame in group]) for group in groups)
    lines_hz = hz, hz - _BESIDE_HUM_HZ
    powers = [line_power(centred(uv), rate_hz, lines_hz) for uv in pieces_uv if len(uv)]
    line_uv, beside_uv = np.sqrt(np.mean(powers, axis=0))
    return np.where((line_uv > 3 * beside_uv) & (hz < rate_hz / 2), line_uv, 0.0)


def _muscle_and_alpha(groups: Sequence[Sequence[Frame]]) -> tuple[Bools, Bools]:
    """Tell where there is muscle, and where most of the signal is alpha, as (groups, channels)."""
    setup = groups[-1][-1].setup
    pieces_uv = [np.concatenate([frame.clean_uv for frame in group]) for group in groups]
    length = min(map(len, pieces_uv))
    spectra = _power(np.stack([uv[:length] for uv in pieces_uv], axis=1), setup.clean_rate_hz)
    alpha_uv = _rms_uv(*spectra, *setup.settings.alpha_hz)
    is_alpha = alpha_uv > _ALPHA_SHARE * _rms_uv(*spectra, 0, TOP_HZ)
    return _rms_uv(*spectra, *_MUSCLE_HZ) > _MUSCLE_UV, is_alpha


def _cell(group: Sequence[Frame], has_muscle: Bools, is_alpha: Bools, hum_uv: Floats) -> Ints:
    setup, quality = group[-1].setup, group[-1].quality
    tally = np.sum([frame.quality.counts for frame in group], axis=0)
    spoilt = tally[FaultCount.SPOILT] > 0
    states = quality.states
    front = setup.positions[:, 1]
    holds = {
        Fault.HUM: hum_uv > _HUM_UV,
        Fault.MOVEMENT: spoilt,
        Fault.BLINKS: spoilt & np.where(np.isnan(front), spoilt.mean() <= 0.5, front > _FRONT_Y),
        Fault.MUSCLE: has_muscle,
        Fault.STRONG_ALPHA: spoilt & is_alpha,
        Fault.LOST: tally[FaultCount.BROKEN] > 0,
        Fault.NOISY: states == Fault.NOISY,
        Fault.SWAMPED: (tally[FaultCount.HUM] > 0) & (hum_uv > _STRONG_HUM_UV),
        Fault.RAILED: (tally[FaultCount.RAILED] > tally[FaultCount.HUM]) | (states == Fault.RAILED),
        Fault.FLAT: states == Fault.FLAT,
        Fault.UNUSED: quality.unused,
        Fault.MARKED: tally[FaultCount.MARKED] > 0,
    }
    cell: Ints = np.max([where * fault.value for fault, where in holds.items()], axis=0)
    return cell
