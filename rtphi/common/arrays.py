"""Short names for array types, and the runs in an array of truth values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complexfloating[Any, Any]]


def runs(holds: Bools) -> list[slice]:
    """Give a slice for each run of true values."""
    padded = np.zeros(len(holds) + 2, bool)
    padded[1:-1] = holds
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(map(slice, edges[::2], edges[1::2]))
