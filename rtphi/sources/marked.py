"""Which of a source's channels and samples are marked as bad."""

from collections.abc import Iterator

import numpy as np

from rtphi.common.arrays import Bools, Floats
from rtphi.common.words import listed, plain
from rtphi.dsp.electrodes import site_key
from rtphi.settings import Names, Settings
from rtphi.sources.base import Header
from rtphi.sources.layout import Layout

_ROUNDING_S = 1e-6


class MarkedBad:
    """The channels and the periods that a file marks as bad, matched to its EEG channels.

    A mark may name a channel by the file's label, or by any spelling of its settled name.
    """

    def __init__(self, header: Header, layout: Layout, settings: Settings) -> None:
        self._keys = [
            {site_key(name), site_key(header.channels[column].label)}
            for name, column in zip(layout.names, layout.picks, strict=True)
        ]
        honoured = settings.reject_marked
        periods = header.bad_stretches if honoured else ()
        names = header.bad_channels if honoured else ()
        self._starts = np.array([event.stamp for event in periods]) - _ROUNDING_S
        self._ends = self._starts + [event.duration_s for event in periods]
        self._channels = [self.columns(e.channels) if e.channels else None for e in periods]
        self.channels: Names = tuple(np.compress(self.columns(names), layout.names).tolist())
        """The names of the channels that are bad throughout."""
        known = {site_key(c.label) for c in header.channels}.union(*self._keys)
        named = dict.fromkeys((*names, *(name for event in periods for name in event.channels)))
        self.warnings: tuple[str, ...] = ()
        if unknown := [plain(name) for name in named if site_key(name) not in known]:
            self.warnings = (f"Marked as bad, but no channel has that name: {listed(unknown)}.",)
        elif not honoured and (header.bad_stretches or header.bad_channels):
            self.warnings = ("What the file marks as bad is used, since reject_marked is off.",)

    def columns(self, names: Names) -> Bools:
        """Return a mask of the EEG channels that these names refer to."""
        wanted = {site_key(name) for name in names}
        return np.array([bool(keys & wanted) for keys in self._keys])

    def among(self, stamps: Floats) -> Iterator[tuple[int, int, Bools | None]]:
        """Yield the start, end and channel mask (None for all) of each marked run in `stamps`."""
        if not len(self._starts):
            return
        for at in np.flatnonzero((self._starts <= stamps.max()) & (self._ends > stamps.min())):
            if len(
                inside := np.flatnonzero((stamps >= self._starts[at]) & (stamps < self._ends[at]))
            ):
                yield int(inside[0]), int(inside[-1]) + 1, self._channels[at]
