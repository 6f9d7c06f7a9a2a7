"""What the engine gives at each update. A figure that cannot be computed is None, never zero."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

from rtphi.arrays import Bools, Complexes, Floats, Ints
from rtphi.measures.estimate import Estimate
from rtphi.settings import Names, Settings

UPDATE_HZ = 10


class ChannelState(IntEnum):
    """Whether a channel is in use, and if not, why."""

    GOOD = 0
    FLAT = 1
    NOISY = 2
    MISSING = 3
    """NaN, or at the rails."""


@dataclass(frozen=True, slots=True)
class Marker:
    """An event, in seconds from the first sample."""

    time_s: float
    text: str


def is_for_programs(marker: Marker) -> bool:
    """A training's rewards and its protocol, which would bury the markers meant for people."""
    return marker.text.startswith(("training/reward_", "training/protocol"))


@dataclass(frozen=True, slots=True)
class Route:
    """A line of electrodes from back to front."""

    sites: Names
    adapted: bool
    """Not the paper's eight sites."""
    laplacian: bool
    distances_m: tuple[float, ...] | None
    """Of each site from the first, along the scalp; None if a position is unknown."""


@dataclass(frozen=True, eq=False)
class Setup:
    """What stays the same from frame to frame: one object for all the frames of an engine."""

    channels: Names
    positions: Floats
    """(channels, 3) unit vectors: x right, y front, z up. NaN where unknown."""
    rate_hz: float
    clean_rate_hz: float
    """The rate of `Frame.clean_uv`."""
    settings: Settings
    peak_grid_hz: Floats
    ratio_bins: Floats
    pci_sites: Names
    pci_grid_hz: Floats
    wavelet_grid_hz: Floats
    routes: Mapping[str, Route]
    """Those of midline, left and right that these electrodes allow."""
    convergence_delay_s: float


@dataclass(frozen=True, slots=True, eq=False)
class QualityReading:
    """Signal quality now. Each array has one entry a channel."""

    states: Ints
    """`ChannelState` values."""
    clean: Bools
    """The channel is good, and its latest peak window has no artefact, loss or gap."""
    noise_uv: Floats
    """The SD outside the alpha band, over the last few seconds."""


@dataclass(frozen=True, slots=True, eq=False)
class PeakReading:
    """The latest window of every channel. NaN where it is left out, or has no peak."""

    amplitude_uv: Floats
    """(channels, `Setup.peak_grid_hz`)."""
    theta_hz: Floats
    alpha_hz: Floats
    ratio: Floats
    theta_steadiness: Estimate | None
    """The share of the focus channel's recent peaks within one hertz. Noise has peaks too: at
    chance, there is no steady rhythm behind the figure."""
    alpha_steadiness: Estimate | None


@dataclass(frozen=True, slots=True, eq=False)
class RatioReading:
    """Peak ratios over a span of time, pooled over the good channels."""

    harmonic: Estimate
    phi: Estimate
    histogram: Floats
    """Shares, by `Setup.ratio_bins`."""
    chance_histogram: Floats
    counts: Ints
    """(channels, `Setup.ratio_bins`): the windows behind the shares."""


@dataclass(frozen=True, slots=True, eq=False)
class PciReading:
    """The Phi Coupling Index over a span of time. Its chance level is the background's PCI."""

    estimate: Estimate
    interval: tuple[float, float] | None
    """95%. None until there are enough segments to have a spread."""
    alpha_only: float
    ratio: float
    theta_centroid_hz: float
    alpha_centroid_hz: float
    boundary_convergence: float
    has_theta_peak: bool
    """Without a theta peak above the aperiodic fit, PCI merely follows the alpha frequency."""
    power: Floats
    """µV²/Hz, by `Setup.pci_grid_hz`."""
    aperiodic: Floats
    clean_fraction: float
    """The share of the sites' segments that were kept."""


@dataclass(frozen=True, slots=True, eq=False)
class RouteReading:
    """Convergence counts of one route over a span of time."""

    headline: Estimate
    """The share of cells that at least half of the sites occupy."""
    size_fraction: Floats
    """Entry k − 1 is the share of cells of size k."""
    size_chance: Floats


@dataclass(frozen=True, slots=True, eq=False)
class RouteCells:
    """One route at one moment, by `Setup.wavelet_grid_hz`."""

    sizes: Ints
    occupied: Bools
    """(sites, rows)."""
    coefficients: Complexes
    """(sites, rows). The angle is the phase: a site that leads has the larger angle."""


@dataclass(frozen=True, slots=True, eq=False)
class ConvergenceReading:
    """Anterior–posterior convergence, which lags by `Setup.convergence_delay_s`."""

    time_s: float
    """The time that it describes."""
    headline: Estimate
    """Pooled over the routes."""
    routes: Mapping[str, RouteReading]
    """Rolling counts of the routes that have any."""
    cells: Mapping[str, RouteCells]
    """The routes that are clean at `time_s`."""


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """One update. `time_s` is its end, in seconds from the first sample, gaps included."""

    time_s: float
    setup: Setup
    focus: int
    """The index of the focus channel."""
    quality: QualityReading
    clean_uv: Floats
    """(samples, channels): what is new since the last frame, filtered and referenced."""
    unfiltered_uv: Floats
    """(samples, channels): the same stretch as it came, at the source's rate."""
    after_gap: bool
    """Signal was lost since the last frame."""
    peaks: PeakReading | None
    ratios: RatioReading | None
    coupling: PciReading | None
    converging: ConvergenceReading | None
    reasons: Mapping[str, str]
    """Why "peaks", "ratio", "pci" or "convergence" is absent, and what helps."""
    markers: tuple[Marker, ...] = ()
    stamp: float | None = None
    """The LSL time of the newest sample, on this machine's clock, where the source is live."""
    extras: Mapping[str, float | None] = field(default_factory=dict)
    """Further figures to publish, such as a training's feedback."""
    withheld: bool = False
    """The measures were taken out, and those of earlier frames are not to be shown either."""

    @property
    def theta_hz(self) -> float | None:
        """The focus channel's theta peak."""
        return self._of_focus(self.peaks.theta_hz) if self.peaks else None

    @property
    def alpha_hz(self) -> float | None:
        """The focus channel's alpha peak."""
        return self._of_focus(self.peaks.alpha_hz) if self.peaks else None

    @property
    def ratio(self) -> float | None:
        """The focus channel's alpha peak over its theta peak, to 0.1."""
        return self._of_focus(self.peaks.ratio) if self.peaks else None

    @property
    def harmonic_fraction(self) -> float | None:
        """The rolling share of ratios at 2.0."""
        return self.ratios.harmonic.value if self.ratios else None

    @property
    def phi_fraction(self) -> float | None:
        """The rolling share of ratios at 1.6."""
        return self.ratios.phi.value if self.ratios else None

    @property
    def pci(self) -> float | None:
        """The rolling Phi Coupling Index."""
        return self.coupling.estimate.value if self.coupling else None

    @property
    def convergence(self) -> float | None:
        """The rolling share of cells with at least half of a route's sites, over its chance."""
        return self.converging.headline.times_chance if self.converging else None

    @property
    def clean_fraction(self) -> float:
        """The share of channels whose latest window is clean."""
        return int(self.quality.clean.sum()) / len(self.quality.clean)

    def _of_focus(self, values: Floats) -> float | None:
        value = float(values[self.focus])
        return value if value == value else None
