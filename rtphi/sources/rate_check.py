"""Notices a source that delivers more or fewer samples a second than it says."""

from collections.abc import Iterator

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.sources.timing import CLOCK_RESET_S, Segment

TOLERANCE = 0.02
SPAN_S = 7.0
SHORTEST_SPAN_S = 3.0
OUTAGE_S = 1.0
"""A longer gap is an event of its own, and no part of a steady loss."""
STEADY_GAPS = 4
HEAVY_LOSS = 0.06
"""From here on, a rate that is stated too high shows as small gaps and no longer as drift."""
_CELLS = 4


class RateCheck:
    """Judges the rate over each span of a few seconds, by the stamps alone.

    A wrong rate and a steady loss look alike, and either moves every frequency. Figures are
    withheld for both, unless the user vouches for the rate.
    """

    def __init__(self, rate_hz: float, vouched: bool) -> None:
        self._rate_hz = rate_hz
        self._vouched = vouched
        self._spans = self._doubted_spans = 0
        self._warning = ""
        self.doubt = ""
        """The reason why figures are withheld now; empty if they are not."""
        self._begin_span()

    @property
    def mostly_doubted(self) -> bool:
        """Whether the figures of the whole run must be withheld."""
        return self._doubted_spans > 0 and 2 * self._doubted_spans >= self._spans

    @property
    def warnings(self) -> tuple[str, ...]:
        """The latest warning about the rate, if there has been one."""
        if self._doubted_spans and not self.mostly_doubted and not self.doubt:
            return (f"For a part of the run: {self._warning}",)
        return (self._warning,) if self._warning else ()

    def split(self, segment: Segment) -> Iterator[Segment]:
        """Check a segment's rate, and yield it in pieces that end where a judged span ends.

        While the caller holds a piece, `doubt` applies to that piece's samples.
        """
        samples, stamps, lost_s = segment.samples, segment.stamps, segment.lost_s
        if lost_s is not None and self._count:
            self._note_gap(lost_s, float(stamps[0]))
        while len(stamps):
            if not self._count:
                self._origin = float(stamps[0])
            room = round(2 * SPAN_S * self._rate_hz) - self._count
            elapsed = stamps[:room] - self._origin
            over = elapsed >= SPAN_S
            full = bool(over.any())
            count = int(over.argmax()) + 1 if full else len(elapsed)
            self._times.append(elapsed[:count] - self._lost_s)
            self._count += count
            self._last_stamp = float(stamps[count - 1])
            yield Segment(samples[:count], stamps[:count], lost_s)
            samples, stamps, lost_s = samples[count:], stamps[count:], None
            if full or count == room:
                self._judge()

    def finish(self) -> None:
        """Judge a run that was shorter than one span, if it is long enough for that."""
        if not self._spans and self._last_stamp - self._origin >= SHORTEST_SPAN_S:
            self._judge()

    def _begin_span(self) -> None:
        self._times: list[Floats] = []
        self._count = self._gaps = 0
        self._origin = self._last_stamp = self._lost_s = 0.0

    def _note_gap(self, lost_s: float, stamp: float) -> None:
        if stamp < self._last_stamp - CLOCK_RESET_S:
            self._begin_span()
        elif lost_s > OUTAGE_S:
            self._origin += lost_s
        else:
            self._gaps += 1
            self._lost_s += lost_s

    def _judge(self) -> None:
        times, gaps, lost_s = np.concatenate(self._times), self._gaps, self._lost_s
        self._begin_span()
        size = len(times) // _CELLS
        if not size or times[-1] <= 0:
            return
        late = (times - np.arange(len(times)) / self._rate_hz)[: size * _CELLS]
        # The earliest samples of a cell are those that bursts delay least.
        levels = np.sort(late.reshape(_CELLS, size))[:, size // 10]
        drifts = np.diff(levels) * self._rate_hz / size
        # The median discounts a backlog sent at once; the mean, the noise of jitter.
        drift = min(float(np.median(drifts)), float(drifts.mean()), key=abs)
        received_s = len(times) / self._rate_hz * max(1 + drift, 1e-3)
        steady = gaps >= STEADY_GAPS
        lost_share = lost_s / (received_s + lost_s) if steady else 0.0
        off_rate = abs(len(times) / received_s / self._rate_hz - 1) > TOLERANCE
        self._spans += 1
        self.doubt = ""
        if off_rate or steady:
            spacing_s = float(np.polyfit(np.arange(len(times)), times, 1)[0])
            delivered_hz = (1 - lost_share) / max(spacing_s, 1e-9)
            heavy = delivered_hz < (1 - HEAVY_LOSS) * self._rate_hz
            withhold = (off_rate or heavy) and not self._vouched
            complaint = self._complaint(delivered_hz, withhold)
            if withhold:
                self.doubt = complaint
                self._doubted_spans += 1
            if withhold or not self._doubted_spans:
                self._warning = complaint

    def _complaint(self, delivered_hz: float, withhold: bool) -> str:
        return (
            f"The sampling rate is said to be {self._rate_hz:g} Hz, but {delivered_hz:.0f} samples "
            f"a second arrive{', so figures are withheld' if withhold else ''}. The cause is a "
            "wrong rate (state the true one with --rate) or a steady loss of samples (check the "
            "wireless link and the battery)."
        )
