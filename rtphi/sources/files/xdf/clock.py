"""Converts stamps between a stream's clock and the recorder's, by the recorded clock offsets."""

from collections.abc import Sequence

import numpy as np

from rtphi.common.arrays import Floats, Ints

RESET_S = 1.0
"""Offsets that differ by this much belong to two runs of the sender's clock."""
NEAR_S = 10.0
SMOOTHED_OVER = 12
"""How many offsets (a minute of LabRecorder's) go in a median, which drops delayed ones."""


class Clock:
    """Maps a stream's stamps onto the recorder's clock, by its smoothed clock offsets.

    `offsets` are (position in the file, time on the stream's clock, what to add to that time).
    """

    def __init__(self, offsets: Sequence[tuple[int, float, float]]) -> None:
        table = np.array(offsets or [(0, 0.0, 0.0)], dtype=float)
        values = table[:, 2]
        leaps = np.abs(np.diff(values)) > RESET_S
        strays = leaps[:-1] & leaps[1:] & (np.abs(values[2:] - values[:-2]) <= RESET_S)
        table = np.delete(table, np.flatnonzero(strays) + 1, axis=0)
        resets = (np.abs(np.diff(table[:, 2])) > RESET_S) | (np.diff(table[:, 1]) < -NEAR_S)
        self._runs = np.split(table, np.flatnonzero(resets) + 1)
        self._knots = [
            np.array(
                [
                    np.median(group[:, 1:], axis=0)
                    for group in np.array_split(run, max(1, len(run) // SMOOTHED_OVER))
                ]
            )
            for run in self._runs
        ]

    def synchronised(self, stamps: Floats, positions: Ints) -> Floats:
        """Convert the stamps of samples at these positions in the file to the recorder's clock.

        After a reset, a stamp belongs to the run that covers its time; where several do, as when
        a clock starts from zero twice, to the one that is nearest in the file.
        """
        offsets = np.zeros(len(stamps))
        best = np.full(len(stamps), np.inf)
        for run, knots in zip(self._runs, self._knots, strict=True):
            apart_s = np.maximum(run[0, 1] - stamps, stamps - run[-1, 1]).clip(NEAR_S) - NEAR_S
            apart_bytes = np.maximum(run[0, 0] - positions, positions - run[-1, 0]).clip(0)
            distance = apart_s + apart_bytes * 1e-12
            nearer = distance < best
            best[nearer] = distance[nearer]
            offsets[nearer] = np.interp(stamps[nearer], knots[:, 0], knots[:, 1])
        return stamps + offsets


def onto_stream_clock(times: Floats, offsets: Sequence[tuple[int, float, float]]) -> Floats:
    """Convert times from the recorder's clock to a stream's, which must never have been reset."""
    table = np.array(offsets or [(0, 0.0, 0.0)], dtype=float)
    recorder_times = np.maximum.accumulate(table[:, 1] + table[:, 2])
    moved: Floats = times - np.interp(times, recorder_times, table[:, 2])
    return moved
