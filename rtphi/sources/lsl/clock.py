"""Converts stamps from a sender's clock to this machine's."""

import math
import socket
import time

from rtphi.sources.lsl.discovery import UNREACHABLE
from rtphi.sources.lsl.library import pylsl

PLAUSIBLE_S = 120.0
"""A stamp further than this from now is on some other clock than LSL's."""
UNIX_AGREEMENT_S = 5.0
OFFSET_EVERY_S = 5.0
OTHER_CLOCK_S = 1.0
"""A sender whose offset changes by more than this has restarted on another clock."""


class SenderClock:
    """Tracks the offset that takes one connection's stamps to this machine's clock.

    LSL measures how the sender's LSL clock stands to ours, but some senders stamp in Unix time or
    count from their own start. Those are placed by the wall clock, or by when they arrive.
    """

    def __init__(self, inlet: pylsl.StreamInlet, host: str) -> None:
        self._inlet = inlet
        self._correction_s = 0.0 if host == socket.gethostname() else math.nan
        self._first_lag_s = self._least_lag_s = math.inf
        self.measure()

    def measure(self, wait_s: float = 0.0) -> bool:
        """Fetch LSL's latest clock correction, and return whether there is one."""
        try:
            self._correction_s = self._inlet.time_correction(wait_s)
        except UNREACHABLE:
            return False
        return True

    def await_correction(self, wait_s: float) -> None:
        """Wait for LSL's first measurement of another machine's clock."""
        if math.isnan(self._correction_s):
            self.measure(wait_s)

    def arrived(self, stamp: float) -> None:
        """Note that a sample with this stamp has just come."""
        if math.isfinite(lag_s := pylsl.local_clock() - stamp):
            self._least_lag_s = min(self._least_lag_s, lag_s)
            if self._first_lag_s == math.inf:
                self._first_lag_s = lag_s

    def offset_s(self) -> float:
        """Return the current offset. Call only after a sample has arrived since the last call."""
        self.measure()
        lag_s, self._least_lag_s = self._least_lag_s, math.inf
        known = self.known_offset_s(self._first_lag_s)
        return known if known is not None else lag_s if math.isfinite(lag_s) else 0.0

    def known_offset_s(self, lag_s: float) -> float | None:
        """Return the offset of the LSL or Unix clock if either explains this lag; else None."""
        if abs(lag_s - self._correction_s) < PLAUSIBLE_S:
            return self._correction_s
        unix_s: float = pylsl.local_clock() - time.time()
        return unix_s if abs(lag_s - unix_s) < UNIX_AGREEMENT_S else None
