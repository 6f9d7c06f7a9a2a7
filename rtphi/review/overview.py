"""Reads a whole recording on a thread of its own, and reads again what a new mark changes."""

import math
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain, groupby, islice, takewhile

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.common.arrays import Bools
from rtphi.engine.keeper import second_of
from rtphi.engine.measurer import warm_up_updates
from rtphi.errors import InputError
from rtphi.measures.user import UserMeasure
from rtphi.measures.user_file import own_copies
from rtphi.review.checkpoints import CHECKPOINT_S, Checkpoints
from rtphi.review.outline import Outline
from rtphi.review.pages import FilePages, MeasuredPage
from rtphi.review.traces import Traces, traces_of
from rtphi.runtime.blas import one_blas_thread
from rtphi.runtime.intake import Intake, UpdateClock
from rtphi.runtime.part import RecordingPart
from rtphi.runtime.urgent import give_way, urgent_work
from rtphi.runtime.workers import Piece, measured, process_count
from rtphi.settings import Settings
from rtphi.sources.base import Event, Recording
from rtphi.sources.marked import MarkedBad

LONGEST_TRACES_S = 40.0
"""The longest view that shows samples. A longer one shows the outline."""

_MOST_PAGES = 600
_SETTLING_S = 8.0
"""How long a cleaner that starts afresh takes until its start has all but no effect."""


class Overview:
    """The sums and the outline of a whole recording, which are those of one unbroken pass.

    Nothing is read before `start`. One thread calls its methods, but any may call `traces`.
    """

    def __init__(
        self, recording: Recording, settings: Settings, measures: Sequence[UserMeasure] = ()
    ) -> None:
        self.recording = recording
        self.settings = settings
        self.measures = tuple(measures)
        intake = Intake(recording.header, settings, measures=measures)
        self.setup = intake.engine.setup
        self.marked = intake.marked
        self._layout = intake.layout
        self._warm_up = warm_up_updates(self.setup)
        page_s = max(math.ceil(recording.duration_s / _MOST_PAGES), 1)
        pages = max(math.ceil(recording.duration_s / page_s - 1e-6), 1)
        self.outline = Outline(self.setup, recording.duration_s, pages)
        self.sums = FilePages(page_s, pages, self.setup.rate_hz)
        self.version = 0
        """A counter that rises whenever a page is read or the marks change."""
        self.error = ""
        """Why the reading has stopped, if it has failed."""
        self.doubt = ""
        """Why the figures are withheld, if they are."""
        self._units: str | None = None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._forget_all()

    @property
    def is_marked(self) -> Bools:
        """For each channel, whether a mark or the settings make it bad throughout."""
        stated = self.setup.electrodes.among(self.settings.bad, "bad")
        return stated | self.marked.columns(self.marked.channels)

    @property
    def waiting(self) -> str:
        """A sentence on how far the reading is, or why it has failed. Empty once all is read."""
        share = 1 - self.sums.pages.count(None) / len(self.sums.pages)
        return self.error or (f"Reading the file: {int(100 * share)}%" if share < 1 else "")

    def has_read(self, start_s: float, end_s: float) -> bool:
        """Tell whether all pages that the figures between these times need have been read."""
        page_s = self.sums.page_s
        first, last = int(max(start_s - 1, 0) / page_s), int((end_s + 1) / page_s)
        return None not in self.sums.pages[first : last + 1]

    def start(self) -> None:
        if not self._thread:
            self._thread = threading.Thread(target=self._work, name="rtphi-overview", daemon=True)
            self._thread.start()

    def wait(self) -> None:
        """Start, and wait until all is read or the reading has failed."""
        self.start()
        if self._thread:
            self._thread.join()

    def use(self, recording: Recording) -> None:
        """Take the same recording with other marks, and read again the pages that they affect."""
        old, new = self.recording.header, recording.header
        changed = {*map(_stretch, old.bad_stretches)} ^ {*map(_stretch, new.bad_stretches)}
        other_channels = {*old.bad_channels} != {*new.bad_channels}
        was_started = self._stop() if changed or other_channels else False
        self.recording = recording
        self.marked = MarkedBad(new, self._layout, self.settings)
        # A user's measure may remember any earlier window, so only a whole pass will do for it.
        if other_channels or (changed and self.measures):
            self._forget_all()
        for stamp, duration_s, _ in changed:
            self._forget(start_s := stamp - recording.first_stamp, start_s + duration_s)
        self.version += 1
        if was_started:
            self.start()

    def close(self) -> None:
        self._stop()
        self.sums.shelf.close()

    def traces(
        self, start_s: float, end_s: float, channels: list[int], raw: bool, columns: int
    ) -> Traces:
        """Give some channels' signal, raw or cleaned. A long stretch is an outline of `columns`."""
        if end_s - start_s > LONGEST_TRACES_S:
            return self.outline.traces(start_s, end_s, channels, raw, columns)
        recording = self.recording
        checkpoints = self._checkpoints
        # By then the cleaner has forgotten any mark that was there when its state was saved.
        before = recording.first_stamp + start_s - self.settings.peak_window_s - 1
        point = checkpoints.latest(lambda it: it.stamp <= before)
        is_near = point and before - point.stamp < 2 * CHECKPOINT_S
        with urgent_work, one_blas_thread:
            if point and is_near:
                intake = Intake(recording.header, self.settings)
                chunks = checkpoints.resumed(recording, intake, point)
            else:
                begin_s = 0 if start_s < 2 * _SETTLING_S else math.floor(start_s - _SETTLING_S)
                part = RecordingPart(recording, begin_s, None)
                intake = Intake(recording.header, self.settings, part.first_s, units=self._units)
                chunks = part.chunks
            return traces_of(intake, chunks, (start_s, end_s), recording.first_stamp, channels, raw)

    def _forget_all(self) -> None:
        self.sums.pages[:] = [None] * len(self.sums.pages)
        self.outline.clear()
        self._checkpoints = Checkpoints(self.sums.shelf)
        self._updates_before = {0: 0}
        """How many updates lie before each page that a pass has reached, by page number."""

    def _forget(self, start_s: float, end_s: float) -> None:
        """Drop the pages whose windows may reach into this stretch."""
        pages = self.sums.pages
        page_s = self.sums.page_s
        # A second's row may lie across the edge of its page.
        first, after = int(max(start_s - 1, 0) / page_s), int(max(end_s + 1, 0) / page_s) + 1
        settled = self._updates_before.get(after, math.inf) + self._warm_up
        for page in range(first, len(pages)):
            if self._updates_before.get(page, math.inf) >= settled:
                break
            pages[page] = None

    def _stop(self) -> bool:
        """Stop the reading, and tell whether it had been started."""
        thread = self._thread
        self._thread = None
        if thread:
            self._stopping.set()
            thread.join()
            self._stopping.clear()
        return bool(thread)

    def _work(self) -> None:
        try:
            with one_blas_thread:
                while None in self.sums.pages and not self._stopping.is_set():
                    self._read_from(self.sums.pages.index(None))
        except InputError as error:
            self.error = str(error)
        except Exception as error:  # noqa: BLE001 (the user is told)
            self.error = f"rtphi has a fault ({error!r}). Please report it."

    def _read_from(self, first: int) -> None:
        """Measure from this page up to the next one that is read already."""
        pages = self.sums.pages
        end = next((page for page in range(first, len(pages)) if pages[page]), len(pages))
        intake = Intake(self.recording.header, self.settings, measures=own_copies(self.measures))
        skipped = self._updates_before[first]
        point = self._checkpoints.latest(lambda it: it.updates + self._warm_up <= skipped)
        chunks = chain(self._checkpoints.saving(self.recording, intake, point), [None])
        wanted = takewhile(lambda _: self._may_go_on(), chunks)
        cleaned = chain.from_iterable(map(intake.clean, wanted))
        before = islice(cleaned, skipped - (point.updates if point else 0))
        earlier = deque((update.without_raw() for update, _ in before), self._warm_up)
        page_clocks: deque[list[UpdateClock]] = deque()
        by_page = self._by_page(cleaned, range(first, end), page_clocks)
        whole = Piece(intake.engine.setup, 0.0, list(earlier), by_page)
        processes = process_count((end - first) * self.sums.page_s, None, bool(self.measures))
        with closing(measured(whole, MeasuredPage.of, processes, self._stopping)) as found:
            for number, page in enumerate(found, first):
                if not self._may_go_on():
                    return
                self._note_findings(intake, is_at_end=number + 1 == len(pages))
                clocks = page_clocks.popleft()
                self.sums.fill(number, page, clocks)
                self.version += 1
                self._updates_before[number + 1] = self._updates_before[number] + len(clocks)

    def _by_page(
        self,
        cleaned: Iterable[tuple[CleanUpdate, UpdateClock]],
        pages: range,
        page_clocks: deque[list[UpdateClock]],
    ) -> Iterator[list[CleanUpdate]]:
        """Sort the cleaned updates into pages, draw their outline, and yield each page's updates.

        Each page's clocks are appended to `page_clocks`, to wait there until it is measured.
        """
        self.outline.begin_pages(pages)
        grouped = groupby(cleaned, lambda pair: second_of(pair[0].time_s))
        seconds = (tuple(zip(*pairs, strict=True)) for _, pairs in grouped)
        second = next(seconds, None)
        for page in pages:
            its_updates: list[CleanUpdate] = []
            its_clocks: list[UpdateClock] = []
            while second and self._page_of(second[1]) <= page:
                updates, clocks = second
                self.outline.add(page, list(map(self._file_time, clocks)), updates)
                its_updates += [update.without_raw() for update in updates]
                its_clocks += clocks
                second = next(seconds, None)
            page_clocks.append(its_clocks)
            yield its_updates

    def _may_go_on(self) -> bool:
        """Wait until no traces are being made, and tell whether the reading is still wanted."""
        give_way()
        return not self._stopping.is_set()

    def _note_findings(self, intake: Intake, is_at_end: bool) -> None:
        """Keep the units and any doubt that a pass has found, unless another reached the end."""
        if is_at_end or len(self.sums.pages) not in self._updates_before:
            self.doubt = intake.doubt
            self._units = intake.units

    def _file_time(self, clock: UpdateClock) -> float:
        """Give the end of an update by its stamps, as the overview draws it."""
        return float(clock.stamps[-1]) - self.recording.first_stamp + 1 / self.setup.rate_hz

    def _page_of(self, second: Sequence[UpdateClock]) -> int:
        middle_s = self._file_time(second[(len(second) - 1) // 2]) - 1 / self.setup.rate_hz
        return min(int(middle_s / self.sums.page_s), len(self.sums.pages) - 1)


def _stretch(event: Event) -> tuple[float, float, tuple[str, ...]]:
    return event.stamp, event.duration_s, event.channels
