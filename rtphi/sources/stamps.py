"""Mends stamps that would mislead: those in another unit, and those that lag and catch up."""

from collections.abc import Iterable
from datetime import UTC, datetime

import numpy as np
from scipy import ndimage

from rtphi.common.arrays import Floats, Ints
from rtphi.sources.timing import JITTER_S, SLOW_CLOCK

UNIX_TIME_S = (9e8, 4e9)
CELL_S = 0.25
LONGEST_LAG_S = 120.0
WANDER = 0.002
"""Lateness that falls more slowly than this, beyond the usual drift, is a clock's own."""

_UNITS = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}


def stamp_unit_s(stamps: Floats, rate_hz: float) -> float:
    """Infer the seconds in one unit of a stream's stamps, from the stamps of its first second."""
    stamps = stamps[: round(rate_hz)]
    if not (lag := len(stamps) // 2) or not np.all(np.abs(stamps) < 1e30):
        return 1.0
    spans = stamps[lag:] - stamps[:-lag]
    per_second = float(np.median(spans)) * rate_hz / lag
    # One long gap stretches those spans too, but it is a single step.
    if np.diff(stamps).max() > 0.9 * np.ptp(stamps):
        return 1.0
    return next((unit_s for unit_s in _UNITS if 0.3 < per_second * unit_s < 3), 1.0)


def stamp_unit_warning(unit_s: float) -> str:
    """Word the warning that stamps are in milli-, micro- or nanoseconds."""
    return f"The time stamps are in {_UNITS[unit_s]}, not in seconds, and are read as such."


def iso_time(text: str) -> datetime | None:
    """Parse an ISO 8601 time, as UTC if it has no zone. Return None if invalid or implausible."""
    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        return None
    return time.replace(tzinfo=time.tzinfo or UTC) if 1970 < time.year < 2100 else None


class Lags:
    """Finds where a file's stamps lag and recover, as when a busy computer stamps on arrival.

    Nothing is lost there, since a loss makes every later sample late. That shows only afterwards,
    so it takes a pass over the whole file's `stamps`, in chunks.
    """

    def __init__(self, stamps: Iterable[Floats], rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._cell = max(round(CELL_S * rate_hz), 1)
        levels: list[float] = []
        rest = np.zeros(0)
        count = 0
        for chunk in stamps:
            late = np.concatenate([rest, chunk - (count + np.arange(len(chunk))) / rate_hz])
            count += len(chunk)
            cells, rest = np.split(late, [len(late) // self._cell * self._cell])
            levels += np.sort(cells.reshape(-1, self._cell))[:, self._cell // 10].tolist()
        self._most_late = np.full(len(levels) + 2, np.inf)
        if levels:
            self._find(np.array(levels))

    def mended(self, stamps: Floats, numbers: Ints) -> Floats:
        """Return the stamps of the samples with these numbers, with the lags taken out."""
        latest: Floats = numbers / self._rate_hz + self._most_late[numbers // self._cell]
        return np.minimum(latest, stamps, out=latest)

    def _find(self, levels: Floats) -> None:
        width = round(LONGEST_LAG_S / CELL_S)
        # A fast clock works off a loss too, so its drift is taken out first.
        earliest = levels[: len(levels) // 8 * 8].reshape(-1, 8).min(axis=1)
        drift = np.median(np.diff(earliest)) / 8 if len(earliest) > 1 else 0.0
        trend = np.clip(drift, -SLOW_CLOCK * CELL_S, 0) * np.arange(len(levels))
        # An opening takes away the peaks that are narrower than that, and leaves steps and slopes.
        padded = np.pad(levels - trend, width, "edge")
        floor = ndimage.grey_opening(padded, width)[width:-width] + trend
        excess = levels - floor
        for (cells,) in ndimage.find_objects(ndimage.label(excess > JITTER_S / 2)[0]):
            if excess[cells].max() > max(JITTER_S, WANDER * len(excess[cells]) * CELL_S):
                around = slice(max(cells.start - 1, 0), min(cells.stop + 1, len(levels)))
                self._most_late[around] = floor[around]
