"""What the engine gives at each update. A figure that cannot be computed is None, never zero."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rtphi.cleaning.cleaner import QualityReading
from rtphi.common.arrays import Floats
from rtphi.common.markers import Marker
from rtphi.common.words import count, number, plain
from rtphi.dsp.spatial import SpatialMaps
from rtphi.measures.convergence.measure import ConvergenceReading
from rtphi.measures.pci.measure import PciReading
from rtphi.measures.peaks.measure import PeakReading
from rtphi.measures.peaks.shares import RatioReading
from rtphi.measures.quality import QUALITY, quality_only
from rtphi.measures.registry import published_labels
from rtphi.results.setup import Setup
from rtphi.stats.sums import Parts


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Frame:
    """One update, of which there are ten a second.

    Attributes
    ----------
    time_s : float
        The end of the update, in seconds from the first sample, gaps included.
    figures : dict
        Every published figure by its label, a user's too; None where it is absent.
    theta_hz, alpha_hz, ratio, harmonic_fraction, phi_fraction, pci, convergence, clean_fraction
        Those of `figures`.
    markers : tuple
        Those since the last frame, each with `time_s` and `text`.
    condition : str
        The condition that holds now, if any.
    reasons : dict
        Why a measure is absent, and what helps.
    clean_uv : array of shape (samples, channels)
        The new samples, filtered and referenced, at `setup.clean_rate_hz`.
    withheld : bool
        The measures are kept back: the run is blinded, or the stream's rate is in doubt.
    extras : dict
        In a training, `feedback` and `reward`.

    Examples
    --------
    >>> with rtphi.replay("recordings/simulated-example.xdf", speed=0, seconds=5) as monitor:
    ...     *_, frame = monitor
    >>> frame.time_s, frame.figures["alpha_hz"] == frame.alpha_hz
    (5.0, True)
    """

    time_s: float
    setup: Setup
    focus: int
    """The index of the focus channel."""
    readings: Mapping[str, Any]
    """The current reading of each measure that has one, by the measure's name."""
    reasons: Mapping[str, str]
    parts: Mapping[str, Parts]
    """What this update added to each measure's sums."""
    clean_uv: Floats
    unfiltered_uv: Floats
    """The update's (samples, channels) before filtering, at the source's rate."""
    gaps: Mapping[int, float]
    """The seconds that were lost before a row of `unfiltered_uv`."""
    spatial: SpatialMaps
    """The reference, and the channels that are in it."""
    blinks: str = ""
    """A sentence on whether blinks are being removed; empty unless that is asked for."""
    with_blinks_uv: Floats | None = None
    """`clean_uv` with its blinks left in; None while none are removed."""
    markers: tuple[Marker, ...] = ()
    condition: str = ""
    """The condition that holds now; several are joined by " + "."""
    stamp: float | None = None
    """The LSL time of the newest sample, on this machine's clock, where the source is live."""
    extras: Mapping[str, float | None] = field(default_factory=dict)
    withheld: bool = False

    def __repr__(self) -> str:
        setup = self.setup
        lines = [
            f"Frame at {self.time_s:.1f} s: {count(len(setup.channels), 'channel')}, "
            f"{self.clean_fraction:.0%} clean, focus {plain(setup.channels[self.focus])}"
        ]
        for name, measure in setup.measures.items():
            values = [
                f"{f.label} {f.text(self.number(f.label))}" for f in measure.figures if f.shown
            ]
            if values:
                absent = f"no {measure.title}: {self.reasons.get(name)}"
                lines.append(", ".join(values) if name in self.readings else absent)
        if self.extras:
            lines.append(", ".join(f"{label} {number(v)}" for label, v in self.extras.items()))
        return "\n  ".join(lines)

    @property
    def after_gap(self) -> bool:
        """Whether signal was lost since the last frame."""
        return bool(self.gaps)

    @property
    def figures(self) -> dict[str, float | None]:
        setup, extras = self.setup, self.extras
        labels = published_labels(setup.figures, extras) if extras else setup.published
        return {label: extras[label] if label in extras else self.number(label) for label in labels}

    def number(self, label: str) -> float | None:
        """Give the value of the figure with this label, or None if it is absent."""
        figure = self.setup.figures[label]
        return figure.number(self.readings.get(figure.measure), self.focus)

    def without_measures(self, why: str) -> "Frame":
        """Give a copy with only the signal's quality. Views then hide earlier measures too."""
        readings = quality_only(self.readings)
        reasons = dict.fromkeys(self.setup.measures, why)
        parts = quality_only(self.parts)
        return replace(self, readings=readings, reasons=reasons, parts=parts, withheld=True)

    @property
    def quality(self) -> QualityReading:
        reading: QualityReading = self.readings[QUALITY]
        return reading

    @property
    def peaks(self) -> PeakReading | None:
        return self.readings.get("peaks")

    @property
    def ratios(self) -> RatioReading | None:
        return self.readings.get("ratio")

    @property
    def coupling(self) -> PciReading | None:
        return self.readings.get("pci")

    @property
    def converging(self) -> ConvergenceReading | None:
        return self.readings.get("convergence")

    @property
    def theta_hz(self) -> float | None:
        return self.number("theta_hz")

    @property
    def alpha_hz(self) -> float | None:
        return self.number("alpha_hz")

    @property
    def ratio(self) -> float | None:
        return self.number("ratio")

    @property
    def harmonic_fraction(self) -> float | None:
        return self.number("harmonic_fraction")

    @property
    def phi_fraction(self) -> float | None:
        return self.number("phi_fraction")

    @property
    def pci(self) -> float | None:
        return self.number("pci")

    @property
    def convergence(self) -> float | None:
        return self.number("convergence")

    @property
    def clean_fraction(self) -> float:
        return self.quality.clean_fraction


@dataclass(frozen=True, slots=True, eq=False)
class PendingSamples:
    """The samples that have come since the last frame, for feedback that cannot wait.

    Each attribute is the beginning of the next frame's attribute of that name.
    """

    setup: Setup
    unfiltered_uv: Floats
    gaps: Mapping[int, float]
    stamp: float | None = None
