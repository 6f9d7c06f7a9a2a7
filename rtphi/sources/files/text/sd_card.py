"""What an OpenBCI Cyton writes to its SD card: rows of a counter and 24-bit counts, in hex."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from rtphi.settings import Settings
from rtphi.sources.base import Recording
from rtphi.sources.files.text import reader

CYTON_STEP_UV = 4.5e6 / 24 / (2**23 - 1)
RATES_HZ = {8: 250, 16: 125}
"""The sampling rate for each channel count, as the OpenBCI GUI assumes. The file states none."""

_ROW = re.compile(rb"([0-9A-F]{2})((?:,[0-9A-F]{6}){16}|(?:,[0-9A-F]{6}){8})(,[0-9A-F]{4})*,?\s*")


def read(path: Path, settings: Settings) -> Recording:
    """Open an SD card's file by converting it to a temporary table of µV.

    A damaged row is left out, and the sample counter shows the gap.
    """
    with TemporaryDirectory(prefix="rtphi-") as folder:
        copy = Path(folder) / path.name
        channels = 0
        with path.open("rb") as file, copy.open("w", encoding="utf-8") as table:
            for row in filter(None, map(_ROW.fullmatch, iter(lambda: file.readline(256), b""))):
                counts = [(int(cell, 16) ^ 2**23) - 2**23 for cell in row[2].split(b",")[1:]]
                if not channels:
                    channels = len(counts)
                    labels = ",".join(f"EXG Channel {number}" for number in range(channels))
                    table.write(f"%Sample Rate = {RATES_HZ[channels]} Hz\nSample Index,{labels}\n")
                if len(counts) == channels:
                    cells = ",".join(f"{count * CYTON_STEP_UV:.4f}" for count in counts)
                    table.write(f"{int(row[1], 16)},{cells}\n")
        recording = reader.read(copy, settings)
    if not settings.rate_hz:
        recording.warnings += (
            f"An OpenBCI SD card's file states no rate or gain: {RATES_HZ[channels]} Hz and 24 are "
            "assumed. Correct the rate with --rate.",
        )
    return recording
