"""Reference, interpolation and Laplacian as matrices, for one set of bad channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.dsp import scalp
from rtphi.dsp.electrodes import Electrodes

_HEAVY_REFERENCE_CHANNELS = 9


@dataclass(frozen=True, eq=False)
class SpatialMaps:
    """Each matrix multiplies (samples, channels) of unreferenced signal from the right."""

    referenced: Floats
    """(channels, channels), with the bad sites of a cap interpolated."""
    laplacian: Floats | None
    """(channels, channels). None without a cap, or when too little of it is good."""
    good: Bools
    """Channels that carry a signal of their own."""
    repaired: Bools
    heavy_reference: Ints
    """Channels that weigh so much in the reference that a loss in one spoils all the others."""

    def after(self, matrix: Floats) -> "SpatialMaps":
        """With this map of the unreferenced signal ahead of each."""
        laplacian = None if self.laplacian is None else matrix @ self.laplacian
        return replace(self, referenced=matrix @ self.referenced, laplacian=laplacian)


def reference_matrix(reference: Sequence[int], bad: Bools) -> Floats:
    """Bad channels leave the reference; if all do, it is as recorded."""
    members = [index for index in reference if not bad[index]]
    referenced = np.eye(len(bad))
    referenced[members] -= 1 / max(len(members), 1)
    return referenced


def spatial_maps(electrodes: Electrodes, reference: Sequence[int], bad: Bools) -> SpatialMaps:
    """The maps with these channels bad."""
    count = len(bad)
    members = np.array([index for index in reference if not bad[index]], int)
    referenced = reference_matrix(reference, bad)
    good = ~bad & referenced.any(axis=0)  # a lone reference channel is left with zeros
    repaired = np.zeros(count, bool)
    laplacian = None
    cap = electrodes.located
    if electrodes.is_cap and bad[cap].mean() <= 0.5:
        names = tuple(electrodes.names[index] for index in cap)
        repaired[cap] = bad[cap]
        if repaired.any():
            broken = tuple(electrodes.names[index] for index in np.flatnonzero(repaired))
            referenced[:, cap] = referenced[:, cap] @ scalp.interpolation_matrix(names, broken).T
        laplacian = np.zeros((count, count), np.float32)
        laplacian[:, cap] = referenced[:, cap] @ scalp.laplacian_matrix(names).T
    heavy = members if len(members) <= _HEAVY_REFERENCE_CHANNELS else members[:0]
    return SpatialMaps(referenced.astype(np.float32), laplacian, good, repaired, heavy)
