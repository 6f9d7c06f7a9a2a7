"""The figures that leave rtphi at each update, under the same labels in every output."""

from collections.abc import Callable
from operator import attrgetter
from typing import Protocol

import numpy as np

from rtphi.arrays import Floats
from rtphi.engine.frame import Frame
from rtphi.settings import Names

_OF_FRAME = (
    "theta_hz",
    "alpha_hz",
    "ratio",
    "harmonic_fraction",
    "phi_fraction",
    "pci",
    "convergence",
    "clean_fraction",
)
_FIGURES: dict[str, Callable[[Frame], float | None]] = {
    **{label: attrgetter(label) for label in _OF_FRAME},
    "harmonic_chance": lambda f: f.ratios.harmonic.chance if f.ratios else None,
    "phi_chance": lambda f: f.ratios.phi.chance if f.ratios else None,
    "pci_background": lambda f: f.coupling.estimate.chance if f.coupling else None,
    "convergence_fraction": lambda f: f.converging.headline.value if f.converging else None,
    "convergence_chance": lambda f: f.converging.headline.chance if f.converging else None,
}
LABELS: Names = tuple(_FIGURES)


class Output(Protocol):
    """Takes every frame that is played. It raises `InputError` if it cannot go on."""

    def write(self, frame: Frame) -> None: ...

    def close(self) -> None: ...


def published(frame: Frame, extras: Names = ()) -> Floats:
    """The values of `LABELS`, then of those `Frame.extras`, as float32. What is absent is NaN."""
    values = [figure(frame) for figure in _FIGURES.values()]
    with np.errstate(over="ignore"):
        return np.array(values + [frame.extras.get(label) for label in extras], dtype=np.float32)
