"""Reads Neuroscan's CNT files through MNE, which needs help if the sample count is wrong."""

import struct
from pathlib import Path
from typing import Any

import mne
import numpy as np

_SETUP_BYTES = 900
_CHANNEL_BYTES = 75
_CHANNEL_COUNT_AT = 370
_SAMPLE_COUNT_AT = 864


def read_raw(path: Path) -> Any:
    """Open a CNT file as an `mne.io.Raw`, without any padding after its stated samples.

    The file does not state the size of a sample, and MNE infers that from the count alone.
    """
    try:
        return mne.io.read_raw_cnt(path)
    except RuntimeError:
        with path.open("rb") as file:
            setup = file.read(_SETUP_BYTES)
            if len(setup) < _SETUP_BYTES or not setup.startswith(b"Version"):
                raise ValueError("it lacks the header of a Neuroscan or an ANT file") from None
            (channels,) = struct.unpack_from("<H", setup, _CHANNEL_COUNT_AT)
            (stated,) = struct.unpack_from("<i", setup, _SAMPLE_COUNT_AT)
            file.seek(_SETUP_BYTES + _CHANNEL_BYTES * channels)
            data = file.read(2**18)
    values = np.frombuffer(data, "<i4", len(data) // 4).astype(float)
    steps = np.abs(values[channels:] - values[:-channels])
    # Two samples of 16 bits, read as one, move by 65,536 whenever the second moves at all.
    form = "int32" if np.median(steps[steps > 0]) < 2**15 else "int16"
    raw = mne.io.read_raw_cnt(path, data_format=form, recompute_n_samples=True)
    if 0 < stated < raw.n_times:
        after = raw.get_data(start=stated, stop=min(stated + 1000, raw.n_times))
        if not np.ptp(after, axis=1).any():
            raw.crop(tmax=raw.times[stated - 1])
    return raw
