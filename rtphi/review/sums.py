"""The engine's sums over a whole recording, kept so that those of any part are quick to add up.

Pages of some seconds stay in memory. Single seconds, for the edges of a part, wait in a
temporary file.
"""

import math
import pickle
import tempfile
import threading
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtphi.common.updates import UPDATE_HZ
from rtphi.engine.condition_sums import BLOCK_UPDATES, MOST_BLOCKS
from rtphi.errors import InputError
from rtphi.results.conditions import Interval
from rtphi.stats.sums import Sums

_SLACK_S = 0.5 / UPDATE_HZ


@dataclass(slots=True)
class Windows:
    """Some of one measure's windows, from the start of the first to the end of the last."""

    start_s: float
    end_s: float
    sums: Sums

    def lies_in(self, start_s: float, end_s: float) -> bool:
        return start_s - _SLACK_S <= self.start_s and self.end_s <= end_s + _SLACK_S


ByMeasure = Mapping[str, Windows]


class FileSums:
    """One thread fills it, second by second, and any may read it."""

    def __init__(self, page_s: int, pages: int) -> None:
        self.page_s = page_s
        self.pages: list[ByMeasure | None] = [None] * pages
        """None where one is still to be measured. A page is replaced whole."""
        self._open: dict[str, Windows] = {}
        self._places: list[dict[int, tuple[int, int]]] = [{} for _ in range(pages)]
        self._lock = threading.Lock()
        try:
            self._file = tempfile.TemporaryFile(prefix="rtphi-")  # noqa: SIM115
        except OSError as error:
            raise _no_room(error) from None

    def begin_page(self, page: int) -> None:
        self._open, self._places[page] = {}, {}

    def add_second(self, second: int, windows: ByMeasure) -> None:
        """Those that end in it."""
        rows = [
            (name, w.start_s, w.end_s, w.sums.step, w.sums.count, [*map(_narrow, w.sums.totals)])
            for name, w in windows.items()
        ]
        packed = zlib.compress(pickle.dumps(rows), 1)
        try:
            with self._lock:
                offset = self._file.seek(0, 2)
                self._file.write(packed)
                self._file.flush()
        except OSError as error:
            raise _no_room(error) from None
        self._places[second // self.page_s][second] = offset, len(packed)
        for name, more in windows.items():
            if held := self._open.get(name):
                held.sums.merge(more.sums)
                held.end_s = more.end_s
            else:
                self._open[name] = more

    def end_page(self, page: int) -> None:
        for windows in self._open.values():
            windows.sums.totals = [*map(_narrow, windows.sums.totals)]
        self.pages[page] = self._open

    def blocks(self, spans: Sequence[Interval]) -> tuple[dict[str, Sums], ...]:
        """The windows that lie wholly in a span, in blocks of about the length of a condition's."""
        length_s, block_s = sum(end - start for start, end in spans), BLOCK_UPDATES / UPDATE_HZ
        while length_s / block_s >= MOST_BLOCKS:
            block_s *= 2
        if by_pages := self.page_s <= block_s:
            block_s = self.page_s * round(block_s / self.page_s)
        blocks: list[dict[str, Sums]] = [{} for _ in range(max(round(length_s / block_s), 1))]
        before_s = 0.0
        for start_s, end_s in spans:
            for middle_s, held in self._within(start_s, end_s, by_pages):
                place = int(max(before_s + middle_s - start_s, 0) / block_s)
                block = blocks[min(place, len(blocks) - 1)]
                for name, windows in held.items():
                    if windows.lies_in(start_s, end_s):
                        block.setdefault(name, Sums(windows.sums.step)).merge(windows.sums)
            before_s += end_s - start_s
        return tuple(filter(None, blocks))

    def close(self) -> None:
        with self._lock, suppress(OSError):  # on a full disk, with nothing worth keeping
            self._file.close()

    def _within(
        self, start_s: float, end_s: float, by_pages: bool
    ) -> Iterator[tuple[float, ByMeasure]]:
        """Whole pages where they serve, and else seconds, each with its middle."""
        last = min(math.ceil(end_s / self.page_s), len(self.pages))
        for number in range(int(start_s / self.page_s), last):
            if not (page := self.pages[number]):
                continue
            if by_pages and all(windows.lies_in(start_s, end_s) for windows in page.values()):
                yield (number + 0.5) * self.page_s, page
                continue
            for second, place in list(self._places[number].items()):
                if start_s - 1 < second < end_s:
                    yield second + 0.5, self._second(*place)

    def _second(self, offset: int, size: int) -> ByMeasure:
        with self._lock:
            if self._file.closed:
                return {}
            self._file.seek(offset)
            packed = self._file.read(size)
        found = {}
        for name, start_s, end_s, step, count, totals in pickle.loads(zlib.decompress(packed)):
            found[name] = Windows(start_s, end_s, sums := Sums(step))
            sums.count, sums.totals = count, totals
        return found


def _narrow(total: NDArray[Any]) -> NDArray[Any]:
    """Large tables of counts fit in a byte or two. `Sums` widens what is merged into it."""
    if total.dtype != np.int32 or total.size < 1000 or (most := total.max()) >= 2**16:
        return total
    return total.astype(np.min_scalar_type(most))


def _no_room(error: OSError) -> InputError:
    return InputError(
        f"Cannot write a temporary file: {error.strerror}. Make room in the folder for temporary "
        "files, and open the recording again."
    )
