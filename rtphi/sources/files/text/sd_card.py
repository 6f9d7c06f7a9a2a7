"""What an OpenBCI Cyton writes to its SD card: rows of a counter and 24-bit counts, in hex."""

import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from rtphi.settings import Settings
from rtphi.sources.base import Recording
from rtphi.sources.files.text import reader

CYTON_STEP_UV = 4.5e6 / 24 / (2**23 - 1)
USUAL_RATE_HZ = 250
"""With a Daisy too: only the radio halves the rate, and the card gets every sample."""

_ROW = re.compile(rb"([0-9A-F]{2})((?:,[0-9A-F]{6}){16}|(?:,[0-9A-F]{6}){8})(,[0-9A-F]{4})*,?\s*")


def read(path: Path, settings: Settings) -> Recording:
    """Open an SD card's file by converting it to a temporary table of µV.

    A damaged row is left out, and the sample counter shows the gap.
    """
    with TemporaryDirectory(prefix="rtphi-") as folder:
        copy = Path(folder) / path.name
        channels = stated_hz = 0
        previous = b""
        with path.open("rb") as file, copy.open("w", encoding="utf-8") as table:
            for line in iter(lambda: file.readline(256), b""):
                if b"%SamplingFreq" in previous and re.fullmatch(rb"[0-9A-F]{1,8}\s*", line):
                    stated_hz = int(line, 16)  # in the footer, which a card that filled up has
                previous = line
                if not (row := _ROW.fullmatch(line.upper().replace(b" ", b""))):
                    continue
                counts = [(int(cell, 16) ^ 2**23) - 2**23 for cell in row[2].split(b",")[1:]]
                if not channels:
                    channels = len(counts)
                    labels = ",".join(f"EXG Channel {number}" for number in range(channels))
                    table.write(f"Sample Index,{labels}\n")
                if len(counts) == channels:
                    cells = ",".join(f"{count * CYTON_STEP_UV:.4f}" for count in counts)
                    table.write(f"{int(row[1], 16)},{cells}\n")
        rate_hz = settings.rate_hz or stated_hz or USUAL_RATE_HZ
        recording = reader.read(copy, replace(settings, rate_hz=rate_hz))
    if not (settings.rate_hz or stated_hz):
        recording.warnings += (
            f"This OpenBCI SD card's file states no rate or gain: {USUAL_RATE_HZ} Hz and 24 are "
            "assumed. Correct the rate with --rate.",
        )
    return recording
