"""The header of an EDF or BDF file, read as leniently as is safe.

edfio refuses the NUL padding and decimal commas that real devices write, and MNE joins the parts
of a discontinuous file and takes an unknown unit for volts.
"""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import accumulate
from typing import BinaryIO

from rtphi.errors import InputError
from rtphi.sources.files.disk import decoded
from rtphi.sources.layout import MAX_COLUMNS, too_many_channels

_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass(frozen=True)
class EdfSignal:
    """One signal, and its place in each data record."""

    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    samples_per_record: int
    offset: int
    """Where the signal starts within a data record, in samples."""

    @property
    def is_annotations(self) -> bool:
        """Whether this signal holds annotations and record times, and not samples."""
        return self.label.casefold() in ("edf annotations", "bdf annotations")

    @property
    def gain(self) -> float:
        """Physical units per digital step; NaN where the header gives no usable range."""
        steps = self.digital[1] - self.digital[0]
        gain = (self.physical[1] - self.physical[0]) / steps if steps else math.nan
        return gain if 1e-30 < abs(gain) < 1e30 else math.nan


@dataclass(frozen=True)
class EdfHeader:
    """What an EDF or BDF header states. `claimed_records` is never trusted to allocate memory."""

    signals: tuple[EdfSignal, ...]
    sample_bytes: int
    record_s: float
    claimed_records: int
    discontinuous: bool
    started: datetime | None
    size: int
    """The length of the header in bytes."""

    @property
    def record_bytes(self) -> int:
        """The size of one data record."""
        return self.sample_bytes * sum(signal.samples_per_record for signal in self.signals)


def read_header(file: BinaryIO, name: str) -> EdfHeader:
    """Parse an EDF or BDF header. Raise `InputError`, naming the field, if it is unusable."""
    fixed = file.read(256)
    if len(fixed) < 256 or (fixed[:8].strip(b" \0") != b"0" and fixed[1:8] != b"BIOSEMI"):
        raise InputError(
            f"{name} is not an EDF or BDF file: it lacks their header. Check the file."
        )
    count = _count(fixed[252:256], name, "number of signals")
    if count > MAX_COLUMNS:
        raise too_many_channels(name, count)
    table = file.read(256 * count)
    if len(table) < 256 * count:
        raise InputError(f"{name} is damaged: it ends inside its header. Use another copy.")
    starts = list(accumulate(_FIELD_WIDTHS, initial=0))
    signals: list[EdfSignal] = []
    offset = 0
    for index in range(count):
        label, _, unit, *limits, _, length, _ = (
            table[start * count + index * width :][:width]
            for start, width in zip(starts, _FIELD_WIDTHS, strict=False)
        )
        low, high, digital_low, digital_high = map(_number, limits)
        if _number(length) == 0:  # a signal that is declared, and takes no room in a record
            continue
        samples = _count(length, name, f"number of samples in a record of signal {index + 1}")
        ranges = (low, high), (digital_low, digital_high)
        signals.append(EdfSignal(_text(label), _text(unit), *ranges, samples, offset))
        offset += samples
    record_s = _number(fixed[244:252])
    claimed = _number(fixed[236:244])
    if all(signal.is_annotations for signal in signals):
        raise InputError(f"{name} holds annotations only. Open the file with the signals.")
    if not 1e-6 <= record_s < 1e6:
        raise _bad_field(name, "duration of a record", fixed[244:252])
    return EdfHeader(
        signals=tuple(signals),
        sample_bytes=3 if fixed[1:8] == b"BIOSEMI" or fixed[192:197] == b"24BIT" else 2,
        record_s=record_s,
        claimed_records=-1 if math.isnan(claimed) else int(claimed),
        discontinuous=fixed[193:197] == b"DF+D",
        started=_started(fixed[168:184]),
        size=256 * (count + 1),
    )


def _started(field: bytes) -> datetime | None:
    try:
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d?", field))
        year += 1900 if year >= 85 else 2000
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return None


def _text(field: bytes) -> str:
    return decoded(field.strip(b" \0").partition(b"\0")[0]).strip()


def _number(field: bytes) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan


def _count(field: bytes, name: str, what: str) -> int:
    value = _number(field)
    if not (value >= 1 and value.is_integer()):
        raise _bad_field(name, what, field)
    return int(value)


def _bad_field(name: str, what: str, field: bytes) -> InputError:
    return InputError(
        f"{name} is damaged: its header gives {_text(field)!r} as the {what}. Use another copy."
    )
