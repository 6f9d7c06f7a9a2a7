"""The figures of a whole run, and their JSON form."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from rtphi.arrays import Floats
from rtphi.engine.frame import PciReading, RatioReading, RouteReading, Setup
from rtphi.measures.estimate import Estimate
from rtphi.measures.ratio import HARMONIC, PHI_BIN, channel_share
from rtphi.settings import ROUTES, Names

FORMAT = 1


@dataclass(frozen=True)
class SourceSummary:
    """What was received. `samples` and `seconds` leave out what was lost."""

    name: str
    rate_hz: float
    channels: Names
    ignored: Names
    samples: int
    seconds: float
    gaps: int
    markers: int


@dataclass(frozen=True, eq=False)
class QualitySummary:
    """How much of the signal was used."""

    clean_fraction: float | None
    """The share of all channels' peak windows that were clean; None before the first window."""
    bad_channels: Names
    channel_clean_fraction: Floats


@dataclass(frozen=True, eq=False)
class PeakSummary:
    """Mean peaks of the clean windows, pooled and by channel (NaN where a channel has none)."""

    theta_hz: float
    alpha_hz: float
    no_peak_fraction: float
    channel_theta_hz: Floats
    channel_alpha_hz: Floats


@dataclass(frozen=True, eq=False)
class Summary:
    """A whole run. A measure that cannot be computed is None, with the reason in `warnings`."""

    source: SourceSummary
    setup: Setup
    quality: QualitySummary
    peaks: PeakSummary | None
    ratio: RatioReading | None
    pci: PciReading | None
    convergence: Mapping[str, RouteReading]
    """The routes that have counts."""
    warnings: tuple[str, ...]
    extras: Mapping[str, Any] = field(default_factory=dict)
    """Further sections of plain JSON values, such as "training"."""

    def to_dict(self) -> dict[str, Any]:
        """The summary as values that strict JSON can hold."""
        names = {"channels": list(self.source.channels), "ignored": list(self.source.ignored)}
        return {
            "format": FORMAT,
            "source": asdict(self.source) | names,
            "settings": self.setup.settings.to_dict(),
            "quality": {
                "clean_fraction": self.quality.clean_fraction,
                "bad_channels": list(self.quality.bad_channels),
            },
            "peaks": self.peaks and self._peaks(self.peaks),
            "ratio": self.ratio and self._ratio(self.ratio),
            "pci": self.pci and self._pci(self.pci),
            "convergence": {name: self._route(name) for name in ROUTES}
            if self.convergence
            else None,
            "warnings": list(self.warnings),
            **self.extras,
        }

    def _by_channel(self, values: Floats) -> dict[str, float | None]:
        pairs = zip(self.source.channels, values.tolist(), strict=True)
        return {name: value if value == value else None for name, value in pairs}

    def _peaks(self, peaks: PeakSummary) -> dict[str, Any]:
        return {
            "theta_hz": peaks.theta_hz,
            "alpha_hz": peaks.alpha_hz,
            "no_peak_fraction": peaks.no_peak_fraction,
            "channel_theta_hz": self._by_channel(peaks.channel_theta_hz),
            "channel_alpha_hz": self._by_channel(peaks.channel_alpha_hz),
        }

    def _ratio(self, ratio: RatioReading) -> dict[str, Any]:
        bins = self.setup.ratio_bins
        return {
            **_share("harmonic", ratio.harmonic),
            **_share("phi", ratio.phi),
            "bins": bins.tolist(),
            "histogram": ratio.histogram.tolist(),
            "chance_histogram": ratio.chance_histogram.tolist(),
            "channel_harmonic_fraction": self._by_channel(
                channel_share(ratio.counts, bins, HARMONIC)
            ),
            "channel_phi_fraction": self._by_channel(channel_share(ratio.counts, bins, PHI_BIN)),
        }

    def _pci(self, pci: PciReading) -> dict[str, Any]:
        return {
            "value": pci.estimate.value,
            "interval": pci.interval and list(pci.interval),
            "background": pci.estimate.chance,
            "background_band": [pci.estimate.low, pci.estimate.high],
            "alpha_only": pci.alpha_only,
            "ratio": pci.ratio,
            "sites": list(self.setup.pci_sites),
            "theta_centroid_hz": pci.theta_centroid_hz,
            "alpha_centroid_hz": pci.alpha_centroid_hz,
            "boundary_convergence": pci.boundary_convergence,
            "has_theta_peak": pci.has_theta_peak,
            "clean_fraction": pci.clean_fraction,
        }

    def _route(self, name: str) -> dict[str, Any] | None:
        if name not in self.convergence:
            return None
        route, counts = self.setup.routes[name], self.convergence[name]
        return {
            "sites": list(route.sites),
            "adapted": route.adapted,
            "laplacian": route.laplacian,
            "size_fraction": counts.size_fraction.tolist(),
            "size_chance": counts.size_chance.tolist(),
            **_share("headline", counts.headline),
        }


def _share(name: str, share: Estimate) -> dict[str, Any]:
    return {
        f"{name}_fraction": share.value,
        f"{name}_chance": share.chance,
        f"{name}_band": [share.low, share.high],
    }
