"""Writes a CSV row of the published figures for each update."""

import csv
from contextlib import suppress
from pathlib import Path
from typing import Self

from rtphi.common.updates import UPDATE_HZ
from rtphi.errors import InputError, cannot_write
from rtphi.outputs.published import TEXT_COLUMNS, inert, published, text_cells
from rtphi.results.frame import Frame
from rtphi.settings import Names


class CsvOutput:
    """Writes a CSV row per frame: `time_s`, then the published figures, empty where absent."""

    def __init__(self, path: Path, labels: Names, with_markers: bool = False) -> None:
        self._path = path
        self._labels = labels
        self._with_markers = with_markers
        self._rows = 0
        try:
            self._file = path.open("w", encoding="utf-8", errors="replace", newline="")
        except OSError as error:
            raise cannot_write(self._path, error) from None
        self._writer = csv.writer(self._file, lineterminator="\n")
        text_columns = TEXT_COLUMNS if with_markers else ()
        self._writer.writerow(["time_s", *labels, *text_columns])

    def write(self, frame: Frame) -> None:
        cells = [
            "" if value != value else str(value) for value in published(frame.figures, self._labels)
        ]
        texts = map(inert, text_cells(frame)) if self._with_markers else ()
        try:
            self._writer.writerow([round(frame.time_s, 4), *cells, *texts])
            self._rows += 1
            if self._rows % UPDATE_HZ == 0:
                self._file.flush()
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> InputError:
        with suppress(OSError):
            self._file.close()
        return cannot_write(self._path, error)


class WholeCsv:
    """A batch job's CSV table, for a `with` block. It is deleted if left incomplete.

    Half a table would pass for the whole. The first frame opens the file, so that an unusable
    input costs no earlier table.
    """

    def __init__(self, path: Path, with_markers: bool = False) -> None:
        self._path = path
        self._with_markers = with_markers
        self._table: CsvOutput | None = None
        self._is_ours = self._has_failed = False

    def write(self, frame: Frame) -> None:
        try:
            if not self._table:
                self._is_ours = True  # first, since Ctrl-C may come while it is being opened
                self._table = CsvOutput(self._path, frame.setup.published, self._with_markers)
            self._table.write(frame)
        except InputError:
            self._is_ours = bool(self._table)
            self._has_failed = True
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        is_whole = False
        try:
            if self._table:
                self._table.close()
            is_whole = not (kind or self._has_failed)
        finally:
            if self._is_ours and not (is_whole or self._path.is_symlink()) and self._path.is_file():
                with suppress(OSError):  # on Windows, another program may have opened it
                    self._path.unlink()
