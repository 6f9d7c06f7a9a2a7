"""Reference, interpolation and Laplacian as matrices, for one set of bad channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.dsp import scalp
from rtphi.dsp.electrodes import Electrodes

_HEAVY_REFERENCE_CHANNELS = 9


@dataclass(frozen=True, eq=False)
class SpatialMaps:
    """The reference and the Laplacian, which multiply unreferenced (samples, channels) signal."""

    referenced: Floats
    """The (channels, channels) reference matrix, with the bad sites of a cap interpolated."""
    laplacian: Floats | None
    """The (channels, channels) Laplacian. None without a cap, or when too little of it is good."""
    good: Bools
    """Channels that carry a signal of their own."""
    repaired: Bools
    heavy_reference: Ints
    """Channels that weigh so much in the reference that a loss in one spoils all the others."""

    @cached_property
    def working(self) -> Bools:
        """The channels that are good, or repaired from their neighbours."""
        working = self.good | self.repaired
        working.flags.writeable = False  # the measures share it
        return working

    def after(self, matrix: Floats) -> "SpatialMaps":
        """Give maps that first apply `matrix` to the unreferenced signal, and then these maps."""
        laplacian = None if self.laplacian is None else matrix @ self.laplacian
        return replace(self, referenced=matrix @ self.referenced, laplacian=laplacian)


def reference_matrix(reference: Sequence[int], bad: Bools) -> Floats:
    """Build the re-referencing matrix from the good reference channels; the identity if none is."""
    members = [index for index in reference if not bad[index]]
    referenced = np.eye(len(bad))
    referenced[members] -= 1 / max(len(members), 1)
    return referenced


def spatial_maps(electrodes: Electrodes, reference: Sequence[int], bad: Bools) -> SpatialMaps:
    """Build the reference, interpolation and Laplacian matrices for this set of bad channels."""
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
