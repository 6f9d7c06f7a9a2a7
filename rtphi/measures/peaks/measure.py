"""The theta and alpha peaks of every channel, ten times a second."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from rtphi.cleaning.signal import CleanSignal, StepResult
from rtphi.common import colors
from rtphi.common.arrays import Floats, Ints
from rtphi.measures.base import (
    Measure,
    MeasureContext,
    RollingState,
    SummarySection,
    Timing,
)
from rtphi.measures.figure import PAPERS, Figure, Remark, alike, every_channel
from rtphi.measures.pci.sites import posterior_sites
from rtphi.measures.peaks.counts import PeakCounts
from rtphi.measures.peaks.formula import densest_share, noise_peaks, steadiness
from rtphi.measures.peaks.rhythms import ALPHA, SHIFTS, THETA, needs_rhythms
from rtphi.measures.peaks.shares import Ratios
from rtphi.settings import Names
from rtphi.stats.estimate import Estimate
from rtphi.stats.sums import Sums

# Overlapping windows repeat each other. On simulated noise, so much of a window's length passes
# between two peaks that are as good as independent.
_DRAW_SHARE = 0.3


@dataclass(frozen=True, slots=True, eq=False)
class PeakReading:
    """Each channel's peaks in the latest window. NaN where it is rejected, or has no peak."""

    amplitude_uv: Floats
    """The amplitude spectra, as (channels, `Peaks.grid_hz`)."""
    theta_hz: Floats
    alpha_hz: Floats
    ratio: Floats
    focus: int
    focus_counts: tuple[Ints, Ints]
    """The counts of the focus channel's recent theta and alpha peaks, by place in the band."""
    noise_shares: tuple[float, float]
    windows_per_draw: float

    @property
    def by_channel(self) -> tuple[Floats, Floats, Floats]:
        return self.theta_hz, self.alpha_hz, self.ratio

    def steadiness(self, band: int) -> Estimate | None:
        """Give the share of the focus channel's recent theta (0) or alpha (1) peaks within 1 Hz.

        Noise has peaks too: at chance, there is no steady rhythm behind the figure.
        """
        return steadiness(self.focus_counts[band], self.noise_shares[band], self.windows_per_draw)


@dataclass(frozen=True, eq=False)
class PeakSummary:
    """Mean peaks of the clean windows that have both: pooled, and by channel or NaN."""

    theta_hz: float
    alpha_hz: float
    no_peak_fraction: float
    by_channel: tuple[Floats, Floats, Floats]
    """Each channel's mean theta peak, alpha peak and peak ratio."""
    counts: tuple[Ints, Ints]
    """The counts of the theta and of the alpha peaks, as (channels, places in the band)."""
    tenths: tuple[Ints, Ints]
    """The frequency of each of those places, in tenths of a hertz."""
    noise_shares: tuple[float, float]
    windows_per_draw: float

    def is_steady(self, band: int, channel: int) -> bool:
        """Tell whether a channel's theta (0) or alpha (1) peaks lie closer than those of noise."""
        counts = self.counts[band][channel]
        found = steadiness(counts, self.noise_shares[band], self.windows_per_draw)
        return found is not None and found.verdict == "above chance"


def _steady(*bands: int, yes: str, no: str) -> Callable[[PeakReading | PeakSummary, int], Remark]:
    def says(reading: PeakReading | PeakSummary, focus: int) -> Remark:
        if isinstance(reading, PeakSummary):
            return Remark("on average")
        found = [reading.steadiness(band) for band in bands]
        if focus != reading.focus or None in found:
            return Remark("too soon to tell", stands_out=False)
        steady = all(each and each.verdict == "above chance" for each in found)
        return Remark(yes if steady else no, steady)

    return says


def _back_of_head(context: MeasureContext) -> Names:
    sites = posterior_sites(context.electrodes, context.settings.pci_sites)
    return tuple(context.channels[site] for site in sites)


def _peak(band: int, name: str, color: str) -> Figure:
    return Figure(
        f"{name}_hz",
        f"{name.capitalize()} peak",
        lambda reading: reading.by_channel[band],
        "Hz",
        ".1f",
        color,
        f"The focus channel's highest {name} peak. Noise has peaks too: a rhythm is steady when "
        "more of its recent peaks lie within one hertz than those of noise do.",
        pooled=attrgetter(f"{name}_hz"),
        says=_steady(band, yes="a steady rhythm", no="no steady rhythm"),
        least_sd=0.05,
        why_not_compared=needs_rhythms(band),
        witnesses=(SHIFTS[band],),
        trained_sites=_back_of_head if name == "alpha" else every_channel,
    )


class _PeaksSection(SummarySection["Peaks"]):
    """What the summary says of the mean peaks."""

    has_json = True

    def to_dict(self, reading: PeakSummary) -> dict[str, Any]:
        return {
            "theta_hz": reading.theta_hz,
            "alpha_hz": reading.alpha_hz,
            "no_peak_fraction": reading.no_peak_fraction,
            "channel_theta_hz": self.context.by_channel(reading.by_channel[0]),
            "channel_alpha_hz": self.context.by_channel(reading.by_channel[1]),
        }

    def rows(self, reading: PeakSummary, focus: int) -> Iterator[tuple[str, str]]:
        yield "Mean peaks", f"theta {reading.theta_hz:.2f} Hz, alpha {reading.alpha_hz:.2f} Hz"


class Peaks(Measure[PeakSummary]):
    """Finds the theta and alpha peaks. A frame has the latest window's, a summary the means."""

    name = title = "peaks"
    section = _PeaksSection
    figures = alike(
        _peak(THETA, "theta", colors.THETA),
        _peak(ALPHA, "alpha", colors.ALPHA),
        Figure(
            "ratio",
            "Peak ratio",
            lambda reading: reading.by_channel[2],
            form=".1f",
            help="The focus channel's alpha peak over its theta peak.",
            compared=False,
            says=_steady(THETA, ALPHA, yes="two steady rhythms", no="no two steady rhythms"),
            least_sd=0.02,
            why_not_compared=needs_rhythms(THETA, ALPHA),
            witnesses=SHIFTS,
            trained_sites=every_channel,
        ),
        family=PAPERS,
    )

    def __init__(self, context: MeasureContext) -> None:
        self.counts = PeakCounts(context)
        bands = self.counts.bands
        self.grid_hz: Floats = bands.grid_hz
        self.timing = Timing(bands.window_s, context.settings.ratio_rolling_s, shows_latest=True)
        self.kernel = bands.kernel(context.clean_rate_hz)
        theta, alpha = (densest_share(np.bincount(places)) for places in noise_peaks(bands)[1])
        self._noise = (theta, alpha), self.counts.windows_per_draw(_DRAW_SHARE)

    def step(self, signal: CleanSignal) -> StepResult | None:
        clean = signal.clean(self.timing.window_updates)
        if not np.count_nonzero(clean):
            return None
        amplitude = np.abs(self.kernel(signal.channels(self.kernel.samples)))
        counts, places = self.counts.of_window(*self.counts.bands.find(amplitude), clean)
        return StepResult((counts,), (places, amplitude, clean))

    def read(self, sums: Sums) -> PeakSummary | None:
        theta, alpha, bins = self.counts.split(sums.totals[0])
        paired = theta.sum(axis=1)
        if not paired.any():
            return None
        bands = self.counts.bands
        windows = np.where(paired, paired, np.nan)
        theta_sums, alpha_sums = theta @ bands.theta_tenths / 10, alpha @ bands.alpha_tenths / 10
        ratio_sums = bins[:, :-1] @ self.counts.table.bins
        return PeakSummary(
            theta_hz=float(theta_sums.sum() / paired.sum()),
            alpha_hz=float(alpha_sums.sum() / paired.sum()),
            no_peak_fraction=float(1 - paired.sum() / bins.sum()),
            by_channel=(theta_sums / windows, alpha_sums / windows, ratio_sums / windows),
            counts=(theta.copy(), alpha.copy()),
            tenths=(bands.theta_tenths, bands.alpha_tenths),
            noise_shares=self._noise[0],
            windows_per_draw=self._noise[1],
        )

    def current(self, state: RollingState, focus: int) -> PeakReading | None:
        if not state.latest:
            return None
        places, amplitude, clean = state.latest.detail
        if np.count_nonzero(clean) < len(clean):
            amplitude[~clean] = np.nan
        theta_hz, alpha_hz, ratio = (v[p] for v, p in zip(self.counts.values, places, strict=True))
        theta, alpha, _ = self.counts.split(state.recent.totals[0][focus].copy())
        return PeakReading(
            amplitude, theta_hz, alpha_hz, ratio, focus, (theta, alpha), *self._noise
        )


MEASURES = (Peaks, Ratios)
