"""The measures that can be trained, and the channels that each is read from."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np

from rtphi.arrays import Floats, Ints
from rtphi.engine.electrodes import Electrodes
from rtphi.engine.frame import Frame, Setup
from rtphi.engine.reasons import NO_ROUTE
from rtphi.errors import InputError
from rtphi.measures.ratio import HARMONIC, PHI_BIN
from rtphi.settings import Names

CustomMeasure = Callable[[Frame], float | None]


@dataclass(frozen=True, slots=True)
class Reading:
    """A measure at one update, and its chance level if it has one."""

    value: float
    chance: float | None = None


@dataclass(frozen=True)
class Trainable:
    """`read` takes a frame and the trained channels, and gives None if it has no fresh figure."""

    label: str
    read: Callable[[Frame, Ints], Reading | None]
    usual_sites: Literal["all", "posterior", "routes"]
    least_sd: float
    """A baseline that varies less counts as varying by this, so that a trifle earns nothing."""
    pattern: str
    """How a value is shown."""

    def channels(self, setup: Setup, named: Names) -> Ints:
        """Where the trained channels are. Raises `InputError` if this headset lacks them."""
        if not named and self.usual_sites == "routes":
            named = tuple(site for route in setup.routes.values() for site in route.sites)
            if not named:
                raise InputError(
                    f"This headset cannot train convergence. {NO_ROUTE} Choose another protocol."
                )
        named = named or (setup.pci_sites if self.usual_sites == "posterior" else setup.channels)
        electrodes = Electrodes(setup.channels, located=False)
        return np.unique([electrodes.index(name, "The protocol's channels") for name in named])


def custom(function: CustomMeasure) -> Trainable:
    """A user's function of a frame. None, NaN and infinity mean that it has no figure."""
    label = getattr(function, "__name__", "custom")

    def read(frame: Frame, channels: Ints) -> Reading | None:
        value: object = function(frame)
        if value is None:
            return None
        if not isinstance(value, Real | np.bool_):
            raise InputError(
                f"The measure {label} gave a {type(value).__name__}. Return one number, or None."
            )
        return Reading(float(value)) if math.isfinite(value) else None

    return Trainable(label, read, "all", 1e-12, "{:.3g}")


def _share_at(ratio: float) -> Callable[[Frame, Ints], Reading | None]:
    def read(frame: Frame, channels: Ints) -> Reading | None:
        if not frame.ratios or not (counts := frame.ratios.counts[channels].sum(axis=0)).any():
            return None
        place = int(np.abs(frame.setup.ratio_bins - ratio).argmin())
        # The engine pools its chance level over all channels, so it does not hold for a few.
        pooled = len(channels) == len(frame.setup.channels)
        chance = float(frame.ratios.chance_histogram[place]) if pooled else None
        return Reading(float(counts[place] / counts.sum()), chance)

    return read


def _mean_peak(name: str) -> Callable[[Frame, Ints], Reading | None]:
    def read(frame: Frame, channels: Ints) -> Reading | None:
        if not frame.peaks:
            return None
        values: Floats = getattr(frame.peaks, name)[channels]
        return None if np.isnan(values).all() else Reading(float(np.nanmean(values)))

    return read


def _pci(frame: Frame, channels: Ints) -> Reading | None:
    if not frame.coupling:
        return None
    return Reading(frame.coupling.estimate.value, frame.coupling.estimate.chance)


def _convergence(frame: Frame, channels: Ints) -> Reading | None:
    reading = frame.converging
    # The rolling counts outlast an artefact; only a route with cells adds to them now.
    if not reading or not reading.cells:
        return None
    headline = reading.headline
    for name, route in frame.setup.routes.items():
        if {*route.sites} == {frame.setup.channels[index] for index in channels}:
            if name not in reading.cells:
                return None
            headline = reading.routes[name].headline
    times = headline.times_chance
    return None if times is None else Reading(times, 1.0)


TRAINABLE = {
    "harmonic_fraction": Trainable("2:1 fraction", _share_at(HARMONIC), "all", 0.02, "{:.1%}"),
    "phi_fraction": Trainable("φ fraction", _share_at(PHI_BIN), "all", 0.02, "{:.1%}"),
    "pci": Trainable("PCI", _pci, "posterior", 0.05, "{:+.2f}"),
    "convergence": Trainable("Convergence", _convergence, "routes", 0.02, "{:.2f}×"),
    "alpha_hz": Trainable("Alpha peak", _mean_peak("alpha_hz"), "posterior", 0.05, "{:.1f} Hz"),
    "theta_hz": Trainable("Theta peak", _mean_peak("theta_hz"), "all", 0.05, "{:.1f} Hz"),
    "ratio": Trainable("Peak ratio", _mean_peak("ratio"), "all", 0.02, "{:.2f}"),
}
