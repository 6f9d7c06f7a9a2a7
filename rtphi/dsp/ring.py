"""A ring buffer that keeps the newest samples of a signal."""

import numpy as np

from rtphi.common.arrays import Floats


class RingBuffer:
    """The newest `length` rows of a signal as one contiguous view. It starts as zeros."""

    def __init__(self, length: int, width: int) -> None:
        self.length = length
        # Twice the room, so that the rows move back only once per length.
        self._rows = np.zeros((2 * length, width), np.float32)
        self._end = length

    def append(self, rows: Floats) -> None:
        """Add at most `length` rows."""
        if self._end + len(rows) > len(self._rows):
            self._rows[: self.length] = self.last(self.length)
            self._end = self.length
        self._rows[self._end : self._end + len(rows)] = rows
        self._end += len(rows)

    def last(self, count: int) -> Floats:
        """Give a view of the newest `count` rows, valid until the next `append`."""
        return self._rows[self._end - count : self._end]
