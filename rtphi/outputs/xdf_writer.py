"""The chunks of an XDF 1.0 file, as bytes."""

import struct
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtphi.common.arrays import Floats
from rtphi.sources.files.xdf import chunks

MAGIC = b"XDF:"
_STAMP_BYTES = 8


def file_header(xml: str) -> bytes:
    return MAGIC + _chunk(chunks.FILE_HEADER, xml.encode())


def stream_header(stream: int, xml: str) -> bytes:
    return _chunk(chunks.STREAM_HEADER, struct.pack("<I", stream) + xml.encode())


def stream_footer(stream: int, xml: str) -> bytes:
    return _chunk(chunks.STREAM_FOOTER, struct.pack("<I", stream) + xml.encode())


def clock_offset(stream: int, stamp: float, offset_s: float) -> bytes:
    """Encode a clock offset: at `stamp`, the stream's clock plus `offset_s` was the recorder's."""
    return _chunk(chunks.CLOCK_OFFSET, struct.pack("<Idd", stream, stamp, offset_s))


def boundary() -> bytes:
    """Encode a boundary mark, from which a reader can go on after damage."""
    return _chunk(chunks.BOUNDARY, chunks.BOUNDARY_MARK)


def numbers(stream: int, samples: NDArray[Any], stamps: Floats) -> bytes:
    """Encode (samples, channels) in their own type, each sample with its stamp."""
    values = ("values", samples.dtype.newbyteorder("<"), samples.shape[1:])
    rows = np.empty(len(stamps), [("size", "u1"), ("stamp", "<f8"), values])
    rows["size"], rows["stamp"], rows["values"] = _STAMP_BYTES, stamps, samples
    return _chunk(chunks.SAMPLES, struct.pack("<I", stream) + _count(len(rows)) + rows.tobytes())


def texts(stream: int, samples: Iterable[Iterable[bytes]], stamps: Iterable[float]) -> bytes:
    """Encode samples of strings, each with its stamp."""
    rows = [
        struct.pack("<Bd", _STAMP_BYTES, stamp) + b"".join(_count(len(it)) + it for it in sample)
        for sample, stamp in zip(samples, stamps, strict=True)
    ]
    return _chunk(chunks.SAMPLES, struct.pack("<I", stream) + _count(len(rows)) + b"".join(rows))


def _chunk(tag: int, content: bytes) -> bytes:
    return _count(len(content) + 2) + struct.pack("<H", tag) + content


def _count(value: int) -> bytes:
    """Encode a count as XDF does: its size in bytes, then its value."""
    return struct.pack("<BB", 1, value) if value < 256 else struct.pack("<BI", 4, value)
