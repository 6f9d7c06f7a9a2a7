"""Stores what a pass over a whole recording gave, so that any part of it is quick to add up.

The recording is cut into pages of some seconds, whose sums stay in memory. The rows of single
seconds, which are needed at the edges of spans and blocks, wait in a temporary file.
"""

import pickle
import tempfile
import threading
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.engine.keeper import SumsKeeper, SumsRow, by_second
from rtphi.engine.measurer import Measurer
from rtphi.errors import InputError
from rtphi.results.conditions import ConditionSums, Interval
from rtphi.runtime.intake import UpdateClock

_MICROSECONDS = 1e6

Place = tuple[int, int]
"""Where something lies in a `Shelf`: its offset and its size."""


def pack(value: object) -> bytes:
    """Pack an object for a `Shelf`."""
    return zlib.compress(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), 1)


class Shelf:
    """A store that keeps objects out of memory, in a temporary file. Any thread may use it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        try:
            self._file = tempfile.TemporaryFile(prefix="rtphi-")  # noqa: SIM115
        except OSError as error:
            raise _no_room(error) from None

    def put(self, packed: bytes) -> Place:
        """Store an object that `pack` has packed."""
        try:
            with self._lock:
                offset = self._file.seek(0, 2)
                self._file.write(packed)
                self._file.flush()
        except OSError as error:
            raise _no_room(error) from None
        return offset, len(packed)

    def get(self, place: Place) -> Any:
        """Load the object stored at a place. Raises `InputError` once the shelf is closed."""
        with self._lock:
            if self._file.closed:
                raise InputError("The recording has been closed.")
            self._file.seek(place[0])
            packed = self._file.read(place[1])
        return pickle.loads(zlib.decompress(packed))

    def close(self) -> None:
        with self._lock, suppress(OSError):  # on a full disk, with nothing worth keeping
            self._file.close()


class MeasuredPage(NamedTuple):
    """The sums of one page, and the packed rows of its seconds, as a worker process sends them."""

    sums: SumsRow
    rows: Sequence[bytes]

    @classmethod
    def of(cls, measurer: Measurer, updates: list[CleanUpdate]) -> "MeasuredPage":
        """Measure the updates of the next page. In a pause there are none."""
        rows = [measurer.row(second) for second in by_second(updates)]
        whole = SumsRow.joined(rows)
        for windows in (each for row in (whole, *rows) for each in row.windows.values()):
            windows.sums.totals = [*map(_narrowed, windows.sums.totals)]
        return cls(whole, [pack(row) for row in rows])


@dataclass(frozen=True, eq=False)
class FilePage:
    """The sums of one page, and the places of its rows and its clocks on the shelf."""

    sums: SumsRow
    rows: Sequence[Place]
    clocks: Place
    newest_stamp: float
    """The latest stamp that an event may have to belong to this page."""


class FilePages:
    """The pages of one recording. One thread fills them, and any may read them."""

    def __init__(self, page_s: int, count: int, rate_hz: float) -> None:
        self.page_s = page_s
        self.pages: list[FilePage | None] = [None] * count
        """The pages, with None for those still to be measured. Each is only replaced whole."""
        self.shelf = Shelf()
        self._rate_hz = rate_hz

    def fill(self, number: int, page: MeasuredPage, clocks: Sequence[UpdateClock]) -> None:
        """Store a page, with the clocks of its updates."""
        self.pages[number] = FilePage(
            page.sums,
            [self.shelf.put(row) for row in page.rows],
            self.shelf.put(pack(self._offsets(clocks))),
            max((clock.newest_stamp(self._rate_hz) for clock in clocks), default=-np.inf),
        )

    def sums(self, name: str, spans: Sequence[Interval]) -> ConditionSums:
        """Give the sums of these spans of the engine's time, as a run over the file keeps them."""
        pages = [page for page in self.pages if page]
        touched = [(p, span) for span in spans for p in pages if p.sums.updates_in(span)]
        keeper = SumsKeeper(least_updates=sum(p.sums.updates_in(span) for p, span in touched))
        for page, span in touched:
            if len(page.sums.times_s) <= keeper.room and page.sums.lies_in(span):
                keeper.add(page.sums, span)
            else:
                for place in page.rows:
                    keeper.add(self.shelf.get(place), span)
        return keeper.sums(name)

    def time_of(self, stamp: float) -> float | None:
        """Give the engine's time of an event, as a run places it. None beyond what is read."""
        for page in self.pages:
            if page and stamp <= page.newest_stamp:
                clocks = self._clocks(*self.shelf.get(page.clocks))
                reaching = (c for c in clocks if stamp <= c.newest_stamp(self._rate_hz))
                return next(reaching, clocks[-1]).time_of(stamp)
        return None

    def _offsets(self, clocks: Sequence[UpdateClock]) -> tuple[NDArray[Any], ...]:
        """Give clocks as µs offsets from an even pace, which compress to nearly nothing."""
        stamps = np.concatenate([np.zeros(0), *(clock.stamps for clock in clocks)])
        times_s = np.concatenate([np.zeros(0), *(clock.times_s for clock in clocks)])
        even_s = np.arange(len(stamps)) / self._rate_hz
        ends = np.cumsum([len(clock.stamps) for clock in clocks])
        return np.rint((np.array([stamps, times_s]) - even_s) * _MICROSECONDS), ends

    def _clocks(self, offsets: NDArray[Any], ends: NDArray[Any]) -> list[UpdateClock]:
        both = offsets / _MICROSECONDS + np.arange(offsets.shape[1]) / self._rate_hz
        return [UpdateClock(*part) for part in np.split(both, ends[:-1], axis=1)]


def _narrowed(total: NDArray[Any]) -> NDArray[Any]:
    """Fit a large table of counts into a byte or two each. `Sums` widens it again as it adds."""
    if total.dtype != np.int32 or total.size < 1000 or (most := total.max()) >= 2**16:
        return total
    return total.astype(np.min_scalar_type(most))


def _no_room(error: OSError) -> InputError:
    return InputError(
        f"Cannot write a temporary file: {error.strerror}. Make room in the folder for temporary "
        "files, and open the recording again."
    )
