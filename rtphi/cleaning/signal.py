"""The last seconds of cleaned signal, from which every measure takes its window."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.common.arrays import Bools, Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.dsp.ring import RingBuffer
from rtphi.dsp.spatial import SpatialMaps

KEPT_RESULTS = 3 * UPDATE_HZ + 1

Derivation = Callable[[SpatialMaps], Floats | None]


class StepResult(NamedTuple):
    """What a measure found in one window."""

    parts: Sequence[NDArray[Any]]
    """The arrays that are added up over windows. Their shapes are the same each time."""
    detail: Any = None
    """Anything more that a frame is to show of this window alone."""


class CleanSignal:
    """Holds the recent signal in µV, and tells which of its channels may be used.

    The unreferenced samples are kept too. When the bad channels change, the whole past is
    referenced anew from them, so that no window has a step in it.
    """

    def __init__(
        self, first: CleanUpdate, samples: int, updates: int, derivations: Mapping[str, Derivation]
    ) -> None:
        """Make room for so many samples and updates, of which `first` is to be appended next.

        `derivations` are the measures' `derive`, by name.
        """
        self._derivations = derivations
        self._channels = first.unreferenced_uv.shape[1]
        self._use_maps(first.spatial)
        self._unreferenced = RingBuffer(samples, self._channels)
        self._mapped = RingBuffer(samples, self._matrix.shape[1])
        self._results: deque[dict[str, StepResult | None]] = deque(maxlen=KEPT_RESULTS)
        self._rejected: deque[tuple[int, Bools]] = deque(maxlen=updates)
        self._newest = first
        self.updates = first.number - 1
        """The number of the newest update, from 1."""

    @property
    def working(self) -> Bools:
        """The channels that are good, or repaired from their neighbours."""
        return self._spatial.working

    def channels(self, count: int) -> Floats:
        """Give the newest (count, channels), referenced. The array is a view: do not change it."""
        return self._mapped.last(count)[:, : self._channels]

    def derived(self, name: str, count: int) -> tuple[Floats, Bools]:
        """Give the newest samples through a measure's own matrix, and its columns in use."""
        columns, in_use = self._columns[name]
        return self._mapped.last(count)[:, columns], in_use

    def clean(self, updates: int) -> Bools:
        """Tell which channels are good, and have had no artefact or loss for so many updates."""
        return self._newest.rejections.spared(self._spatial.good, self.updates - updates)

    def usable(self, updates: int) -> Bools:
        """Tell which channels are `clean` for so many updates, counting repaired ones too."""
        return self._newest.rejections.spared(self.working, self.updates - updates)

    def has_blink(self, updates: int) -> bool:
        """Tell whether a blink, or its tail, lies in so many updates and is to be left out."""
        return self._newest.blink_until > self.updates - updates

    def rejected(self, updates: int) -> Bools:
        """Give (updates, channels), oldest first: true where the recent signal may not be used."""
        first = self.updates - updates + 1
        rejected = np.tile(~self.working, (updates, 1))
        rejected[: max(self._newest.rejections.all_until + 1 - first, 0)] = True
        for number, channels in self._rejected:
            if number >= first:
                rejected[number - first] |= channels
        return rejected

    def result(self, name: str, ago: int = 0) -> StepResult | None:
        """Give what a measure found so many updates ago, up to 3 s.

        The result of the present update is there only for a measure that the registry lists first.
        """
        return self._results[ago].get(name) if ago < len(self._results) else None

    def keep_result(self, name: str, result: StepResult | None) -> None:
        """Store what a measure has found at the present update, for `result`."""
        self._results[0][name] = result

    def append(self, update: CleanUpdate) -> None:
        """Add the cleaner's newest update."""
        self._newest = update
        self.updates = update.number
        if update.rejections.of_any == update.number:
            self._rejected.append((update.number, update.rejections.by_channel == update.number))
        self._results.appendleft({})
        self._unreferenced.append(update.unreferenced_uv)
        if update.spatial is self._spatial:
            self._mapped.append(update.unreferenced_uv @ self._matrix)
        else:
            self._use_maps(update.spatial)
            self._mapped.append(self._unreferenced.last(self._mapped.length) @ self._matrix)

    def _use_maps(self, spatial: SpatialMaps) -> None:
        """Join the reference and the measures' own matrices, so that one product gives all."""
        self._spatial = spatial
        self._columns: dict[str, tuple[slice, Bools]] = {}
        matrices = [spatial.referenced]
        for name, derive in self._derivations.items():
            if (matrix := derive(spatial)) is not None:
                first = sum(each.shape[1] for each in matrices)
                in_use = np.asarray(matrix.any(axis=0))
                self._columns[name] = slice(first, first + matrix.shape[1]), in_use
                matrices.append(matrix)
        self._matrix = np.hstack(matrices)
