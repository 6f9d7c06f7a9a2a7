"""Reads any range of samples from the data records of an EDF or BDF file."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rtphi.common.arrays import Floats, Ints
from rtphi.sources.files.disk import read_exactly, reopened
from rtphi.sources.files.edf_header import EdfHeader, EdfSignal

MAX_READ_BYTES = 2**23


@dataclass(frozen=True)
class Samples:
    """Reads every signal at `per_record` samples a record, holding any at another rate."""

    path: Path
    edf: EdfHeader
    signals: list[EdfSignal]
    per_record: int

    def read(self, start: int, stop: int) -> Floats:
        """Read samples `start` to `stop` as an array (samples, signals), in the file's units."""
        edf = self.edf
        length = self.per_record
        samples = np.empty((len(self.signals), stop - start))
        with reopened(self.path) as file:
            if edf.record_bytes <= MAX_READ_BYTES:
                self._fill_from_records(file, samples, start, stop)
            else:
                for first in (start, *range((start // length + 1) * length, stop, length)):
                    last = min(stop, (first // length + 1) * length)
                    self._fill_from_part(file, samples[:, first - start : last - start], first)
        for row, signal in zip(samples, self.signals, strict=True):
            row -= signal.digital[0]
            row *= signal.gain
            row += signal.physical[0]
        return samples.T

    def _fill_from_records(self, file: BinaryIO, samples: Floats, start: int, stop: int) -> None:
        edf = self.edf
        length = self.per_record
        first, end = start // length, math.ceil(stop / length)
        data = read_exactly(
            file, edf.size + first * edf.record_bytes, (end - first) * edf.record_bytes
        )
        records = integers(data, edf.sample_bytes).reshape(end - first, -1)
        wanted = np.arange(start - first * length, stop - first * length)
        for row, signal in zip(samples, self.signals, strict=True):
            own = records[:, signal.offset : signal.offset + signal.samples_per_record].ravel()
            if signal.samples_per_record == length:  # the usual case, in which a slice will do
                row[:] = own[start - first * length : stop - first * length]
            else:
                row[:] = own[wanted * signal.samples_per_record // length]

    def _fill_from_part(self, file: BinaryIO, samples: Floats, start: int) -> None:
        """Fill `samples` from part of one record, as some writers put a whole recording in one."""
        edf = self.edf
        record, first = divmod(start, self.per_record)
        wanted = np.arange(first, first + samples.shape[1])
        for row, signal in zip(samples, self.signals, strict=True):
            own = wanted * signal.samples_per_record // self.per_record
            offset = (
                edf.size + record * edf.record_bytes + (signal.offset + own[0]) * edf.sample_bytes
            )
            data = read_exactly(file, int(offset), int(own[-1] - own[0] + 1) * edf.sample_bytes)
            row[:] = integers(data, edf.sample_bytes)[own - own[0]]


def integers(data: bytes, sample_bytes: int) -> Ints:
    """Decode little-endian digital values of 16 or 24 bits."""
    if sample_bytes == 2:
        return np.frombuffer(data, "<i2")
    # Each 24-bit value is read with the byte before it, which the shift drops.
    values: Ints = np.ndarray(len(data) // 3, "<i4", b"\0" + data, strides=(3,)) >> 8
    return values


def signal_bytes(file: BinaryIO, edf: EdfHeader, record: int, signal: EdfSignal) -> bytes:
    """Read the bytes of one signal in one data record."""
    offset = edf.size + record * edf.record_bytes + signal.offset * edf.sample_bytes
    return read_exactly(file, offset, signal.samples_per_record * edf.sample_bytes)
