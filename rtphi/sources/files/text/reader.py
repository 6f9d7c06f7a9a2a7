"""Parses a text table once into a temporary binary file, so that any part can be read quickly."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from tempfile import SpooledTemporaryFile
from threading import Lock

import numpy as np

from rtphi.common.arrays import Floats, Ints
from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.base import Chunk, Event, Header, Recording
from rtphi.sources.files.counted import chunk_length
from rtphi.sources.files.events import counted_once, from_stamp, with_events
from rtphi.sources.files.order import FARTHEST_ROWS, times_in, true_order
from rtphi.sources.files.text.cells import clock_time, looks_numeric
from rtphi.sources.files.text.layouts import ROW_NUMBERS, Columns, find_columns
from rtphi.sources.files.text.pace import Pace, TimeUnwrapper, find_pace
from rtphi.sources.files.text.pins import Pins
from rtphi.sources.files.text.table import TextRow, TextTable, read_table
from rtphi.sources.labels import is_counter, name_channels
from rtphi.sources.stamps import Lags
from rtphi.sources.triggers import Triggers

IN_MEMORY_BYTES = 2**25
BATCH_CELLS = 2**16
PACE_VALUES = 2**21
"""The rate is measured on the rows that hold this many values: minutes of a headset's."""

_SUMMARY_ROW = re.compile(r"\s*(totals?|sum|summe|mean|average)\b", re.IGNORECASE)
_CODE = re.compile(r"\s*(\d+([.,]0+)?)?\s*")


def read(path: Path, settings: Settings) -> Recording:
    """Open a table of samples."""
    table = read_table(path)
    columns = find_columns(table)
    if not columns.channels:
        raise InputError(f"{path.name} is not EEG: it holds only times or markers. Check the file.")
    return _TextRecording(table, columns, settings)


def _form(cell: str) -> str:
    """Reduce a number to its pattern of decimals and exponent: "-12.34" gives ".00", "12" "00"."""
    return re.sub(r"^.*?(?=[.,])|[-+]", "", re.sub(r"\d", "0", cell.strip()))


class _Parser:
    """Parses a table into rows of numbers, time first, and notes markers and unreadable lines."""

    def __init__(self, table: TextTable, columns: Columns) -> None:
        self._table = table
        self._columns = columns
        places = list(columns.channels)
        picks = name_channels(list(columns.channels.values())).picks
        self._eeg = [places[pick] for pick in picks] or places
        self._triggers = {at: Triggers(label) for at, label in columns.markers.items()}
        self._pins = Pins(list(columns.pins.values()))
        self._last_word = dict.fromkeys(columns.markers, "")
        self._words: list[tuple[float, str]] = []
        self._faults: dict[str, tuple[int, int, str]] = {}
        self.count = 0

    def batches(self) -> Iterator[Floats]:
        """Yield the parsed rows in arrays of shape (rows, 1 + channels), with the time first."""
        rows = self._sample_rows()
        while batch := list(islice(rows, max(16, BATCH_CELLS // len(self._table.labels)))):
            yield self._convert(batch)

    def marks(self, notes: list[str]) -> list[tuple[int, str]]:
        """Give the markers as (row number, text), once each if several columns hold them."""

        def events(marks: list[tuple[float, str]]) -> list[Event]:
            return [Event(*mark) for mark in marks]

        coded: dict[str, list[Event]] = {}
        for at, triggers in self._triggers.items():
            coded.setdefault(self._columns.markers[at], []).extend(events(triggers.found()))
        found = counted_once(events(list(dict.fromkeys(self._words))), coded, 1, notes)
        found += [event for marks in self._pins.found().values() for event in events(marks)]
        return [(min(int(event.stamp), self.count - 1), event.text) for event in found]

    @property
    def warnings(self) -> list[str]:
        """One sentence for each kind of fault found, with its count and its first line."""
        faults = [
            f"{what}: {total}, first {text[:30]!r} in line {line}."
            for what, (total, line, text) in self._faults.items()
        ]
        restless = [warning for each in self._triggers.values() for warning in each.warnings]
        return faults + restless + self._pins.warnings

    def _fault(self, what: str, line: int, text: str, count: int = 1) -> None:
        before, first_line, first_text = self._faults.get(what, (0, line, text))
        self._faults[what] = (before + count, *min((line, text), (first_line, first_text)))

    def _sample_rows(self) -> Iterator[tuple[int, TextRow]]:
        width = len(self._table.labels)
        count = 0
        broken: list[tuple[int, TextRow]] = []
        for line, row, ends in self._table.rows():
            if not ends and row and not self._is_whole(row):
                if len(row) - 1 <= max(self._eeg):
                    if any(map(looks_numeric, row)) and not _SUMMARY_ROW.match(row[0]):
                        self._fault("Rows that may be cut short, and are left out", line, row[-1])
                    continue
                row[-1] = ""
            cells = len(row)
            row += [""] * (width - cells)
            probe = row[self._eeg[0]].strip()
            if not (probe[-1:].isdigit() and row[0][-1:].isdigit()):
                if self._is_no_sample(line, row, count):
                    continue
            elif not count and self._is_zeros(row):
                continue
            slipped = self._table.late_column and not _CODE.fullmatch(row[width - 1])
            if cells < self._table.fewest_cells or "".join(row[width:]).strip() or slipped:
                # Its cells may be in the wrong columns. As the last row, it was only cut short.
                self._fault("Rows with too few or too many cells", line, ",".join(row))
                broken.append((line, [""] * width))
                continue
            count += len(broken) + 1
            yield from broken
            broken.clear()
            yield line, row

    def _is_whole(self, row: TextRow) -> bool:
        """Tell whether a last line with no newline is complete, by the form of its last cell."""
        if len(row) <= max(self._eeg):
            return False
        at = len(row) - 1
        form = _form(row[-1])
        forms = {_form(other[at]) for other in self._table.head if at < len(other)}
        return form in forms and not any(f.startswith(form) for f in forms - {form})

    def _is_zeros(self, row: TextRow) -> bool:
        """Detect the row of zeros that the OpenBCI GUI writes for labels or a first sample."""
        zeros = all(self._table.notation.number(row[at]) == 0 for at in self._eeg)
        return zeros and self._columns.program.sender == "OpenBCI GUI"

    def _is_no_sample(self, line: int, row: TextRow, count: int) -> bool:
        text = "".join(row).strip()
        if not text:
            return True
        if _SUMMARY_ROW.match(row[0]) or not any(map(looks_numeric, row)):
            self._fault("Lines that are not samples, and are skipped", line, ",".join(row))
            return True
        if any(row[at].strip() for at in self._eeg):
            return False
        events = [
            plain(row[at]) for at in self._columns.markers if row[at].strip() not in ("", "0")
        ]
        self._words += [(count, event) for event in events]
        # Some programs give each sensor rows of its own. With nothing at all, a sample was lost.
        other_sensor = any(row[at].strip() for at in self._columns.channels)
        timed = self._columns.time is not None
        return bool(events) or (other_sensor and timed) or self._columns.program.event_rows

    def _convert(self, batch: list[tuple[int, TextRow]]) -> Floats:
        columns = self._columns
        notation = self._table.notation
        cells = list(zip(*(row for _, row in batch), strict=False))
        values = np.full((len(batch), 1 + len(columns.channels)), np.nan)
        if columns.time is not None and columns.time_wrap_s:
            known = {cell: clock_time(cell)[0] for cell in set(cells[columns.time])}
            values[:, 0] = [known[cell] for cell in cells[columns.time]]
        for place, at in enumerate(
            [None if columns.time_wrap_s else columns.time, *columns.channels]
        ):
            if at is not None:
                values[:, place], odd = notation.numbers(cells[at])
                if odd and (at in self._eeg or at == columns.time):
                    what = "Cells with no number, which count as missing"
                    self._fault(what, batch[odd[0]][0], cells[at][odd[0]], len(odd))
        if columns.milliseconds is not None:
            values[:, 0] += notation.numbers(cells[columns.milliseconds])[0] / 1000
        for at, triggers in self._triggers.items():
            codes, odd = notation.numbers(cells[at])
            triggers.push(codes)
            before = (self._last_word[at], *cells[at])
            new = (row for row in odd if cells[at][row] != before[row])
            self._words += [(self.count + row, plain(cells[at][row])) for row in new]
            self._last_word[at] = before[-1]
        places = [1 + list(columns.channels).index(at) for at in columns.pins]
        self._pins.push(values[:, places])
        self.count += len(batch)
        return values


class _TextRecording(Recording):
    def __init__(self, table: TextTable, columns: Columns, settings: Settings) -> None:
        self._spool = SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115 (closed by `close`)
        self._lock = Lock()
        self._width = 1 + len(columns.channels)
        self._length = chunk_length(self._width)
        self._chunk_ends: list[float] = []
        channels = list(enumerate(columns.channels.values(), 1))
        self._counter = next((at for at, each in channels if is_counter(each)), None)
        self._numbers = [at for at, each in channels if each.kind == ROW_NUMBERS]
        parser = _Parser(table, columns)
        try:
            pace = self._fill(table.path.name, parser, columns, settings)
        except BaseException:
            self.close()
            raise
        self.header = Header(
            name=table.path.name,
            rate_hz=pace.rate_hz,
            channels=tuple(columns.channels.values()),
            sender=columns.program.sender,
            exact_stamps=pace.gap_over_s is not None,
            started=columns.started,
        )
        self.first_stamp = 0.0
        notes: list[str] = []
        marks = self._put_in_order(parser.count, parser.marks(notes), notes)
        self.events = self._stamp(pace, parser.count, marks)
        self.duration_s = self._chunk_ends[-1] + 1 / pace.rate_hz
        self.warnings = (*columns.warnings, *parser.warnings, *notes, *pace.warnings)

    def chunks(self, start_s: float = 0.0) -> Iterator[Chunk]:
        """Yield the samples from `start_s` after the first, in chunks of bounded size."""
        since = start_s or -math.inf
        numbers = range(bisect_left(self._chunk_ends, since), len(self._chunk_ends))
        rows = (self._rows(number * self._length, self._length) for number in numbers)
        chunks = (Chunk(part[:, 1:], part[:, 0].copy()) for part in rows)
        return with_events(from_stamp(chunks, since), self.events, since)

    def close(self) -> None:
        """Delete the temporary file."""
        with self._lock:
            self._spool.close()

    def _fill(self, name: str, parser: _Parser, columns: Columns, settings: Settings) -> Pace:
        """Parse the whole table into the temporary file, and return its rate and time unit.

        The rate is settled early, so that a long file that cannot be used is refused at once.
        """
        first_rows = PACE_VALUES // self._width
        pace = None

        def settled() -> Pace:
            times = self._ordered(self._rows(0, first_rows))[0][:, 0]
            return find_pace(name, columns, times, settings.rate_hz)

        for batch in parser.batches():
            self._write(parser.count - len(batch), batch)
            if not pace and parser.count >= first_rows:
                pace = settled()
        if not parser.count:
            raise InputError(f"{name} holds no samples. Check that the recording was saved.")
        return pace or settled()

    def _ordered(self, rows: Floats) -> tuple[Floats, Ints]:
        """Return the rows in their true order, and the place that each came from."""
        # Numbers that never step back may have been given to the rows afterwards.
        numbers = (at for at in self._numbers if np.any(np.diff(rows[:, at]) < 0))
        counter = self._counter or next(numbers, None)
        order = true_order(None if counter is None else rows[:, counter], rows[:, 0])
        return np.column_stack([times_in(order, rows[:, 0]), rows[order, 1:]]), order

    def _put_in_order(
        self, count: int, marks: list[tuple[int, str]], notes: list[str]
    ) -> list[tuple[int, str]]:
        """Sort the rows that are out of order, and return the markers at their new rows."""
        numbers = np.array([at for at, _ in marks], int)
        stride = max(PACE_VALUES // self._width, 2 * FARTHEST_ROWS)
        moved = 0
        for start in range(0, count, stride):
            rows, order = self._ordered(self._rows(start, stride + FARTHEST_ROWS))
            if misplaced := np.count_nonzero(order != np.arange(len(rows))):
                moved += int(misplaced)
                self._write(start, rows)
                inside = (numbers >= start) & (numbers < start + len(rows))
                numbers[inside] = start + np.argsort(order)[numbers[inside] - start]
        if moved:
            notes.append(f"{moved} rows were written out of order, and are put back in order.")
        return sorted(zip(numbers.tolist(), (text for _, text in marks), strict=True))

    def _stamp(self, pace: Pace, count: int, marks: list[tuple[int, str]]) -> tuple[Event, ...]:
        """Replace the times as written by stamps, and return the markers as stamped events."""
        events: list[Event] = []
        latest = 0.0
        starts = range(0, count, self._length)
        trial = TimeUnwrapper(pace)  # for a first pass, which only finds the lags
        unwrapper = TimeUnwrapper(pace)
        lags = Lags((trial.push(self._rows(at, self._length)[:, 0]) for at in starts), pace.rate_hz)
        for start in starts:
            rows = self._rows(start, self._length)
            rows[:, 0] = lags.mended(unwrapper.push(rows[:, 0]), start + np.arange(len(rows)))
            self._write(start, rows)
            latest = max(latest, float(rows[:, 0].max()))
            self._chunk_ends.append(latest)
            due = marks[len(events) : bisect_left(marks, (start + len(rows), ""))]
            events += [Event(float(rows[at - start, 0]), text) for at, text in due]
        return tuple(sorted(events, key=lambda event: event.stamp))

    def _rows(self, start: int, count: int) -> Floats:
        with self._lock:
            if self._spool.closed:
                raise InputError(f"{self.header.name} has been closed. Open it again.")
            self._spool.seek(start * self._width * 8)
            data = self._spool.read(count * self._width * 8)
        return np.frombuffer(data).reshape(-1, self._width).copy()

    def _write(self, start: int, rows: Floats) -> None:
        try:
            self._spool.seek(start * self._width * 8)
            self._spool.write(rows.tobytes())
        except OSError as error:
            raise InputError(
                f"Cannot write the temporary copy of a long table: {error.strerror}. "
                "Free some space, or set TMPDIR to another disk."
            ) from None
