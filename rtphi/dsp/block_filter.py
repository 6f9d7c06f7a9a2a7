"""A recursive filter applied to a short chunk of samples as a matrix product."""

from functools import lru_cache

import numpy as np
import scipy

from rtphi.common.arrays import Floats


@lru_cache(maxsize=32)
def _matrices_of(design: bytes) -> dict[tuple[int, int, int], Floats]:
    """Give the matrices built so far for one design. They stay out of a filter's saved state."""
    return {}


class BlockFilter:
    """Filters as `sosfilt` does, in a fraction of its time for the chunks of one update.

    The output and the next state are linear in the chunk and the last state. So `sosfilt` is run
    once for each kind of chunk, on unit impulses, and only the rows that decimation keeps are used.
    """

    def __init__(self, sections: Floats, channels: int) -> None:
        self._sections = sections
        self._state: Floats = np.zeros((2 * len(sections), channels))
        self._design = sections.tobytes()

    def __call__(self, chunk: Floats, first: int = 0, step: int = 1) -> Floats:
        """Filter a (samples, channels) chunk, and give every `step`th row from the `first`."""
        matrices = _matrices_of(self._design)
        if (matrix := matrices.get(key := (len(chunk), first, step))) is None:
            matrix = matrices[key] = self._build(*key)
        product: Floats = matrix @ np.concatenate([chunk, self._state])
        # The tiny constant keeps a dead channel from decaying into subnormals, which are slow.
        self._state = product[: len(self._state)] + 1e-30
        return product[len(self._state) :]

    def _build(self, length: int, first: int, step: int) -> Floats:
        """Build the matrix that maps a chunk and the state to the next state, then the output."""
        impulses = np.eye(length + len(self._state))
        states = impulses[length:].reshape(len(self._sections), 2, -1)
        output, states = scipy.signal.sosfilt(self._sections, impulses[:length], axis=0, zi=states)
        return np.vstack([states.reshape(len(self._state), -1), output[first::step]])
