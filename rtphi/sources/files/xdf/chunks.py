"""One pass over an XDF file: its streams, markers and clock offsets, and where the samples are."""

import math
import re
import struct
from array import array
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from rtphi.common.arrays import Floats
from rtphi.errors import InputError
from rtphi.sources.base import Header
from rtphi.sources.files.disk import decoded
from rtphi.sources.stream_xml import parse_header

FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
OTHER_MARK = "<rtphi_other>true</rtphi_other>"
"""Ends the description of a stream that rtphi recorded beside the EEG, and did not measure."""
PIECE_BYTES = 2**20
MAX_TEXT_BYTES = 2**26
MAX_STREAMS = 1024

_TYPES = {
    "int8": "<i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
    "float32": "<f4",
    "double64": "<f8",
}
_STAMP = struct.Struct("<d")


class _DamageError(Exception):
    """A chunk is not what it says."""


@dataclass
class Stream:
    """One XDF stream: its texts, clock offsets, and an index of its samples, which stay on disk.

    The samples are indexed in pieces of bounded size.
    """

    header: Header
    dtype: np.dtype[Any] | None
    """The type of the sample values; None for a stream of strings."""
    is_other: bool = False
    count: int = 0
    closed: bool = False
    last_stamp: float = 0.0
    positions: "array[int]" = field(default_factory=lambda: array("q"))
    sizes: "array[int]" = field(default_factory=lambda: array("q"))
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    """The sample number at which each piece starts."""
    first_stamps: "array[float]" = field(default_factory=lambda: array("d"))
    texts: list[tuple[int, float, str]] = field(default_factory=list)
    """Each string sample, as (position in the file, stamp, text)."""
    offsets: list[tuple[int, float, float]] = field(default_factory=list)
    """Each clock offset, as (position in the file, time on the stream's clock, what to add)."""

    @property
    def period_s(self) -> float:
        """The time from one sample to the next, used for samples with no stamp; 0 if irregular."""
        return 1 / self.header.rate_hz if self.header.rate_hz > 1e-9 else 0.0

    @property
    def width(self) -> int:
        """The size in bytes of one sample's values."""
        return len(self.header.channels) * (self.dtype.itemsize if self.dtype else 0)


@dataclass
class Contents:
    """Everything that a scan finds in an XDF file, except the samples themselves."""

    file_xml: str = ""
    streams: dict[int, Stream] = field(default_factory=dict)
    damaged_at: list[int] = field(default_factory=list)
    unreadable: int = 0
    """How many streams have a damaged header."""
    cut_short: bool = False


def scan(file: BinaryIO, size: int) -> Contents:
    """Read every whole chunk. After a damaged one, go on from the next boundary."""
    contents = Contents()
    position = 4
    while position < size:
        file.seek(position)
        head = file.read(32)
        try:
            length, start = _length(head, 0)
            end = position + start + length
            if length < 2 or end > size:
                raise _DamageError
            _take_chunk(file, contents, head[start:], position + start, end)
            position = end
        except (_DamageError, struct.error, IndexError, InputError):
            resumed = _after_boundary(file, position + 1)
            if resumed is None:
                contents.cut_short = True
            contents.damaged_at.append(position)
            position = resumed or size
    return contents


def decode(stream: Stream, data: bytes, first_stamp: float) -> tuple[NDArray[Any], Floats]:
    """Decode the bytes of one or more consecutive pieces into samples and stamps."""
    width = stream.width
    channels = len(stream.header.channels)
    if _all_stamped(data, width):
        layout = np.dtype([("flag", "u1"), ("stamp", "<f8"), ("values", stream.dtype, (channels,))])
        rows = np.frombuffer(data, layout)
        return rows["values"].copy(), rows["stamp"].copy()
    starts, stamps, _ = _walk(data, width, first_stamp - stream.period_s, stream.period_s)
    values = b"".join([data[start : start + width] for start in starts])
    return np.frombuffer(values, stream.dtype).reshape(-1, channels), np.array(stamps)


def _all_stamped(data: bytes, width: int) -> bool:
    return not len(data) % (9 + width) and not data[:: 9 + width].strip(b"\x08")


def _walk(
    data: bytes, width: int, stamp: float, period_s: float
) -> tuple[list[int], list[float], int]:
    """Step through samples that may lack stamps. Return value offsets, stamps and bytes used."""
    starts, stamps = [], []
    at = 0
    while at < len(data) and (start := at + 1 + data[at]) + width <= len(data):
        if data[at] not in (0, 8):
            break
        stamp = _STAMP.unpack_from(data, at + 1)[0] if data[at] else stamp + period_s
        starts.append(start)
        stamps.append(stamp)
        at = start + width
    return starts, stamps, at


def _length(data: bytes, at: int) -> tuple[int, int]:
    """Read XDF's variable-length integer (1, 4 or 8 bytes). Return it and the offset after it."""
    end = at + 1 + data[at]
    if data[at] not in (1, 4, 8) or end > len(data):
        raise _DamageError
    return int.from_bytes(data[at + 1 : end], "little"), end


def _take_chunk(file: BinaryIO, contents: Contents, head: bytes, start: int, end: int) -> None:
    tag = int.from_bytes(head[:2], "little")
    stream_id = int.from_bytes(head[2:6], "little")
    stream = contents.streams.get(stream_id)
    if tag == SAMPLES and stream:
        count, used = _length(head, 6)
        if stream.dtype is None:
            _take_texts(stream, _bytes(file, start + used, end), count, start)
        else:
            _take_samples(file, stream, count, start + used, end)
    elif tag == CLOCK_OFFSET and stream and end - start == 22:
        time, value = struct.unpack_from("<dd", head, 6)
        if abs(time) < 1e12 and abs(value) < 1e12:
            stream.offsets.append((start, time, value))
    elif tag == STREAM_HEADER and not stream and len(contents.streams) < MAX_STREAMS:
        try:
            contents.streams[stream_id] = _stream(decoded(_bytes(file, start + 6, end)))
        except (_DamageError, InputError):  # its length leads on to the other streams
            contents.damaged_at.append(start)
            contents.unreadable += 1
    elif tag == STREAM_FOOTER and stream:
        stream.closed = True
    elif tag == FILE_HEADER:
        contents.file_xml = decoded(_bytes(file, start + 2, end))
    elif tag in (SAMPLES, CLOCK_OFFSET, STREAM_HEADER, STREAM_FOOTER):
        # It belongs to no stream, but its length leads on to those that are whole.
        contents.damaged_at += [] if contents.damaged_at else [start]
    elif not 0 < tag < 64:
        raise _DamageError


def _bytes(file: BinaryIO, start: int, end: int) -> bytes:
    if not 0 <= end - start <= MAX_TEXT_BYTES:
        raise _DamageError
    file.seek(start)
    return file.read(end - start)


def _stream(xml: str) -> Stream:
    match = re.search(r"<channel_format>\s*(\w+)", xml)
    name = match[1].lower() if match else ""
    header = parse_header(xml)
    if not header.channels or (name != "string" and name not in _TYPES):
        raise _DamageError
    return Stream(header, np.dtype(_TYPES[name]) if name in _TYPES else None, OTHER_MARK in xml)


def _take_samples(file: BinaryIO, stream: Stream, count: int, start: int, end: int) -> None:
    width = stream.width
    stamp = stream.last_stamp
    pieces = []
    seen = 0
    if not count * (1 + width) <= end - start <= count * (9 + width):
        raise _DamageError
    most = max(1, PIECE_BYTES // (9 + width)) * (9 + width)
    while start < end:
        data = _bytes(file, start, min(end, start + most))
        if data and _all_stamped(data, width):
            first = _STAMP.unpack_from(data, 1)[0]
            stamp = _STAMP.unpack_from(data, len(data) - width - 8)[0]
            used = len(data)
            samples = len(data) // (9 + width)
        else:
            _, stamps, used = _walk(data, width, stamp, stream.period_s)
            first, stamp = stamps[0], stamps[-1]
            samples = len(stamps)
        pieces.append((start, used, first, stream.count + seen))
        start += used
        seen += samples
    if seen != count:
        raise _DamageError
    for position, used, first, number in pieces:
        stream.numbers.append(number)
        stream.positions.append(position)
        stream.sizes.append(used)
        stream.first_stamps.append(first)
    stream.count += count
    stream.last_stamp = stamp


def _take_texts(stream: Stream, data: bytes, count: int, position: int) -> None:
    texts = []
    stamp = stream.last_stamp
    at = 0
    for _ in range(count):
        if data[at] not in (0, 8):
            raise _DamageError
        stamp = _STAMP.unpack_from(data, at + 1)[0] if data[at] else stamp + stream.period_s
        at += 1 + data[at]
        values = []
        for _ in stream.header.channels:
            length, at = _length(data, at)
            values.append(decoded(data[at : at + length]))
            at += length
        if math.isfinite(stamp):
            texts.append((position, stamp, " ".join(values)))
    if at != len(data):
        raise _DamageError
    stream.texts += texts
    stream.count += count
    stream.last_stamp = stamp


def _after_boundary(file: BinaryIO, position: int) -> int | None:
    """Find where the chunk after the next boundary mark starts. Return None if there is none."""
    while True:
        file.seek(position)
        data = file.read(2**16)
        if (found := data.find(BOUNDARY_MARK)) >= 0:
            return position + found + len(BOUNDARY_MARK)
        if len(data) < 2**16:
            return None
        position += len(data) - len(BOUNDARY_MARK)
