"""Records to XDF on a thread of its own, so that no caller waits for the disk."""

import errno
import json
import math
import os
import re
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtphi.common.arrays import Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.errors import InputError
from rtphi.outputs import xdf_writer
from rtphi.outputs.paths import check_new_recording
from rtphi.outputs.published import published
from rtphi.protocols.result import TrainingResult
from rtphi.results.frame import Frame
from rtphi.settings import Names, Settings
from rtphi.sources.base import Channel, Header, OtherChunk
from rtphi.sources.files.xdf.chunks import OTHER_MARK
from rtphi.sources.files.xdf.reader import MAX_STAMP, NEWEST_FORMAT, RESULT_STREAM, SETTINGS_STREAM
from rtphi.sources.stream_xml import header_xml, info_xml

FOLDER = Path("recordings")
WRITE_EVERY_S = 0.25
BOUNDARY_EVERY_S = 10.0
MOST_WAITING_BYTES = 1 << 30
OTHERS_WAITING_BYTES = 1 << 27
OTHERS_FREE_BYTES = 1 << 28
"""With less free on the disk, or more waiting for it, other streams give way to the EEG."""
_EEG = "EEG"
_MOST_CODE_LETTERS = 40


@dataclass
class _Stream:
    number: int
    count: int = 0
    first_stamp: float = 0.0
    last_stamp: float = 0.0
    clock_offset: tuple[float, float] | None = None


def default_path(participant: str, folder: Path = FOLDER) -> Path:
    """Make a free path in `folder` from the date, the time and the participant's code.

    Only the characters of the code that every system allows are kept.
    """
    code = re.sub(r"[^\w-]+", "-", participant)[:_MOST_CODE_LETTERS].strip("-")
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
    if code:
        stem += f"_{code}"
    return unused_path(folder / f"{stem}.xdf")


def unused_path(like: Path) -> Path:
    """Return a path that no file has: `like`, with a number added if need be."""
    names = (like.with_stem(f"{like.stem}-{n}") if n > 1 else like for n in count(1))
    return next(path for path in names if not os.path.lexists(path))


class Recorder:
    """Writes one new XDF file. Any thread may add to it, once `describe` has been called.

    If the disk fails, the file is cut back to its last whole chunk, `error` says so, and all that
    follows is dropped. A file that never got a sample is removed.
    """

    def __init__(
        self,
        path: Path,
        watch: "Callable[[Recorder], None]" = lambda _: None,
        after: "Recorder | None" = None,
    ) -> None:
        """Create the file, or raise `InputError` if it exists or cannot be made.

        One that comes `after` another waits until that is closed, and then takes the first free
        name like `path`. `watch` is called on the recorder's thread from the first sample on:
        before each write, and once the file is saved.
        """
        self.path = self.wanted_path = path
        self.absolute_path = path.absolute()
        self.began = datetime.now().astimezone()
        self.error = ""
        self.is_saved = False
        """Whether the file is closed and holds samples."""
        self.seconds = 0.0
        """The length of the signal that is on the disk, which a kill would leave."""
        self._watch = watch
        self._streams: dict[object, _Stream] = {}
        self._waiting: list[bytes] = []
        self._waiting_bytes = self._whole_bytes = 0
        self._free_bytes = math.inf
        self._lock = threading.Lock()
        self._closing = threading.Event()
        if not after:
            self._create()
        began = self.began.strftime("%Y-%m-%dT%H:%M:%S%z")
        about = {"version": "1.0", "datetime": began, "rtphi_format": str(NEWEST_FORMAT)}
        self._add(xdf_writer.file_header(info_xml(about)))
        self._thread = threading.Thread(
            target=self._run, args=(after,), name="rtphi-recorder", daemon=True
        )
        self._thread.start()

    @property
    def is_closed(self) -> bool:
        return self._closing.is_set()

    @property
    def sample_count(self) -> int:
        eeg = self._streams.get(_EEG)
        return eeg.count if eeg else 0

    def _span_s(self) -> float:
        """Give the time from the first sample's stamp to the newest one's, written or not."""
        eeg = self._streams.get(_EEG)
        span_s = eeg.last_stamp - eeg.first_stamp if eeg else 0.0
        return span_s if 0 < span_s < MAX_STAMP else 0.0

    def describe(self, xml: str) -> None:
        """Begin the EEG stream, with its sender's own description."""
        with self._lock:
            self._begin(_EEG, xml)

    def samples(self, samples: NDArray[Any], stamps: Floats) -> None:
        """Record samples of every channel, in the format that the description states."""
        with self._lock:
            number = self._counted(_EEG, len(stamps), stamps[0], stamps[-1])
            self._add(xdf_writer.numbers(number, samples, stamps))

    def clock_offset(self, stamp: float, offset_s: float) -> None:
        """Record the offset from the EEG's clock to this machine's, which stamps all else."""
        with self._lock:
            self._add(xdf_writer.clock_offset(self._streams[_EEG].number, stamp, offset_s))

    def other(self, other: OtherChunk) -> bool:
        """Record samples of a stream beside the EEG. Return whether there was room for them."""
        is_short = (
            self._waiting_bytes > OTHERS_WAITING_BYTES or self._free_bytes < OTHERS_FREE_BYTES
        )
        if is_short:
            return False
        samples, stamps = other.chunk.samples, other.chunk.stamps
        encode = xdf_writer.texts if samples.dtype.hasobject else xdf_writer.numbers
        with self._lock:
            if other.track not in self._streams:
                description, end, _ = other.xml.rpartition("</info>")
                self._begin(other.track, description + OTHER_MARK + end)
            stream = self._streams[other.track]
            if stream.clock_offset != other.clock_offset:
                stream.clock_offset = other.clock_offset
                self._add(xdf_writer.clock_offset(stream.number, *other.clock_offset))
            self._counted(other.track, len(stamps), stamps[0], stamps[-1])
            self._add(encode(stream.number, samples, stamps))
        return True

    def marker(self, stream: str, stamp: float, text: str) -> None:
        self._text(stream, "Markers", stamp, text)

    def settings(
        self, stamp: float, settings: Settings, decided_units: str | None, **names: str
    ) -> None:
        """Record the settings and the unit, and those of the `names` that are not empty."""
        stored = {"settings": settings.to_dict(), "decided_units": decided_units}
        stored |= {key: name for key, name in names.items() if name}
        self._text(SETTINGS_STREAM, "Settings", stamp, json.dumps(stored))

    def training(self, stamp: float, result: TrainingResult) -> None:
        self._text(RESULT_STREAM, "Result", stamp, json.dumps(result.to_dict()))

    def figures(self, stamp: float, frame: Frame) -> None:
        figures = frame.figures
        labels: Names = tuple(figures)
        with self._lock:
            if labels not in self._streams:
                header = Header(
                    "rtphi-measures", UPDATE_HZ, tuple(map(Channel, labels)), "Measures"
                )
                self._begin_own(labels, header_xml(header, "float32"), stamp)
            number = self._counted(labels, 1, stamp, stamp)
            values = published(figures, labels)[None]
            self._add(xdf_writer.numbers(number, values, np.array([stamp])))

    def close(self) -> None:
        """Queue the footers and have the thread write what is left, without waiting for it."""
        with self._lock:
            for stream in self._streams.values():
                footer = {
                    "first_timestamp": repr(stream.first_stamp),
                    "last_timestamp": repr(stream.last_stamp),
                    "sample_count": str(stream.count),
                }
                self._add(xdf_writer.stream_footer(stream.number, info_xml(footer)))
        self._closing.set()

    def wait(self) -> None:
        """Wait, after `close`, until the file is on the disk."""
        self._thread.join()

    def _create(self) -> None:
        check_new_recording(self.path)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("xb", buffering=0)
        except OSError as error:
            raise InputError(
                f"Cannot record to {self.path}: {error.strerror}. Choose another place."
            ) from None

    def _run(self, after: "Recorder | None") -> None:
        if after:
            after.wait()
            self.path = unused_path(self.wanted_path)
            self.absolute_path = self.path.absolute()
            try:
                self._create()
            except InputError as error:
                self.error = str(error)
                return
        self._write_on()
        self._closing.wait()
        has_samples = self.sample_count > 0
        with suppress(OSError):  # everything is synced, or the failure has been told
            self._file.close()
            if not has_samples:
                self.path.unlink()
        self.is_saved = has_samples
        if has_samples:
            self._watch(self)

    def _text(self, name: str, kind: str, stamp: float, text: str) -> None:
        with self._lock:
            if (key := (name, kind)) not in self._streams:
                header = Header(name, 0.0, (Channel(),), kind)
                self._begin_own(key, header_xml(header, "string"), stamp)
            number = self._counted(key, 1, stamp, stamp)
            self._add(xdf_writer.texts(number, [[text.encode(errors="replace")]], [stamp]))

    def _begin(self, key: object, xml: str) -> int:
        number = len(self._streams) + 1
        self._streams[key] = _Stream(number)
        self._add(xdf_writer.stream_header(number, xml))
        return number

    def _begin_own(self, key: object, xml: str, stamp: float) -> None:
        self._add(xdf_writer.clock_offset(self._begin(key, xml), stamp, 0.0))

    def _counted(self, key: object, added: int, first_stamp: float, last_stamp: float) -> int:
        """Count samples toward a stream's footer, and return the stream's number."""
        stream = self._streams[key]
        if not stream.count:
            stream.first_stamp = float(first_stamp)
        stream.count += added
        stream.last_stamp = float(last_stamp)
        return stream.number

    def _add(self, chunk: bytes) -> None:
        if self.error:
            return
        self._waiting.append(chunk)
        self._waiting_bytes += len(chunk)
        if self._waiting_bytes > MOST_WAITING_BYTES:
            self._fail("the disk does not keep up")

    def _write_on(self) -> None:
        next_boundary = time.monotonic() + BOUNDARY_EVERY_S
        last = False
        while not last and not self.error:
            last = self._closing.wait(WRITE_EVERY_S)
            with self._lock:
                chunks, self._waiting = self._waiting, []
                self._waiting_bytes = 0
                span_s = self._span_s()
            if self.sample_count:
                self._watch(self)
            if chunks and not last and time.monotonic() > next_boundary:
                chunks.append(xdf_writer.boundary())
                next_boundary = time.monotonic() + BOUNDARY_EVERY_S
            try:
                self._write(b"".join(chunks))
                self.seconds = span_s
            except OSError as error:
                with suppress(OSError):  # readers cope with a torn chunk too
                    self._file.truncate(self._whole_bytes)
                self._fail(error.strerror or str(error))
            with suppress(OSError):
                disk = shutil.disk_usage(self.absolute_path.parent)
                self._free_bytes = disk.free if disk.total else math.inf  # some shares state none

    def _write(self, data: bytes) -> None:
        left = memoryview(data)
        while left:
            left = left[self._file.write(left) :]
        if data:
            self._whole_bytes += len(data)
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shares cannot sync
                    raise

    def _fail(self, cause: str) -> None:
        self.error = (
            f"Recording stopped: {cause}. {self.path} keeps what came before, and monitoring goes "
            "on. Free some space or choose another disk, then record again."
        )
