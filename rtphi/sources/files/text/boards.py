"""Tables without labels that are known by their shape: BrainFlow's and Enobio's."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.words import plain
from rtphi.settings import Names
from rtphi.sources.files.disk import decoded

_MUSE = ("TP9", "AF7", "AF8", "TP10")
_BRAINBIT = ("T3", "T4", "O1", "O2")
_CROWN = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
_ENOBIO_CHANNELS = (8, 20, 32)


@dataclass(frozen=True)
class Board:
    """The layout of a BrainFlow board's table, unlabelled and ending in Unix time and a marker."""

    name: str
    width: int
    eeg: range
    rates_hz: tuple[float, ...]
    sites: Names = ()
    """The electrode sites, for a board whose electrodes cannot be moved."""
    counter: int = 0
    early: bool = False
    """Whether the board predates BrainFlow's marker column, so that its tables may lack one."""

    @property
    def sender(self) -> str:
        return f"{self.name} (BrainFlow)"


# From `BoardShim.get_board_descr` of BrainFlow 5.24. Of one width, the commoner comes first.
BOARDS = (
    Board("Callibri", 4, range(1, 2), (250,)),
    Board("Synchroni Trio", 6, range(1, 3), (250,)),
    Board("Muse 2016", 7, range(1, 5), (256,), _MUSE),
    Board("Enophone", 7, range(1, 5), (250,), ("A2", "A1", "C4", "C3")),
    Board("Muse 2 or S", 8, range(1, 5), (256,), _MUSE),
    Board("BrainBit or Explore", 8, range(1, 5), (250,)),
    Board("Muse S Athena", 11, range(1, 5), (256,), _MUSE),
    Board("PiEEG, OYMotion or Synchroni", 11, range(1, 9), (250,)),
    Board("BrainBit", 12, range(1, 5), (250,), _BRAINBIT),
    Board("Crown", 12, range(1, 9), (256,), _CROWN),
    Board("Notion or Explore", 12, range(1, 9), (250,)),
    Board("NeuroPawn or BioListener", 13, range(1, 9), (125, 500)),
    Board("ANT Neuro", 14, range(1, 9), (2000, 512)),
    Board("OpenBCI", 15, range(1, 5), (200, 1600), early=True),
    Board("Unicorn", 19, range(8), (250,), counter=15, early=True),
    Board("NeuroPawn", 22, range(1, 9), (125,)),
    Board("ANT Neuro", 22, range(1, 17), (2000, 16_000)),
    Board("OpenBCI", 24, range(1, 9), (250, 500, 1000, 2000), early=True),
    Board("OpenBCI", 25, range(1, 5), (1600,)),
    Board("NTL", 25, range(1, 9), (250,)),
    Board("OYMotion", 27, range(1, 24), (500,)),
    Board("Galea", 29, range(9, 25), (250,)),
    Board("OpenBCI", 32, range(1, 17), (125, 250, 500, 1000), early=True),
    Board("ANT Neuro", 34, range(1, 25), (4096,)),
    Board("FreeEEG32 or IronBCI", 35, range(1, 33), (512,)),
    Board("Explore", 36, range(1, 33), (250,)),
    *(Board("ANT Neuro", width, range(1, 33), (2000, 16_000)) for width in (38, 62)),
    *(Board("ANT Neuro", width, range(1, 65), (2000, 16_000)) for width in (70, 94)),
    Board("FreeEEG128", 131, range(1, 129), (256,)),
)


def find_board(columns: list[Floats], time: int) -> tuple[Board | None, list[str]]:
    """Find the board whose table has Unix time in column `time`, and warn if it is a guess."""
    is_whole = len(columns) == time + 2 and _counts(columns[0])
    alike = [
        board
        for board in BOARDS
        if board.width == time + 2 and (is_whole or (board.early and len(columns) <= board.width))
    ]
    if len(alike) < 2:
        return next(iter(alike), None), []
    times = columns[time][np.abs(columns[time]) < 1e30]
    period_s = np.polyfit(np.arange(len(times)), times - times[0], 1)[0] if len(times) > 1 else 0
    fewest = min(board.eeg.stop for board in alike)

    def misfit(board: Board) -> tuple[bool, float]:
        has_more = all(len(np.unique(column)) > 16 for column in columns[fewest : fewest + 2])
        is_wider = board.eeg.stop > fewest
        off_rate = min(abs(rate_hz * period_s - 1) for rate_hz in board.rates_hz)
        return bool(off_rate > 0.012), float(is_wider != has_more)

    best = min(alike, key=misfit)
    others = "; ".join(board.name for board in alike if board is not best)
    return best, [
        f"Several BrainFlow boards write {best.width} columns. {best.name} is assumed, with "
        f"{len(best.eeg)} EEG channels. For another ({others}), give --channels."
    ]


def enobio_labels(path: Path, columns: list[Floats], time: int) -> list[str]:
    """Return the column labels if Enobio's software wrote the table, else an empty list.

    Such a table holds whole nanovolts, perhaps an accelerometer, a trigger, and Unix time in ms.
    The file NAME.info beside it names the sites.
    """
    if not 2 <= time == len(columns) - 1:
        return []
    is_whole = all(np.all(np.nan_to_num(column, posinf=0, neginf=0) % 1 == 0) for column in columns)
    has_shape = is_whole and np.mean(columns[-2] == 0) > 0.8 and np.any(columns[-1] > 1e11)
    if not (path.suffix.lower() == ".easy" or (has_shape and np.any(np.abs(columns[0]) > 1e5))):
        return []
    try:
        with path.with_suffix(".info").open("rb") as file:
            info = decoded(file.read(2**16))
    except OSError:
        info = ""
    stated = re.search(r"Number of EEG channels:\s*(\d{1,3})", info)
    usual = next((n for n in _ENOBIO_CHANNELS if time - 1 - n in (0, 1, 3, 4)), time - 1)
    count = min(int(stated[1]), time - 1) if stated else usual
    sites = dict(reversed(re.findall(r"Channel (\d+): *(\S+)", info)))
    eeg = [plain(sites.get(str(number), f"Ch{number}")) for number in range(1, count + 1)]
    return [*eeg, *(f"Other {n + 1}" for n in range(count, time - 1)), "Trigger", "Timestamp"]


def _counts(values: Floats) -> bool:
    """Tell whether the values could be a counter of samples or packets."""
    values = values[np.abs(values) < 1e30]
    return bool(np.all(values % 1 == 0) and np.sum(np.diff(values) < 0) <= len(values) / 8)
