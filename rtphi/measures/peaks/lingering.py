"""How long the ratio would linger in one bin if theta and alpha wandered independently.

Two strong rhythms that drift slowly stay at a ratio for seconds, so 10 s hold few independent
draws. Swapping the alpha peaks of two moments keeps each rhythm's pace but undoes any locking: the
two swapped ratios then agree as often as those of unlocked rhythms do.
"""

from collections.abc import Sequence

import numpy as np

from rtphi.common.arrays import Ints
from rtphi.measures.peaks.ratio import RatioTable

LAGS = (3, 6, 12, 24)
"""The time lags, in updates, across which alpha peaks are swapped."""
STEP_UPDATES = 3

# Twice the lags that each stands for, then fitted to simulated rhythms that wander at many paces.
_WEIGHTS = (11.0, 14.0, 10.0, 14.0)


class RatioPersistence:
    """Estimates how long a ratio stays in one bin by chance, by swapping alpha peaks in time."""

    def __init__(self, table: RatioTable) -> None:
        self._bin_of = table.bin_of
        self._bins = len(table.bins)
        self._offsets = (self._bins + 1) * np.arange(2 * len(LAGS)).reshape(2, -1, 1)
        self.nothing: Ints = np.zeros((len(LAGS), 2 * self._bins + 2), np.int64)

    def parts(self, now: Ints, earlier: Sequence[Ints | None]) -> Ints:
        """Build what one window adds to the sums, from the peaks' places now and at each lag.

        Each lag's row has the histograms of both swapped ratios, then the numbers of channel pairs
        with the same swapped ratio and with any.
        """
        before = np.array([0 * now if places is None else places for places in earlier])
        swapped = np.array([self._bin_of[now[0], before[:, 1]], self._bin_of[before[:, 0], now[1]]])
        counts = np.bincount(
            (swapped + self._offsets).ravel(), minlength=self._offsets.size * (self._bins + 1)
        )
        first, second = counts.reshape(2, len(LAGS), -1)[..., :-1]
        in_first, in_second = first.sum(axis=1), second.sum(axis=1)
        pairs = np.vecdot(first, second), in_first * in_second
        return np.column_stack([first * in_second[:, None], second * in_first[:, None], *pairs])

    def updates_per_draw(self, totals: Ints) -> float:
        """Estimate how many updates, of all channels together, are worth one independent draw."""
        first, second = totals[:, : self._bins].astype(float), totals[:, self._bins : -2]
        by_lag = zip(
            _WEIGHTS, np.vecdot(first, second).tolist(), totals[:, -2:].tolist(), strict=True
        )
        updates = 0.0
        for weight, products, (alike, pairs) in by_lag:  # four numbers are quicker without arrays
            if pairs:
                by_luck = products / pairs / pairs
                updates += weight * max((alike / pairs - by_luck) / max(1 - by_luck, 0.05), 0.0)
        return updates
