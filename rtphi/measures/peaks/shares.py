"""The shares of the peak ratios that lie at 2:1 and at φ, beside their chance levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter, mul
from typing import Any

import numpy as np

from rtphi.cleaning.signal import CleanSignal, StepResult
from rtphi.common import colors
from rtphi.common.arrays import Floats, Ints
from rtphi.measures.base import (
    Measure,
    MeasureContext,
    SummarySection,
    Timing,
)
from rtphi.measures.figure import (
    PAPERS,
    Figure,
    Readings,
    TrainedValue,
    Witness,
    alike,
    column,
    detail,
    every_channel,
)
from rtphi.measures.peaks.counts import PeakCounts
from rtphi.measures.peaks.lingering import LAGS, STEP_UPDATES, RatioPersistence
from rtphi.measures.peaks.ratio import CHANCE_ERROR, HARMONIC, PHI_BIN, channel_share, design_effect
from rtphi.measures.peaks.rhythms import ALPHA, SHIFTS, THETA, needs_rhythms
from rtphi.stats.estimate import Estimate, share_estimate
from rtphi.stats.sums import Parts, Sums

# Overlapping windows repeat each other. On simulated noise, so much of a window's length passes
# between two ratios that are as good as independent.
_DRAW_SHARE = 0.14
_LEAST_LOCKING = 0.03
_BINS = {"harmonic_fraction": HARMONIC, "phi_fraction": PHI_BIN}


@dataclass(frozen=True, slots=True, eq=False)
class RatioReading:
    """Peak ratios over a span of time, pooled over the good channels."""

    harmonic: Estimate
    phi: Estimate
    histogram: Floats
    """The share of windows at each ratio of `Ratios.bins`."""
    chance_histogram: Floats
    counts: Ints
    """(channels, `Ratios.bins`): the windows behind the shares."""


def _share_at_channels(
    measure: "Ratios", figure: Figure, reading: RatioReading, channels: Ints
) -> TrainedValue | None:
    """Pool the ratios of a protocol's channels. The chance level holds only for all channels."""
    if len(channels) == len(reading.counts):
        return figure.at_channels(reading, channels)
    pooled = reading.counts[channels].sum(axis=0, keepdims=True)
    share = channel_share(pooled, measure.bins, _BINS[figure.label]).item()
    return TrainedValue(share) if pooled.any() else None


def _share_figures(name: str, ratio: str, color: str) -> tuple[Figure, ...]:
    title = name.capitalize()
    share = attrgetter(name)

    def excess(reading: RatioReading) -> float:
        return float(share(reading).value - share(reading).chance)

    def locking(readings: Readings, focus: int) -> float | None:
        return excess(reading) if (reading := readings.get("ratio")) else None

    return (
        Figure(
            f"{name}_fraction",
            f"{title} fraction",
            share,
            form=".1%",
            color=color,
            help=f"The share of peak ratios at {ratio}, over all good channels. Steady peaks sit "
            "at their own chance level: only peaks that move together rise above it.",
            chance=f"{name}_chance",
            limits=(0, 1),
            least_sd=0.02,
            why_not_compared=needs_rhythms(THETA, ALPHA),
            witnesses=(*SHIFTS, Witness(locking, _LEAST_LOCKING)),
            trained_value=_share_at_channels,
        ),
        detail(
            f"{name}_chance",
            f"{title} chance",
            attrgetter(f"{name}.chance"),
            ".1%",
            help=f"The chance level of {name}_fraction.",
        ),
        column(
            f"{name}_excess",
            f"{title} minus its chance",
            excess,
            ".1%",
            compared=True,
        ),
    )


class _RatioSection(SummarySection["Ratios"]):
    """What the summary says of the shares at 2:1 and at φ."""

    has_json = True

    def to_dict(self, reading: RatioReading) -> dict[str, Any]:
        return {
            **reading.harmonic.share_dict("harmonic"),
            **reading.phi.share_dict("phi"),
            "bins": self.measure.bins.tolist(),
            "histogram": reading.histogram.tolist(),
            "chance_histogram": reading.chance_histogram.tolist(),
            **{
                f"channel_{label}": self.context.by_channel(self.measure.by_channel(reading, ratio))
                for label, ratio in _BINS.items()
            },
        }

    def rows(self, reading: RatioReading, focus: int) -> Iterator[tuple[str, str]]:
        yield "Ratio at 2:1", reading.harmonic.share_text()
        yield "Ratio at φ", reading.phi.share_text()


class Ratios(Measure[RatioReading]):
    """Measures how often the ratio of the peaks that `Peaks` finds lies at 2:1 and at φ."""

    name = title = "ratio"
    section = _RatioSection
    figures = alike(
        *_share_figures("harmonic", "2:1", colors.HARMONIC),
        *_share_figures("phi", "φ (1.6)", colors.PHI),
        family=PAPERS,
        trained_sites=every_channel,
    )

    def __init__(self, context: MeasureContext) -> None:
        self._counts = PeakCounts(context)
        self.bins: Floats = self._counts.table.bins
        self._persistence = RatioPersistence(self._counts.table)
        self.timing = Timing(context.settings.peak_window_s, context.settings.ratio_rolling_s)

    def step(self, signal: CleanSignal) -> StepResult | None:
        if not (peaks := signal.result("peaks")):
            return None
        earlier = None
        if signal.updates % STEP_UPDATES == 0:
            windows = (signal.result("peaks", lag) for lag in LAGS)
            earlier = [window and window.detail[0] for window in windows]
        return StepResult(self.parts(peaks.parts[0], peaks.detail[0], earlier))

    def parts(self, counts: Ints, places: Ints, earlier: Sequence[Ints | None] | None) -> Parts:
        """Build what one window adds to the sums, from the output of `PeakCounts.of_window`.

        That is the counts, the numbers of channel pairs in the same bin and in any bin, and the
        parts of `RatioPersistence`. `earlier`, if given, has the places at each of `LAGS`.
        """
        *by_bin, unpaired = np.bincount(places[2], minlength=len(self.bins) + 1).tolist()
        paired = places.shape[1] - unpaired
        persistence = self._persistence
        pairs = np.array([sum(map(mul, by_bin, by_bin)), paired * paired])
        return counts, pairs, persistence.parts(places, earlier) if earlier else persistence.nothing

    def read(self, sums: Sums) -> RatioReading | None:
        table = self._counts.table
        theta, alpha, bins = self._counts.split(sums.totals[0])
        counts = bins[:, :-1].copy()
        pooled = counts.sum(axis=0)
        if not (windows := int(pooled.sum())):
            return None
        histogram = pooled / windows
        chance = table.chance(theta, alpha)
        alike, pairs = (sums.totals[1] - windows).tolist()
        shared = design_effect(1 + pairs / windows, alike / max(pairs, 1), histogram)
        draws = windows / shared / self._counts.windows_per_draw(_DRAW_SHARE)
        draws = min(
            draws, sums.count / max(self._persistence.updates_per_draw(sums.totals[2]), 1e-6)
        )
        harmonic, phi = (
            share_estimate(float(histogram[index]), float(chance[index]), draws, CHANCE_ERROR)
            for index in (table.harmonic_bin, table.phi_bin)
        )
        return RatioReading(harmonic, phi, histogram, chance, counts)

    def by_channel(self, reading: RatioReading, ratio: float) -> Floats:
        """Give for each channel the share of its windows whose alpha peak is `ratio` times theta's.

        It is NaN for a channel that has no window.
        """
        return channel_share(reading.counts, self.bins, ratio)
